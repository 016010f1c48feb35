"""Each row of the table of input rules."""

from datetime import date, timedelta
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pandas as pd
import polars as pl
import pytest
from expect import raises

import survperm as sp
from survperm.inputs.datasets import DATASETS, DatasetName
from survperm.inputs.reading import make_sample, only_groups

TIME = [2, 3, 5, 3, 7, 8]
EVENT = [1, 1, 0, 1, 1, 0]
GROUP = list("AAABBB")
Z = 0.7 / 0.61**0.5  # worked out by hand in the log-rank notebook
FRAME = pd.DataFrame({"time": TIME, "event": EVENT, "group": GROUP})


def analyse(time=TIME, event=EVENT, group=GROUP, **options):
    return sp.logrank_test(time, event, group, **options)


def coded(yes, no):
    return [yes if happened else no for happened in EVENT]


@pytest.mark.parametrize(
    "given",
    [
        {"time": tuple(TIME)},
        {"time": np.array(TIME, np.uint8)},
        {"time": pd.Series(TIME, dtype="Int64")},
        {"time": pd.Categorical(TIME)},
        {"time": pd.to_timedelta(TIME, unit="h")},
        {"time": list(pd.to_timedelta(TIME, unit="D").to_pytimedelta())},
        {"time": np.array(TIME, "timedelta64[D]")},
        {"time": SimpleNamespace(to_pandas=lambda: pd.Series(TIME))},
        {"time": [0.2, 0.1 + 0.2, 0.5, 0.3, 0.7, 0.8]},
        {"time": np.array(TIME) * 1e-12},
        {"event": pd.array(EVENT, dtype="boolean")},
        {"event": np.array(EVENT, float)},
        {"event": pd.Categorical(coded("yes", "no"))},
        *(
            {"event": coded(*pair)}
            for pair in [
                ("YES", "no "),
                ("True", "FALSE"),
                ("Dead", "alive"),
                ("event", "Censored"),
                ("1:DECEASED", "0:living"),
                ("1", "0"),
                ("Y", "N"),
                ("died", "alive"),
                ("Death", "censored"),
                ("1:PROGRESSION", "0:CENSORED"),
                ("1:Recurred/Progressed", "0:DiseaseFree"),
                ("1:DEAD WITH TUMOR", "0:ALIVE OR DEAD TUMOR FREE"),
                ("1:Recurred", "0:Not Recurred"),
                ("1:Event", "0:No Event"),
            ]
        ),
        {"event": coded(2, 1), "event_value": 2},
        {"event": [1, 2, 0, 2, 1, 0], "event_value": [1, 2]},
        {"event": coded("Relapse", "well"), "event_value": "relapse"},
        {"event": pd.Series(coded(0, 1), name="CNSR"), "event_value": 0},
        {"event": pd.Series(EVENT, name="license")},
        {"group": pd.Categorical(list("zzzaaa"), ["unused", "z", "a"])},
        {"group": list("zzzaaa"), "order": ["z", "a"]},
        {"group": [9, 9, 9, 10, 10, 10]},
        {"group": list("aaaAAA"), "order": ["a", "A"]},
        {"group": pd.array(GROUP, dtype="string")},
        {"group": ["None"] * 3 + ["drug"] * 3},
        *(
            {"time": "time", "event": "event", "group": "group", "data": data}
            for data in [
                FRAME,
                FRAME.to_dict("list"),
                SimpleNamespace(to_pandas=lambda: FRAME),
                FRAME.set_axis([0] * 6),
                FRAME.reindex(range(-1, 8)),
            ]
        ),
        {
            "time": "time",
            "event": np.array(EVENT),
            "data": FRAME.set_axis(range(10, 16)),
        },
    ],
)
def test_accepted(given):
    assert analyse(**given).statistic == pytest.approx(Z)


@pytest.mark.parametrize(
    ("given", "code", "facts"),
    [
        ({"event": coded(2, 1)}, "unclear_event_coding", {}),
        ({"event": [0, 1, 2, 0, 1, 2]}, "unclear_event_coding", {}),
        ({"event": coded("relapse", "well")}, "unclear_event_coding", {}),
        ({"event": TIME}, "unclear_event_coding", {}),
        ({"event": coded("1:LIVING", "0:DECEASED")}, "unclear_event_coding", {}),
        ({"event": coded("1:censored", "0:alive")}, "unclear_event_coding", {}),
        ({"event": coded("1:DECEASED", "0:Recurred")}, "unclear_event_coding", {}),
        ({"event": [0, 1, 2] * 2}, "unclear_event_coding", {"values": [0, 1, 2]}),
        (
            {"event": ["Dead", "Alive", "Unknown"] * 2},
            "unclear_event_coding",
            {"unknown": ["Unknown"]},
        ),
        (
            {"event": pd.Series(coded("N", "Y"), name="CNSR")},
            "event_named_censored",
            {"column": "CNSR"},
        ),
        ({"time": [2, 3, ">5", 3, 7, 8]}, "non_numeric_times", {"open_ended": True}),
        (
            {"time": [f"{time} days" for time in TIME]},
            "non_numeric_times",
            {"all_text": True},
        ),
        ({"time": ["03JAN2021"] * 6}, "times_are_dates", {}),
        ({"group": ["A", "'--", "A", "B", "B", "B"]}, "missing_values", {"rows": 1}),
        ({"event": ["yes", "dead", "no"] * 2}, "unclear_event_coding", {}),
        *(
            (
                {"event": pd.Series(EVENT, name=name)},
                "event_named_censored",
                {"column": name},
            )
            for name in ["CNSR", "cens", "censored", "OS_CNSR", "isCensored", "alive"]
        ),
        (
            {"event": coded("dead", "alive"), "event_value": "deda"},
            "absent_event_value",
            {"hint": " Did you mean 'dead'?"},
        ),
        ({"event_value": 2}, "absent_event_value", {"value": 2, "values": [1, 0]}),
        (
            {
                "event": ["death", "relapse", "no"] * 2,
                "event_value": ["death", "relaps"],
            },
            "absent_event_value",
            {"hint": " Did you mean 'relapse'?"},
        ),
        (
            {"time": [2, -3, 5, 3, 7, 8]},
            "negative_times",
            {"values": [-3], "rows": [1]},
        ),
        ({"time": [2, 3, np.inf, 3, 7, 8]}, "infinite_times", {"rows": [2]}),
        (
            {"time": [2, 3, 5, ">3", 7, 8]},
            "non_numeric_times",
            {"values": [">3"], "rows": [3]},
        ),
        ({"time": pd.date_range("2020-01-01", periods=6)}, "times_are_dates", {}),
        ({"time": [True] * 6}, "times_not_lengths", {"kind": "boolean"}),
        ({"time": TIME[1:]}, "unequal_lengths", {"lengths": [5, 6, 6]}),
        ({"time": np.ones((6, 2))}, "not_one_column", {"keyword": "time"}),
        (
            {"time": pd.Series(TIME), "event": pd.Series(EVENT, range(5, -1, -1))},
            "indexes_differ",
            {},
        ),
        ({"group": ["A"] * 6}, "one_group", {"level": "A"}),
        (
            {"time": "tme", "data": FRAME},
            "no_such_column",
            {"hint": " Did you mean 'time'?"},
        ),
        ({"time": "time"}, "column_without_data", {"keyword": "time"}),
        ({"time": [2, None, 5, 3, 7, np.nan]}, "missing_values", {"rows": 2}),
        ({"group": ["A", " ", "A", "B", "B", "B"]}, "missing_values", {"rows": 1}),
        ({"time": np.ma.masked_equal(TIME, 5)}, "missing_values", {"rows": 1}),
        (
            {"event": ["dead", "NA"] * 3, "event_value": "dead"},
            "missing_values",
            {"rows": 3},
        ),
        ({"strata": [1, 2, None, 1, 2, 2]}, "missing_values", {"rows": 1}),
        (
            {
                "time": "time",
                "event": "event",
                "group": "group",
                "data": FRAME.reindex(range(7)).assign(id=range(7)),
            },
            "missing_values",
            {"rows": 1},
        ),
        (
            {"group": ["A", "a", "A", "B", "B", "B"]},
            "label_twins",
            {"column": "group", "labels": ["A", "a"]},
        ),
        ({"group": ["A", "A ", "A", "B", "B", "B"]}, "label_twins", {}),
        ({"order": ["A"]}, "order_not_the_groups", {}),
        ({"order": ["A", "C"]}, "order_not_the_groups", {}),
        ({"order": ["A", "B", "B"]}, "order_not_the_groups", {}),
        ({"strata": GROUP}, "only_lone_strata", {}),
        ({"time": [], "event": [], "group": []}, "no_complete_rows", {}),
        (
            {
                "time": range(600),
                "event": [1] * 600,
                "group": [f"id{i // 2}" for i in range(600)],
            },
            "too_many_levels",
            {"levels": 300},
        ),
        (
            {"group": "event", "event": "event", "data": FRAME},
            "column_used_twice",
            {"column": "event"},
        ),
        ({"time": "time", "data": "trial.csv"}, "not_a_table", {}),
    ],
)
def test_refused(given, code, facts):
    with raises(code, **facts):
        analyse(**given)


@pytest.mark.parametrize(
    ("given", "remedies"),
    [
        ({"event": coded(2, 1)}, [{"event_value": 2}, {"event_value": 1}]),
        (
            {"event": coded("Dead", "Unknown")},
            [
                {"event_value": "Dead"},
                {"event_value": "Unknown"},
                {"na_values": {"event": ["Unknown"]}},
            ],
        ),
        ({"time": range(8), "event": range(8), "group": list("AB") * 4}, []),
        ({"event": pd.Series(coded("N", "Y"), name="CNSR")}, [{"event_value": "N"}]),
        ({"time": [2, None, 5, 3, 7, np.nan]}, [{"missing": "drop"}]),
    ],
)
def test_remedies(given, remedies):
    with pytest.raises(sp.InputError) as caught:
        analyse(**given)
    assert [remedy.settings for remedy in caught.value.notice.remedies] == remedies


def test_an_absent_value_is_blamed_on_its_own_keyword():
    with raises("absent_event_value", keyword="competing", value=3):
        sp.gray_test(TIME, [0, 1, 2] * 2, GROUP, event_value=1, competing=3)


def test_the_unit_that_prepare_stated_goes_with_its_times():
    prepared = sp.prepare(FRAME.assign(time=pd.to_timedelta(TIME, unit="D")))
    in_weeks = prepared.assign(time=prepared["time"] / 7)
    assert make_sample("time", "event", "group", prepared).unit == "days"
    assert make_sample("time", "event", "group", in_weeks).unit == ""


def test_some_of_the_groups():
    sample = make_sample(
        [1, 1, 2, 3, 4, 5, 6, None],
        [1] * 8,
        pd.Series(list("ACBABBCA"), name="arm"),
        missing="drop",
        strata=pd.Series(list("nnnsseww"), name="site"),
    )
    pair = only_groups(sample, [2, 0])
    assert (pair.labels, pair.factors) == (("C", "A"), ("arm",))
    assert (pair.time.tolist(), pair.group.tolist()) == ([1, 1, 3, 6], [0, 1, 1, 0])
    assert pair.stratum_names == ("n", "s", "w")
    assert [(n.code, n.facts) for n in pair.notices] == [
        ("lone_strata", {"subjects": 2})
    ]
    with raises("only_lone_strata", columns=["site"]):
        only_groups(sample.take(sample.time > 1), [2, 0])


def test_dropped_rows_are_counted():
    result = analyse(
        [*TIME, None, 4], [*EVENT, 1, None], [*GROUP, "C", "A"], missing="drop"
    )
    assert result.statistic == pytest.approx(Z)
    (note,) = result.sample.notices_of("note")
    assert (note.code, note.facts) == ("rows_left_out", {"rows": 2})
    assert str(note) in result.notes


@pytest.mark.parametrize("event_value", [2, "2", [2.0], "Relapsed", ["relapsed"]])
def test_event_value_names_a_code_or_its_label(event_value):
    frame = FRAME.assign(event=pd.Categorical(coded("Relapsed", "Well")))
    frame.attrs["value_labels"] = {"event": {"Well": 1, "Relapsed": 2}}
    by_name = analyse("time", "event", "group", data=frame, event_value=event_value)
    by_column = analyse(event=frame["event"], event_value=event_value)
    assert by_name.statistic == by_column.statistic == pytest.approx(Z)


def test_polars():
    frame = pl.DataFrame(
        {
            "time": [*(timedelta(days=time) for time in TIME), None],
            "event": [*map(bool, EVENT), None],
            "enum": pl.Series([*"zzzaaa", None], dtype=pl.Enum(["z", "a"])),
            "category": pl.Series([*GROUP, None], dtype=pl.Categorical),
            "text": [*GROUP, None],
            "date": [date(2021, 1, 3)] * 7,
        }
    )
    for group in ["enum", "category", "text"]:
        by_name = analyse("time", "event", group, data=frame, missing="drop")
        by_column = analyse(frame["time"], frame["event"], frame[group])
        assert by_name.statistic == by_column.statistic == pytest.approx(Z)
    with raises("times_are_dates"):
        analyse("date", "event", "text", data=frame, missing="drop")


@pytest.mark.parametrize("role", ["group", "strata"])
def test_nan_in_an_arrow_column_is_missing(role):
    pa = pytest.importorskip("pyarrow")
    values = pd.arrays.ArrowExtensionArray(pa.array([1, 2, np.nan, 2, 1, 2]))
    with raises("missing_values", rows=1):
        analyse(**{role: pd.Series(values)})


def test_nothing_is_modified():
    frame = FRAME.iloc[::-1].copy()
    time = pd.Series(np.array(TIME[::-1], float), range(5, -1, -1))
    sp.compare(time, "event", "group", data=frame, n_resamples=9)
    pd.testing.assert_frame_equal(frame, FRAME.iloc[::-1])
    assert time.tolist() == TIME[::-1]
    assert time.name is None


def test_close_but_different_times_stay_apart():
    assert (
        analyse([2, 3, 5, 3.000001, 7, 8]).statistic
        == analyse([2, 3, 5, 4, 7, 8]).statistic
    )


def test_several_strata_columns(veteran):
    def statistic(strata):
        return analyse(
            "time",
            "event",
            "treatment",
            data=veteran,
            strata=strata,
            method="asymptotic",
        ).statistic

    joined = veteran["celltype"] + veteran["prior_therapy"]
    assert statistic(["celltype", "prior_therapy"]) == pytest.approx(statistic(joined))


@pytest.mark.parametrize(
    ("name", "rows"),
    {
        "gastric": 90,
        "ovarian": 26,
        "pbc": 312,
        "veteran": 137,
        "kidney": 119,
        "breast": 45,
        "aml": 23,
    }.items(),
)
def test_datasets(name, rows):
    data = sp.load_dataset(name)
    assert len(data) == rows
    assert data.attrs["group"] in data
    assert all(data.attrs[key] for key in ("description", "units", "credit"))


def test_the_type_of_dataset_names_lists_them_all():
    assert list(get_args(DatasetName)) == list(DATASETS)
