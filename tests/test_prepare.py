"""Each keyword of `prepare`, against tables worked out by hand."""

import json
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import survperm as sp

pytestmark = pytest.mark.filterwarnings("error::survperm.DataWarning")
NAN = np.nan


def outcomes(table):
    """The (time, event) of each row, with None for a missing one."""
    pairs = table[["time", "event"]].astype(object)
    return list(map(tuple, pairs.where(pairs.notna(), None).to_numpy()))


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
    notes = sp.logrank_test("time", "event", "arm", data=prepared).notes
    assert any("In 1 row with an event, 'death' is empty" in note for note in notes)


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
    assert "'drug' (1 subject)" in prepared.attrs["preparation"]["steps"][-1]


def test_several_columns_identify_a_subject():
    table = simple(cage=[1, 1, 2, 2], mouse=[1, 2, 1, 2])
    with pytest.raises(sp.InputError, match=r"subject=\['mouse', 'cage'\]"):
        sp.prepare(table, subject="mouse")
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
        sp.compare(data["time"], data["event"], data["treatment"], n_resamples=99),
    ]:
        assert kept in result.notes and kept in result.to_dict()["preparation"]
        for text in (result.summary(), result.to_html()):
            assert text.index(kept) < text.index("Censored") < text.index("There is")


def test_the_account_stays_text():
    table = simple(arm=list("ABAB"), site="<script>x</script>")
    data = sp.prepare(table, where={"site": "<script>x</script>"})
    assert (
        "<script>" not in sp.logrank_test("time", "event", "arm", data=data).to_html()
    )


DATES = {"a": ["2021-01-20", "2021-03-01"], "b": ["2021-02-01", "2021-02-01"]}


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (simple(arm="OS"), {"where": {"arm": "OSS"}}, "Did you mean 'OS'"),
        (simple(a=[1, 2] * 2, b=[1, 2] * 2), {"where": {"a": 1, "b": 2}}, "no row"),
        (simple(), {"where": "time > 3"}, "must be a dict"),
        (simple(), {"time": "tme"}, "Did you mean 'time'"),
        (simple(), {"time": np.arange(4.0)}, "names the column"),
        (simple(), {"time": "event", "event": "event"}, "used twice"),
        (simple(), {"unit": "years"}, "plain numbers"),
        (simple(), {"unit": "hours"}, "must be one of"),
        (simple(), {"dayfirst": True}, "is for dates"),
        (simple(), {"event": True, "event_value": 1}, "needs a column"),
        (simple(CNSR=0), {"event": "CNSR"}, "usually means censored"),
        (simple().drop(columns="event"), {}, "Only if nobody at all was censored"),
        (DATES, {"start": "a"}, "both `start` and `end`"),
        (DATES, {"start": "a", "end": "b", "event": True}, r"before 'a'.*\(rows 1\)"),
        (
            {"a": ["01/02/2021"], "b": ["03/04/2021"]},
            {"start": "a", "end": "b", "event": True},
            "dayfirst",
        ),
        (simple(id=[1, 1, 2, 2], P=["OS", "PFS"] * 2), {"subject": "id"}, "'P': 'OS'"),
        (simple(id=1).assign(time=5), {"subject": "id"}, "disagree"),
        (simple(id=1, event=1), {"subject": "id", "until": 1}, "disagree"),
        (simple(n=[1, 2, 0.5, 1]), {"count": "n"}, r"0.5 \(rows 2\)"),
        (simple(n=[1, -2, 1, 1]), {"count": "n"}, "from 0 up"),
        (simple(n=[1, NAN, 1, 1]), {"count": "n"}, "is missing"),
        (simple(n=0), {"count": "n"}, "no subjects"),
        (simple(n=2**62), {"count": "n"}, "limit for this table is 10,000,000"),
        (simple(n=1), {"counts": "n"}, "two columns"),
        (simple(n=1, m=1), {"counts": ["n", "m"], "event": "event"}, "not both"),
        (simple(n=1, id=1), {"count": "n", "subject": "id"}, "not both"),
        (simple(arm=list("ABAB")), {"wide": True}, "leave `wide` out"),
        (
            {"t": [1, 2], "A": [3, NAN], "B": [NAN, 1]},
            {"time": "t", "wide": True},
            "'A' holds 3",
        ),
        (simple(), {"landmark": 8}, "Nobody was followed"),
        (simple(), {"landmark": 4, "until": 4}, "later than"),
        (simple(), {"until": -1}, "above 0"),
        (simple(), {"sheet": "one"}, "reading a file"),
        (simple().head(0), {}, "empty"),
    ],
)
def test_refused(table, keywords, message):
    with pytest.raises(sp.InputError, match=message):
        sp.prepare(table, **keywords)


def test_an_unknown_keyword():
    with pytest.raises(TypeError, match="Did you mean 'subject'"):
        sp.prepare(simple(), subjects="id")


@pytest.mark.parametrize(
    ("columns", "keywords", "message"),
    [
        (
            {"site": ["x", "X ", "x", "x"], "time": [1, 2, 3, 4], "event": 1},
            {"where": {"site": "x"}},
            "'X '",
        ),
        (
            {"last_seen": [1, 2, 3, 4], "death": [2, NAN, NAN, 5]},
            {"time": ["last_seen", "death"]},
            "wrong way",
        ),
        (
            {"death": [0, 0, 3, 4], "seen": [5, 6, 0, 0]},
            {"time": ["death", "seen"]},
            "0 stands for",
        ),
        (
            {
                "death": [1, NAN, 3, NAN],
                "seen": [NAN, 6, NAN, 8],
                "status": [1, 2, 1, 2],
            },
            {"time": ["death", "seen"], "event": "status", "event_value": 2},
            "counts as censored",
        ),
        (
            {"time": [1, 2, 3, 4], "censored": 1, "dead": 2},
            {"counts": ["censored", "dead"]},
            "wrong way",
        ),
        (
            {"time": [1, 2, 3, 4], "dead": 2, "alive": [8, 6, 4, 2]},
            {"counts": ["dead", "alive"]},
            "still alive",
        ),
    ],
)
def test_doubts_are_raised_and_reach_the_result(columns, keywords, message):
    with pytest.warns(sp.DataWarning, match=message) as caught:
        data = sp.prepare({"arm": list("ABAB"), **columns}, **keywords)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.DataWarning)
        data["arm"] = np.arange(len(data)) % 2
        text = sp.logrank_test("time", "event", "arm", data=data).summary()
    assert message in " ".join(text[: text.index("There is")].split())


FILE = b"""Trial 7

id,arm,from,to,n
a,A,2021-01-01,2021-02-01,2

b,B,2021-03-01,{to},3
"""


def test_messages_give_the_files_row_numbers():
    keywords = {"start": "from", "end": "to", "event": True, "count": "n"}
    with pytest.raises(sp.InputError, match="row 6 of the file"):
        sp.prepare(FILE.replace(b"{to}", b"2021-02-01"), **keywords)
    data = sp.prepare(FILE.replace(b"{to}", b""), **keywords)
    with pytest.raises(sp.InputError, match="row 6 of the file"):
        sp.logrank_test("time", "event", "arm", data=data)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (("time", "event"), {"event_value": 0}, "Leave `event_value` out"),
        (("AVAL", "CNSR"), {"event_value": 0}, "Give 'time' and 'event'"),
    ],
)
def test_a_call_that_would_undo_the_preparation(columns, options, message):
    table = {"AVAL": [2, 4, 6, 8], "CNSR": [0, 1, 0, 0], "arm": list("ABAB")}
    data = sp.prepare(table, time="AVAL", event="CNSR", event_value=0, until=7)
    with pytest.warns(sp.DataWarning, match=message):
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
    with pytest.warns(sp.DataWarning, match="very like a kept value"):
        assert len(sp.prepare(table, where={"endpoint": "Overall"})) == 8


SHEET = {
    "DOD": [35, NAN, 50, NAN],
    "LFU": [30, 90, 45, 70],
    "Status": ["Dead", "Alive", "Dead", "Alive"],
}


@pytest.mark.parametrize("names", [("LFU", "DOD"), ("LSTALVDT", "DTHDT"), ("a", "b")])
def test_endings_in_the_wrong_order(names):
    table = dict(zip(names, [SHEET["LFU"], SHEET["DOD"]]))
    with pytest.warns(sp.DataWarning, match="belongs first"):
        sp.prepare(table, time=names)
    right = sp.prepare(table, time=names[::-1])
    assert outcomes(right) == [(35, 1), (90, 0), (50, 1), (70, 0)]


def test_a_status_that_contradicts_the_endings():
    undated = SHEET | {"Status": ["Dead", "Dead", "Dead", "Alive"]}
    with pytest.warns(sp.DataWarning, match="'Status' says otherwise"):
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
    with pytest.warns(sp.DataWarning, match="running totals"):
        sp.prepare(totals, time="day", counts=["deaths", "lost"])
    with pytest.warns(sp.DataWarning, match=r"counts=\['deaths', 'lost'\]"):
        sp.prepare(daily, time="day", count="deaths", event=True)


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
    ("name", "values", "event_value", "message"),
    [
        ("status", ["Dead", "Died", "Alive"], "Dead", "list them all"),
        ("status", ["Dead", "Daed", "Alive"], "Dead", "list them all"),
        ("status", ["Dead", "Not Reported", "Alive"], "Dead", "is right only if"),
        ("Living", ["Y", "N", "Y"], None, "event_value='N'"),
        ("event_free", [1, 0, 1], None, "event_value=0"),
        ("status", ["Dead", "Died", "Alive"], ["Dead", "Died"], None),
        ("status", ["Relapse", "Dead", "Alive"], "Relapse", None),
        ("status", ["Event", "No event", "Event"], "Event", None),
        ("event_free", [1, 0, 1], 1, None),
        ("disease_free_status", [1, 0, 1], None, None),
    ],
)
def test_doubtful_events(read, name, values, event_value, message):
    table = {"time": range(1, 7), name: values * 2, "arm": list("AAABBB")}
    with pytest.warns(sp.DataWarning, match=message) if message else nullcontext():
        read(table, name, event_value=event_value)


def test_a_filter_in_a_wide_table_is_not_a_group():
    table = {"day": [1, 2, 3], "a": [1, NAN, 1], "b": [NAN, 0, NAN], "ok": list("YYN")}
    prepared = sp.prepare(table, wide=True, where={"ok": "Y"})
    assert prepared["group"].tolist() == ["a", "b"]
