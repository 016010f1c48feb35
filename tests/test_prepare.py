"""Each keyword of `prepare`, against tables worked out by hand."""

import json
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from expect import has, noted, raises, warns
from hypothesis import given
from hypothesis import strategies as st

import survperm as sp
from survperm.base.notices import Step
from survperm.inputs.history import add_to_history, believed, history_of

pytestmark = pytest.mark.filterwarnings("error::survperm.DataWarning")
NAN = np.nan


def outcomes(table):
    """The (time, event) of each row, with None for a missing one."""
    pairs = table[["time", "event"]].astype(object)
    return list(map(tuple, pairs.where(pairs.notna(), None).to_numpy()))


def codes(notices):
    return [notice.code for notice in notices]


def advice(notice):
    """The options that each of a notice's remedies sets."""
    return [remedy.settings for remedy in notice.remedies]


def notices_of_a_test(data, group="arm"):
    result = sp.logrank_test("time", "event", group, data=data, method="asymptotic")
    return result.sample.notices


def simple(**columns):
    return pd.DataFrame({"time": [2, 4, 6, 8], "event": [1, 0, 1, 1], **columns})


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ({"arm": "A"}, [2, 6]),
        ({"arm": ["A", "C"]}, [2, 6, 8]),
        ({"arm": " a"}, [2, 6]),
        ({"arm": "A", "dose": 10}, [6]),
        ({"dose": "10"}, [4, 6]),
        ({"dose": None}, [8]),
        ({"version": "1.10"}, [4]),
        ({}, [2, 4, 6, 8]),
    ],
)
def test_where(where, times):
    table = simple(
        arm=list("ABAC"), dose=[0, 10, 10, NAN], version=["1.1", "1.10", "2", "x"]
    )
    assert sp.prepare(table, where=where)["time"].tolist() == times


def test_rows_that_are_left_out_are_not_checked():
    table = {"time": [3, -1, "soon"], "event": [1, 7, "?!"], "keep": ["Y", "N", "N"]}
    assert outcomes(sp.prepare(table, where={"keep": "Y"})) == [(3, 1)]


def test_the_first_filled_time_counts_and_tells_the_event():
    table = {"death": [5, "'--", 7, None], "contact": [-1, 9, 3, "NA"]}
    prepared = sp.prepare(table, time=["death", "contact"])
    assert outcomes(prepared) == [(5, 1), (9, 0), (7, 1), (None, None)]


def test_an_event_column_overrules_the_filled_time_and_says_so():
    table = {
        "death": [5, NAN, NAN],
        "contact": [2, 9, 4],
        "status": ["Dead", "Alive", "Dead"],
        "arm": list("ABB"),
    }
    prepared = sp.prepare(table, time=["death", "contact"], event="status")
    assert outcomes(prepared) == [(5, 1), (9, 0), (4, 1)]
    assert any(
        has(notice, "events_without_ending", {"count": 1, "first": "death"})
        for notice in notices_of_a_test(prepared)
    )


@pytest.mark.parametrize(
    ("unit", "days"),
    {"days": 1, "weeks": 7, "months": 30.4375, "years": 365.25}.items(),
)
def test_dates(unit, days):
    table = {
        "from": ["2020-02-01", "2021-02-01", "2021-05-05", None],
        "died": ["2020-03-01", None, "2021-05-05", "2021-01-01"],
        "seen": ["2019-01-01", "2021-03-01", None, None],
    }
    prepared = sp.prepare(table, start="from", end=["died", "seen"], unit=unit)
    np.testing.assert_allclose(prepared["time"] * days, [29, 28, 0, NAN])
    assert (
        prepared["event"].tolist() == [1, 0, 1, 1] and prepared.attrs["units"] == unit
    )


def test_an_end_without_a_time_of_day_on_the_day_of_the_start():
    table = {"in": ["2021-01-03 18:00"] * 2, "out": ["2021-01-03", "2021-01-05"]}
    prepared = sp.prepare(table, start="in", end="out", event=True)
    assert outcomes(prepared) == [(0, 1), (1.25, 1)]


def test_time_spans_are_counted_in_the_unit():
    table = {"time": pd.to_timedelta([14, 7], unit="D")}
    assert outcomes(sp.prepare(table, unit="weeks", event=True)) == [(2, 1), (1, 1)]


def test_subjects_are_merged():
    table = {
        "id": ["a", "b", "a", None, "b", None],
        "time": [0.3, NAN, 0.1 + 0.2, 4, 7, 4],
        "event": [1, 0, 1, 1, NAN, 1],
        "age": [NAN, 50, 61, 1, 50, 2],
        "drug": pd.Categorical(["x", "y", "z", "x", "y", "x"]),
    }
    prepared = sp.prepare(table, subject="id")
    assert outcomes(prepared) == [(0.3, 1), (7, 0), (4, 1), (4, 1)]
    assert prepared["age"].tolist() == [61, 50, 1, 2]
    assert prepared["drug"].isna().tolist() == [True, False, False, False]
    assert ["drug", 1] in history_of(prepared).steps[-1].facts["disputes"]


def test_several_columns_identify_a_subject():
    table = simple(cage=[1, 1, 2, 2], mouse=[1, 2, 1, 2])
    with raises("subject_rows_disagree", column="cage") as caught:
        sp.prepare(table, subject="mouse")
    assert advice(caught.value.notice) == [{"subject": ["mouse", "cage"]}]
    assert len(sp.prepare(pd.concat([table, table]), subject=["mouse", "cage"])) == 4


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1).filter(
        lambda rows: any(map(any, rows))
    )
)
def test_a_tally_gives_back_its_counts(rows):
    tally = pd.DataFrame(rows, columns=["dead", "lost"]).assign(day=range(len(rows)))
    by_counts = sp.prepare(tally, time="day", counts=["dead", "lost"])
    expected = [
        (day, e) for day, row in enumerate(rows) for e in [1] * row[0] + [0] * row[1]
    ]
    assert outcomes(by_counts) == expected
    long = tally.rename(columns={"dead": 1, "lost": 0}).melt("day", var_name="event")
    by_count = sp.prepare(long, time="day", count="value")
    assert sorted(outcomes(by_count)) == sorted(expected)


def test_a_blank_in_a_tally_is_zero_and_a_missing_time_stays():
    tally = {"day": [1, NAN], "dead": [NAN, 1], "lost": [2, "-"]}
    prepared = sp.prepare(tally, time="day", counts=["dead", "lost"])
    assert outcomes(prepared) == [(1, 0), (1, 0), (None, 1)]


def test_wide():
    table = {
        "Mouse": ["m1", "m2", "m3", "m4", None],
        "Days": [3, 5, 8, 9, NAN],
        "Vehicle": [1, 0, NAN, NAN, NAN],
        "Drug": [NAN, 1, 1, NAN, NAN],
        "Unused": NAN,
    }
    prepared = sp.prepare(table, wide=True)
    assert outcomes(prepared) == [(3, 1), (5, 0), (5, 1), (8, 1), (9, None)]
    assert prepared["group"].cat.categories.tolist() == ["Vehicle", "Drug"]
    assert prepared["group"].cat.codes.tolist() == [0, 0, 1, 1, -1]
    assert prepared["Mouse"].tolist() == ["m1", "m2", "m2", "m3", "m4"]


def test_wide_with_its_own_codes():
    table = {"t": [3, 5, 8], "A": [2, 1, NAN], "B": [NAN, NAN, 2]}
    prepared = sp.prepare(table, time="t", wide=True, event_value=2)
    assert outcomes(prepared) == [(3, 1), (5, 0), (8, 1)]


@pytest.mark.parametrize(
    ("window", "expected"),
    [
        ({"until": 6}, [(2, 1), (4, 0), (6, 1), (6, 0), (None, 1)]),
        ({"landmark": 4}, [(2, 1), (4, 1), (None, 1)]),
        ({"landmark": 3, "until": 7}, [(1, 0), (3, 1), (4, 0), (None, 1)]),
    ],
)
def test_window(window, expected):
    table = {"time": [2, 4, 6, 8, NAN], "event": [1, 0, 1, 1, 1]}
    assert outcomes(sp.prepare(table, **window)) == expected


def test_nothing_is_lost_or_modified():
    table = simple(days=[9, 8, 7, 6], dead=list("YNYY")).set_axis(list("wxyz"))
    table.attrs["units"] = "weeks"
    before = table.copy()
    prepared = sp.prepare(table, time="days", event="dead", until=7)
    pd.testing.assert_frame_equal(table, before)
    assert table.attrs == {"units": "weeks"} and prepared.attrs["units"] == "days"
    kept = prepared.drop(columns=["time", "event"])
    pd.testing.assert_frame_equal(kept.set_axis(table.columns, axis=1), table)
    assert list(kept)[:2] == ["original time", "original event"]


def test_results_say_what_was_done(veteran):
    data = sp.prepare(sp.prepare(veteran, where={"celltype": "large"}), until=200)
    json.dumps(data.attrs)  # as saving to Parquet does
    kept = "Kept 27 of 137 rows where celltype is large."
    for result in [
        sp.logrank_test("time", "event", "treatment", data=data),
        sp.compare(data["time"], data["event"], data["treatment"], n_resamples=19),
    ]:
        assert kept in result.notes and kept in result.to_dict()["preparation"]
        for text in (result.summary(), result.to_html()):
            assert text.index(kept) < text.index("Censored")


def test_the_account_stays_text():
    table = simple(arm=list("ABAB"), site="<script>x</script>")
    data = sp.prepare(table, where={"site": "<script>x</script>"})
    assert (
        "<script>" not in sp.logrank_test("time", "event", "arm", data=data).to_html()
    )


DATES = {"a": ["2021-01-20", "2021-03-01"], "b": ["2021-02-01", "2021-02-01"]}


@pytest.mark.parametrize(
    ("table", "keywords", "code", "facts"),
    [
        (
            simple(arm="OS"),
            {"where": {"arm": "OSS"}},
            "where_value_absent",
            {"value": "OSS", "present": ["OS"]},
        ),
        (
            simple(a=[1, 2] * 2, b=[1, 2] * 2),
            {"where": {"a": 1, "b": 2}},
            "where_keeps_nothing",
            {"columns": ["a", "b"]},
        ),
        (simple(), {"where": "time > 3"}, "where_not_a_dict", {}),
        (simple(), {"where": {"time": []}}, "where_without_values", {}),
        (simple(), {"time": "tme"}, "no_such_column", {}),
        (simple(), {"time": np.arange(4.0)}, "no_such_column", {}),
        (simple(), {"time": []}, "no_column_named", {"keyword": "time"}),
        (simple(), {"subject": []}, "no_column_named", {"keyword": "subject"}),
        (simple(), {"count": [1, 2]}, "not_a_column_name", {"keyword": "count"}),
        (simple(), {"time": "event", "event": "event"}, "column_used_twice", {}),
        (simple(), {"unit": "years"}, "unit_for_plain_numbers", {"column": "time"}),
        (simple(), {"unit": "hours"}, "not_a_choice", {}),
        (simple(), {"dayfirst": True}, "dayfirst_without_dates", {}),
        (DATES, {"start": "a", "end": "b", "dayfirst": "no"}, "not_a_flag", {}),
        (simple(), {"event": True, "event_value": 1}, "event_value_without_event", {}),
        (simple(CNSR=0), {"event": "CNSR"}, "event_named_censored", {}),
        (simple().drop(columns="event"), {}, "no_event_column", {}),
        (DATES, {"start": "a"}, "start_or_end_alone", {}),
        (
            DATES,
            {"start": "a", "end": "b", "event": True},
            "end_before_start",
            {"start": "a", "rows": [1]},
        ),
        (
            {"a": ["01/02/2021"], "b": ["03/04/2021"]},
            {"start": "a", "end": "b", "event": True},
            "open_date_order",
            {},
        ),
        (
            simple(id=[1, 1, 2, 2], P=["OS", "PFS"] * 2),
            {"subject": "id"},
            "subject_rows_disagree",
            {"column": "P", "values": ["OS", "PFS"]},
        ),
        (simple(id=1).assign(time=5), {"subject": "id"}, "subject_rows_disagree", {}),
        (
            simple(id=1, event=1),
            {"subject": "id", "until": 1},
            "subject_rows_disagree",
            {},
        ),
        (
            simple(n=[1, 2, 0.5, 1]),
            {"count": "n"},
            "not_counts",
            {"values": [0.5], "rows": [2]},
        ),
        (simple(n=[1, -2, 1, 1]), {"count": "n"}, "not_counts", {"values": [-2]}),
        (simple(n=[1, NAN, 1, 1]), {"count": "n"}, "count_missing", {"rows": [1]}),
        (simple(n=0), {"count": "n"}, "counts_all_zero", {}),
        (simple(n=2**62), {"count": "n"}, "counts_too_large", {"limit": 10_000_000}),
        (simple(n=1), {"counts": "n"}, "counts_not_two", {}),
        (
            simple(n=1, m=1),
            {"counts": ["n", "m"], "event": "event"},
            "rival_keywords",
            {"first": "event", "second": "counts"},
        ),
        (simple(n=1, id=1), {"count": "n", "subject": "id"}, "rival_keywords", {}),
        (simple(arm=list("ABAB")), {"wide": True}, "wide_too_few_groups", {}),
        ({"t": [1, 2], "u": [3, 4]}, {"wide": True}, "unclear_time_column", {}),
        (
            {"t": [1, 2], "A": [3, NAN], "B": [NAN, 1]},
            {"time": "t", "wide": True},
            "wide_other_codes",
            {"column": "A", "values": [3]},
        ),
        (simple(), {"landmark": 8}, "landmark_too_late", {}),
        (simple(), {"landmark": 4, "until": 4}, "until_before_landmark", {}),
        (simple(), {"until": -1}, "not_in_range", {}),
        (simple(), {"sheet": "one"}, "table_already_read", {"keyword": "sheet"}),
        (simple().head(0), {}, "empty_table", {}),
    ],
)
def test_refused(table, keywords, code, facts):
    with raises(code, **facts):
        sp.prepare(table, **keywords)


@pytest.mark.parametrize(
    ("keywords", "meant"),
    [({"where": {"arm": "OSS"}}, "OS"), ({"time": "tme"}, "time")],
)
def test_a_near_name_is_suggested(keywords, meant):
    with pytest.raises(sp.InputError, match=f"Did you mean '{meant}'"):
        sp.prepare(simple(arm="OS"), **keywords)


def test_an_unknown_keyword():
    with pytest.raises(TypeError, match="Did you mean 'subject'"):
        sp.prepare(simple(), subjects="id")


@pytest.mark.parametrize(
    ("columns", "keywords", "code"),
    [
        (
            {"site": ["x", "X ", "x", "x"], "time": [1, 2, 3, 4], "event": 1},
            {"where": {"site": "x"}},
            "slip_left_out",
        ),
        (
            {"last_seen": [1, 2, 3, 4], "death": [2, NAN, NAN, 5]},
            {"time": ["last_seen", "death"]},
            "endings_swapped",
        ),
        (
            {"death": [0, 0, 3, 4], "seen": [5, 6, 0, 0]},
            {"time": ["death", "seen"]},
            "zero_for_no_ending",
        ),
        (
            {
                "death": [1, NAN, 3, NAN],
                "seen": [NAN, 6, NAN, 8],
                "status": [1, 2, 1, 2],
            },
            {"time": ["death", "seen"], "event": "status", "event_value": 2},
            "endings_all_censored",
        ),
        (
            {"time": [1, 2, 3, 4], "censored": 1, "dead": 2},
            {"counts": ["censored", "dead"]},
            "counts_swapped",
        ),
        (
            {"time": [1, 2, 3, 4], "dead": 2, "alive": [8, 6, 4, 2]},
            {"counts": ["dead", "alive"]},
            "counts_named_like_totals",
        ),
        (
            {
                "time": [1, 2, 3, 4],
                "a": [1, NAN] * 2,
                "b": [NAN, 1] * 2,
                "sex": [0, 1] * 2,
            },
            {"wide": True},
            "wide_column_without_gaps",
        ),
    ],
)
def test_doubts_are_raised_and_reach_the_result(columns, keywords, code):
    with warns(code) as caught:
        data = sp.prepare({"arm": list("ABAB"), **columns}, **keywords)
    assert caught[0].filename == __file__
    (doubt,) = [each.message.notice for each in caught if each.message.code == code]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.DataWarning)
        data["arm"] = np.arange(len(data)) % 2
        text = sp.logrank_test("time", "event", "arm", data=data).summary()
    before_the_verdict = text[: text.index("There is")]
    assert "".join(str(doubt).split()) in "".join(before_the_verdict.split())


FILE = b"""Trial 7

id,arm,from,to,n
a,A,2021-01-01,2021-02-01,2

b,B,2021-03-01,{to},3
"""


def test_messages_give_the_files_row_numbers():
    keywords = {"start": "from", "end": "to", "event": True, "count": "n"}
    with raises("end_before_start", rows=[6]):
        sp.prepare(FILE.replace(b"{to}", b"2021-02-01"), **keywords)
    data = sp.prepare(FILE.replace(b"{to}", b""), **keywords)
    with pytest.raises(sp.InputError, match="row 6 of the file"):
        sp.logrank_test("time", "event", "arm", data=data)


@pytest.mark.parametrize(
    ("columns", "options", "code"),
    [
        (("time", "event"), {"event_value": 0}, "prepared_events_swapped"),
        (("AVAL", "CNSR"), {"event_value": 0}, "outdated_columns"),
    ],
)
def test_a_call_that_would_undo_the_preparation(columns, options, code):
    table = {"AVAL": [2, 4, 6, 8], "CNSR": [0, 1, 0, 0], "arm": list("ABAB")}
    data = sp.prepare(table, time="AVAL", event="CNSR", event_value=0, until=7)
    with warns(code):
        sp.logrank_test(*columns, "arm", data=data, **options)


def test_the_old_columns_may_be_used_if_they_still_say_the_same():
    table = {"AVAL": [2, 4, 6, 8], "CNSR": [0, 1, 0, 0], "arm": list("ABAB")}
    data = sp.prepare(table, time="AVAL", event="CNSR", event_value=0)
    old = sp.logrank_test("AVAL", "CNSR", "arm", data=data, event_value=0)
    new = sp.logrank_test("time", "event", "arm", data=data, event_value=1)
    assert old.statistic == new.statistic


@pytest.mark.parametrize("slip", ["Overall.", "overall ", "Overal", "Ｏverall"])
def test_a_slip_that_where_leaves_out(slip):
    table = {"time": range(9), "event": [1] * 9, "endpoint": [slip, *["Overall"] * 8]}
    with warns("slip_left_out", values=[slip]):
        assert len(sp.prepare(table, where={"endpoint": "Overall"})) == 8


SHEET = {
    "DOD": [35, NAN, 50, NAN],
    "LFU": [30, 90, 45, 70],
    "Status": ["Dead", "Alive", "Dead", "Alive"],
}


@pytest.mark.parametrize("names", [("LFU", "DOD"), ("LSTALVDT", "DTHDT"), ("a", "b")])
def test_endings_in_the_wrong_order(names):
    table = dict(zip(names, [SHEET["LFU"], SHEET["DOD"]]))
    with warns("endings_swapped", first=names[0]):
        sp.prepare(table, time=names)
    right = sp.prepare(table, time=names[::-1])
    assert outcomes(right) == [(35, 1), (90, 0), (50, 1), (70, 0)]


def test_a_status_that_contradicts_the_endings():
    undated = SHEET | {"Status": ["Dead", "Dead", "Dead", "Alive"]}
    with warns("status_contradicts_endings", column="Status", rows=[1]):
        sp.prepare(undated, time=["DOD", "LFU"])
    relapses = {"relapse": SHEET["DOD"], **undated}
    assert sp.prepare(relapses, time=["relapse", "LFU"])["event"].sum() == 2
    assert sp.prepare(SHEET, time=["DOD", "LFU"])["event"].sum() == 2


def test_running_totals_and_unused_censorings():
    deaths = [0, 1, 2, 5, 4, 1]
    table = pd.DataFrame(
        {"day": [*range(6)] * 2, "strain": [*"aaaaaabbbbbb"], "lost": [0, 1] * 6}
    )
    daily = table.assign(deaths=deaths * 2)
    assert len(sp.prepare(daily, time="day", counts=["deaths", "lost"])) == 32
    totals = table.assign(deaths=[*np.cumsum(deaths)] * 2)
    with warns("counts_never_fall", column="deaths"):
        sp.prepare(totals, time="day", counts=["deaths", "lost"])
    with warns("censorings_unused") as caught:
        sp.prepare(daily, time="day", count="deaths", event=True)
    assert advice(caught[0].message.notice) == [{"counts": ["deaths", "lost"]}]


def test_a_start_in_one_row_and_an_end_in_another():
    visits = pd.DataFrame(
        {
            "id": [1, 1, 2, 2],
            "entry": ["2021-01-01", None, "2021-02-01", None],
            "exit": [None, "2021-01-11", None, "2021-02-21"],
            "event": [NAN, 1, NAN, 0],
        }
    )
    table = sp.prepare(visits, subject="id", start="entry", end="exit")
    assert outcomes(table) == [(10, 1), (20, 0)]
    assert visits["entry"].isna().sum() == 2


def in_prepare(table, name, **options):
    sp.prepare(table, event=name, **options)


def in_a_test(table, name, **options):
    sp.logrank_test("time", name, "arm", data=table, **options)


@pytest.mark.parametrize("read", [in_prepare, in_a_test])
@pytest.mark.parametrize(
    ("name", "values", "event_value", "code"),
    [
        ("status", ["Dead", "Died", "Alive"], "Dead", "event_word_censored"),
        ("status", ["Dead", "Daed", "Alive"], "Dead", "event_word_censored"),
        (
            "status",
            ["Dead", "Not Reported", "Alive"],
            "Dead",
            "unknown_status_censored",
        ),
        ("Living", ["Y", "N", "Y"], None, "event_named_opposite"),
        ("event_free", [1, 0, 1], None, "event_named_opposite"),
        ("status", ["Dead", "Died", "Alive"], ["Dead", "Died"], None),
        ("status", ["Relapse", "Dead", "Alive"], "Relapse", None),
        ("status", ["Event", "No event", "Event"], "Event", None),
        ("event_free", [1, 0, 1], 1, None),
        ("disease_free_status", [1, 0, 1], None, None),
    ],
)
def test_doubtful_events(read, name, values, event_value, code):
    table = {"time": range(1, 7), name: values * 2, "arm": list("AAABBB")}
    with warns(code) if code else nullcontext() as caught:
        read(table, name, event_value=event_value)
    if code == "event_named_opposite":
        assert advice(caught[0].message.notice) == [{"event_value": values[1]}]


def test_a_filter_in_a_wide_table_is_not_a_group():
    table = {"day": [1, 2, 3], "a": [1, NAN, 1], "b": [NAN, 0, NAN], "ok": list("YYN")}
    prepared = sp.prepare(table, wide=True, where={"ok": "Y"})
    assert prepared["group"].tolist() == ["a", "b"]


def test_a_long_list_of_disputes_or_values_is_cut_short():
    table = simple(id=1, time=2, event=1, **{f"x{i}": range(4) for i in range(10)})
    step = history_of(sp.prepare(table, subject="id")).steps[-1]
    assert step.facts["more_columns"] == 2
    table = {"time": range(20), "event": 1}
    (step,) = history_of(sp.prepare(table, where={"time": range(9)})).steps
    assert step.facts["n_values"] == 9


def test_grays_test_drops_the_coding_and_no_step_that_sounds_like_it():
    label = "flagged as an event case"
    table = {
        "time": range(1, 13),
        "status": ["relapse", "death", "censored"] * 4,
        "arm": list("AB") * 6,
        "audit": [label] * 11 + ["other"],
    }
    data = sp.prepare(
        table, where={"audit": label}, event="status", event_value="relapse"
    )
    kept, coding = history_of(data).steps
    assert coding.code == "event_coding"
    result = sp.gray_test(
        "time",
        "status",
        "arm",
        data=data,
        event_value="relapse",
        competing="death",
        method="asymptotic",
    )
    assert kept in result.sample.notices and coding not in result.sample.notices
    assert str(kept) in result.notes and str(coding) not in result.notes
    assert label in result.to_html()


def test_a_table_that_an_earlier_version_saved(veteran):
    data = veteran.copy()
    step, doubt = "Kept 137 of 200 rows where {site} is `A`.", "'x' looks misread."
    data.attrs["preparation"] = {
        "steps": [step],
        "doubts": [doubt],
        "expanded": False,
        "prepared": True,
        "outdated": [],
        "notes": [],
    }
    for table in (data, sp.prepare(data, until=365)):
        with pytest.warns(sp.DataWarning, match=doubt):
            result = sp.logrank_test(
                "time", "event", "treatment", data=table, method="asymptotic"
            )
        assert result.notes[:2] == (doubt, step)


@pytest.fixture
def cut(veteran):
    """A table with a filter, a cut-off, and its uncut times in "days"."""
    table = veteran.rename(columns={"treatment": "arm"}).assign(
        days=veteran["time"] / 1.1, dead=veteran["event"]
    )
    table = table.drop(columns=["time", "event"])
    table.loc[3, "days"] = NAN
    return sp.prepare(
        table,
        where={"arm": table["arm"].unique()},
        time="days",
        event="dead",
        until=365,
    )


def as_parquet_keeps_it(table):
    saved = table.copy()
    saved.attrs = json.loads(json.dumps(table.attrs, allow_nan=False))
    return saved


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d[d["time"] < 100],
        lambda d: d.sort_values("days").reset_index(drop=True),
        lambda d: d.sample(300, replace=True, random_state=1),
        lambda d: d.head(0),
        lambda d: d.assign(months=d["time"] / 30),
        lambda d: d.assign(time=d["time"].mask(d["time"] > 200)),
        lambda d: d.assign(event=d["event"].mask(d["time"] > 200)),
        lambda d: d.astype({"time": "float32", "event": bool}),
        lambda d: d.astype({"time": "Float64", "event": "Int8"}),
        lambda d: d.astype({"time": object, "event": "category"}),
        lambda d: d.rename(columns={"time": "follow-up"}),
        lambda d: d.drop(columns="event"),
        lambda d: d["time"],
        lambda d: d["days"],
        as_parquet_keeps_it,
    ],
)
def test_the_account_outlasts_what_leaves_the_outcomes_alone(cut, change):
    assert codes(history_of(cut).steps) == [
        "rows_chosen",
        "time_from_columns",
        "event_coding",
        "cut_off",
    ]
    assert history_of(change(cut)) == history_of(cut)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.assign(time=d["days"], event=d["dead"]),
        lambda d: d.assign(time=d["time"] / 7),
        lambda d: d.assign(time=d["time"].fillna(0.5)),
        lambda d: d.assign(time=pd.to_timedelta(d["time"], "D")),
        lambda d: d.assign(event=d["dead"]),
        lambda d: d.assign(event=d["event"] * 2),
        lambda d: d.assign(event=d["event"].map({0: "alive", 1: "dead"})),
        lambda d: as_parquet_keeps_it(d.assign(time=d["days"])),
        lambda d: d["time"] / 7,
    ],
)
def test_other_outcomes_lose_their_account(cut, change):
    history = history_of(change(cut))
    assert codes(history.steps) == ["rows_chosen"]
    assert codes(history.notes) == ["outcomes_changed"]
    assert not history.prepared and not history.outdated


def test_a_result_does_not_claim_a_cut_off_that_was_undone(cut):
    data = cut.dropna(subset="time")
    assert "cut_off" in codes(notices_of_a_test(data))
    data = data.assign(time=data["days"], event=data["dead"])
    assert codes(notices_of_a_test(data)) == ["rows_chosen", "outcomes_changed"]
    result = sp.logrank_test(
        data["time"], data["event"], data["arm"], method="asymptotic"
    )
    assert codes(result.sample.notices) == ["rows_chosen", "outcomes_changed"]


def test_doubts_about_the_file_outlast_a_change():
    table = {"a": ["13/04/2021"], "b": ["04/14/2021"]}
    with warns("date_orders_differ"):
        data = sp.prepare(table, start="a", end="b", event=True)
    history = history_of(data.assign(time=24.0))
    assert not history.steps and codes(history.doubts) == ["date_orders_differ"]


def test_a_change_is_not_mentioned_if_nothing_was_said_of_the_outcomes():
    data = sp.prepare(simple(arm=list("ABAB")), where={"arm": "A"})
    history = history_of(data.assign(time=data["time"] / 7))
    assert codes(history.steps) == ["rows_chosen"] and not history.notes


def test_the_unit_goes_with_the_times_unless_the_user_states_another(cut):
    weeks = cut.assign(time=cut["time"] / 7)
    add_to_history(weeks, Step("label_corrected", "A label was corrected."))
    assert believed(cut.head(), "units") == "days"
    assert believed(weeks, "units") is None
    assert "units" not in sp.prepare(weeks).attrs
    weeks.attrs["units"] = "weeks"
    assert sp.prepare(weeks).attrs["units"] == "weeks"


def test_a_second_preparation(cut):
    again = sp.prepare(cut, landmark=30)
    assert codes(history_of(again).steps)[-2:] == ["cut_off", "landmark"]
    changed = history_of(again.assign(time=again["days"]))
    assert codes(changed.steps) == ["rows_chosen"]
    for uncut in [
        sp.prepare(cut.assign(time=cut["days"]), landmark=30),
        sp.prepare(cut, time="days", event="dead", landmark=30),
    ]:
        history = history_of(uncut)
        assert "cut_off" not in codes(history.steps)
        assert history.prepared and "landmark" in codes(history.steps)
        for table in (uncut, uncut.assign(time=1e6)):
            assert codes(history_of(table).notes) == ["outcomes_changed"]


def test_a_large_table_has_a_small_fingerprint():
    days = np.arange(100_000) / 7
    data = sp.prepare({"days": days}, time="days", event=True, until=days[-2])
    assert len(json.dumps(data.attrs)) < 25_000
    assert history_of(data[::-3]).prepared
    assert not history_of(data.assign(time=days)).prepared  # one row differs
    assert not history_of(data.assign(time=data["time"] * 0.99)).prepared


OWN = pd.DataFrame(
    {
        "days": [3, 5, 8, 9],
        "status": ["Dead", "Alive", "Dead", "Dead"],
        "death": [3, None, 8, 9],
        "a": [1, 0, 2, 1],
        "b": [0, 2, 1, 0],
        "group": list("ABAB"),
    }
)
PRISM = {"days": [3, 5, 8, 9], "A": [1, None, 1, None], "B": [None, 0, None, 1]}


def quick_test(*columns, **options):
    return sp.logrank_test(*columns, method="asymptotic", **options)


@pytest.mark.parametrize(
    ("table", "keywords", "time", "facts"),
    [
        (OWN, {"event": "status"}, "days", {"column": "status", "events": ["Dead"]}),
        (OWN, {"event": "status", "until": 8}, "days", {"column": "status"}),
        (OWN, {"event": "status", "landmark": 1}, "time", {"column": "status"}),
        (OWN, {"time": ["death", "days"]}, "time", {"column": "death"}),
        (OWN, {"counts": ["a", "b"]}, "days", {"column": "a"}),
        (OWN, {"event": True}, "days", {}),
        (PRISM, {"wide": True}, "days", {"events": [1]}),
    ],
)
def test_the_answer_names_the_users_own_columns(table, keywords, time, facts):
    once = sp.prepare(table, **{"time": "days"} | keywords)
    names = "time", "event", "group"
    for result in [
        quick_test(*names, data=once),
        quick_test(*names, data=sp.prepare(once)),
        quick_test(*(once[name] for name in names)),
        sp.gray_test(*names, data=once, method="asymptotic"),
    ]:
        rule = result.sample.event_rule
        assert [rule] == noted(result, "event_coding", **facts)
        assert str(rule) in result.to_dict()["preparation"]
        assert result.sample.time_column == time
        assert "'event'" not in str(result) and "'time'" not in str(result)


def test_the_rule_for_the_events_is_said_once():
    data = sp.prepare(OWN, time="days", event="status")
    result = quick_test("time", "event", "group", data=data)
    assert " ".join(str(result).split()).count(str(result.sample.event_rule)) == 1
    assert result.sample.time_name == "days"


def test_other_events_are_not_passed_off_as_the_prepared_ones():
    data = sp.prepare(OWN, time="days", event="status")
    opposite = 1 - data["event"].to_numpy()
    with warns("prepared_events_swapped"):
        swapped = quick_test("time", "event", "group", data=data, event_value=0)
    for result in [
        quick_test("time", "event", "group", data=data.assign(event=opposite)),
        quick_test("time", opposite, "group", data=data),
        quick_test(data["time"], opposite, data["group"]),
        swapped,
    ]:
        assert result.sample.event_rule.facts["column"] == "event"
        assert result.sample.provenance.event_column == "event"


def test_a_gap_is_reported_in_the_users_own_column():
    data = sp.prepare(OWN, time="death", event="status")
    with raises("missing_values", columns=["death"]):
        quick_test("time", "event", "group", data=data)
