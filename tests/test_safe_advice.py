"""Advice is safe to follow, and a doubt needs evidence.

The right answers are the numbers of subjects and events, and survdiff's p-value.
"""

import json
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from everyday import everyday_table
from expect import noted, raises, warns

import survperm as sp
from survperm.app.cli import main
from survperm.base.notices import call_of
from survperm.inputs.reading import make_sample

pytestmark = pytest.mark.filterwarnings("error")
TABLES = Path(__file__).with_name("tables")
SEEDS = TABLES / "germination.csv"
SOWN = {"start": "sown", "end": "sprouted"}


def answer(data, group, time="time", event="event", **options):
    result = sp.logrank_test(
        time, event, group, data=data, method="asymptotic", **options
    )
    totals = result.groups[["subjects", "events"]].sum()
    return *totals, pytest.approx(result.pvalue, rel=1e-3)


def test_episode_numbers_are_no_counts():
    data = sp.read_table(TABLES / "episode_number.csv")
    with raises("event_numbers_rows", owner="id") as caught:
        answer(data, "treat", "time1")
    assert not caught.value.notice.remedies
    with raises("event_named_censored") as caught:
        answer(data, "treat", "time1", "censor")
    assert len(caught.value.notice.remedies) == 2
    with pytest.raises(sp.DataWarning) as caught:
        answer(data, "treat", "time1", "censor", event_value=1)
    (remedy,) = caught.value.notice.remedies
    assert answer(sp.prepare(data, **remedy.settings), "treat") == (60, 58, 0.601)


@pytest.mark.parametrize("names", [{}, {"start": "von", "stop": "bis"}])
def test_stretches_get_no_filter(names):
    data = sp.read_table(TABLES / "start_stop.csv").rename(columns=names)
    with raises("subject_rows_disagree") as caught:
        sp.prepare(data, time=names.get("stop", "stop"), subject="id")
    assert not caught.value.notice.remedies


def test_visits_get_no_filter():
    visits = {"id": np.repeat(range(8), 2), "visit": [1, 2] * 8, "time": range(16)}
    data = pd.DataFrame(visits).assign(event=[0, 1] * 8, arm=list("aabb") * 4)
    with raises("subject_rows_disagree") as caught:
        sp.prepare(data, subject="id")
    assert not caught.value.notice.remedies
    with pytest.raises(sp.DataWarning) as caught:
        answer(data, "arm")
    assert not caught.value.notice.remedies


def test_each_endpoint_is_offered_and_none_is_counted_twice():
    path = TABLES / "adtte_two_params.csv"
    with raises("subject_rows_disagree") as caught:
        sp.prepare(path, time="AVAL", event="CNSR", event_value=0, subject="USUBJID")
    wanted = [call_of("prepare", where={"PARAMCD": name}) for name in ("OS", "PFS")]
    assert caught.value.notice.remedies == wanted


def test_blocks_side_by_side_must_be_stacked():
    with raises("duplicate_column_names", blocks=True) as caught:
        sp.read_table(TABLES / "side_by_side.tsv")
    assert "Stack" in str(caught.value) and "ename" not in str(caught.value)


@pytest.mark.parametrize("until", [None, 10])
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_seeds_that_never_sprouted_cannot_be_dropped(until, missing):
    data = sp.prepare(SEEDS, **SOWN, event="germinated", until=until)
    with raises("all_of_one_kind_missing", takes_study_end=True):
        answer(data, "treatment", missing=missing)


def test_seeds_without_a_status_column():
    with raises("no_event_column", takes_study_end=True) as caught:
        sp.prepare(SEEDS, **SOWN)
    assert not caught.value.notice.remedies
    with warns("untimed_may_be_censored", takes_study_end=True):
        answer(sp.prepare(SEEDS, **SOWN, event=True), "treatment", missing="drop")


@pytest.mark.parametrize("event", [None, True, "germinated"])
@pytest.mark.parametrize("study_end", [21, "21", "2024-04-22", date(2024, 4, 22)])
def test_the_end_of_the_study(study_end, event):
    data = sp.prepare(SEEDS, **SOWN, event=event, study_end=study_end)
    assert answer(data, "treatment") == (60, 42, 0.00794)
    assert set(data["time"][data["event"] == 0]) == {21}


def test_a_date_gives_later_starters_less_time():
    table = {
        "id": [1, 2, 3, 3, 4, 5],
        "a": ["2024-01-01", "2024-01-08", "2024-01-01", None, "2024-01-01", None],
        "b": [None, None, None, "2024-01-08", None, None],
        "status": [0, None, None, 1, 1, 0],
    }
    options = {"start": "a", "end": "b", "event": "status", "subject": "id"}
    data = sp.prepare(table, **options, study_end="2024-01-22", unit="weeks")
    np.testing.assert_equal(data["time"].to_numpy(), [3, 2, 1, np.nan, np.nan])
    assert data["event"].tolist() == [0, 0, 1, 1, 0]


def test_the_end_of_the_study_among_numbers():
    table = {"a": [0, 4, 2], "b": [3, None, None]}
    on_their_clock = sp.prepare(table, start="a", end="b", study_end=10)
    assert on_their_clock["time"].tolist() == [3, 6, 8]
    assert sp.prepare(table, time="b", study_end=10)["event"].tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (SOWN | {"study_end": 5}, "after_study_end"),
        (SOWN | {"study_end": "2024-03-01"}, "after_study_end"),
        (SOWN | {"study_end": "soon"}, "invalid_study_end"),
        (SOWN | {"study_end": 45404}, "invalid_study_end"),
        (SOWN | {"study_end": True}, "invalid_study_end"),
        ({"time": "seed", "study_end": "2024-04-22"}, "invalid_study_end"),
    ],
)
def test_ends_of_the_study_that_are_refused(options, code):
    with raises(code):
        sp.prepare(SEEDS, **options, event="germinated")


def test_a_last_contact_is_not_taken_for_the_event():
    with raises("no_event_column"):
        sp.prepare({"last seen": [3, None]}, time="last seen", study_end=9)


def test_numbers_alive_by_following_the_advice():
    table = sp.read_table(TABLES / "survivors_per_day.csv")
    for attempt in (
        lambda: answer(table, "group"),
        lambda: answer(table, "infected", "day", "mock"),
        lambda: sp.prepare(table, wide=True),
    ):
        with pytest.raises(sp.InputError) as caught:
            attempt()
        (remedy,) = caught.value.notice.remedies
        data = sp.prepare(table, **remedy.settings)
        assert answer(data, "group") == (40, 21, 6.50e-06)


def test_numbers_alive_by_hand():
    table = {"day": [4, 0, 2], "a": [1, 3, 3], "b": [None, 2, 0], "note": list("xyz")}
    data = sp.prepare(table, wide="alive")
    assert data["time"].tolist() == [4, 4, 4, 2, 2]
    assert data["event"].tolist() == [1, 1, 0, 1, 1]
    assert data["group"].tolist() == list("aaabb")


@pytest.mark.parametrize(
    ("change", "expect", "code"),
    [
        ({"a": [9, 7, 8]}, raises, "alive_rises"),
        ({"a": [None, 7, 6]}, raises, "alive_lacks_first_count"),
        ({"a": [100, 87.5, 75]}, raises, "not_counts"),
        ({"a": [9, "7?", 6]}, raises, "not_counts"),
        ({"day": [0, 1, 1]}, raises, "alive_needs_one_row_per_time"),
        ({"a": [9, 7, None]}, warns, "alive_not_counted"),
        ({"a": [100, 90, 70], "b": [100, 80, 80]}, warns, "alive_like_percentages"),
        ({"all": [18, 12, 7]}, warns, "alive_with_total"),
    ],
)
def test_numbers_alive_that_mislead(change, expect, code):
    with expect(code):
        table = {"day": [0, 1, 2], "a": [9, 7, 6], "b": [9, 5, 1]} | change
        sp.prepare(table, time="day", wide="alive")


@pytest.mark.parametrize(
    ("words", "name", "right"),
    [
        ("--wide alive", "survivors_per_day.csv", 6.50e-06),
        ("--wide", "prism.csv", 0.1049),
        (
            "--start sown --end sprouted --group treatment --study-end 21",
            "germination.csv",
            0.00794,
        ),
    ],
)
def test_the_flags(words, name, right, capsys):
    usual = ["--test", "logrank", "--method", "asymptotic", "--json"]
    assert main([*usual, *words.split(), str(TABLES / name)]) == 0
    pvalue = json.loads(capsys.readouterr().out)["pvalue"]
    assert pvalue == pytest.approx(right, rel=1e-3)


def test_one_negative_time():
    path, columns = TABLES / "one_negative.csv", ("Arm", "Time", "Status")
    with raises("negative_times") as caught:
        answer(sp.read_table(path), *columns)
    (remedy,) = caught.value.notice.remedies
    data = sp.read_table(path, **remedy.settings)
    assert answer(data, *columns, missing="drop")[::2] == (23, 0.632688)


def test_codes_of_cnsr_above_zero_are_censorings():
    data = pd.DataFrame(
        {"time": range(8), "CNSR": [0, 1, 2, 3] * 2, "arm": [*"aaaabbbb"]}
    )
    with raises("event_named_censored") as caught:
        answer(data, "arm", event="CNSR")
    assert [each.settings for each in caught.value.notice.remedies] == [
        {"event_value": 0}
    ]
    result = sp.logrank_test("time", "CNSR", "arm", data=data, event_value=0)
    assert not noted(result, "other_causes_censored")


def test_dates_in_errors_have_no_midnight():
    days = pd.to_datetime(["2021-03-04", "2021-01-03"])
    table = pd.DataFrame({"a": days, "b": days[::-1], "event": 1, "arm": ["x", "y"]})
    for attempt in (
        lambda: sp.prepare(table, start="a", end="b"),
        lambda: answer(table, "arm", "a"),
        lambda: sp.prepare(table, where={"a": "x"}),
    ):
        with pytest.raises(sp.InputError, match="2021-03-04") as caught:
            attempt()
        assert "00:00" not in str(caught.value)


def test_ordinary_files_raise_no_warning():
    data = sp.read_table(TABLES / "false_stretches.tsv")
    assert answer(data, "arm", "days", "vital_status")[::2] == (24, 0.587425)
    outcome = {"time": "days", "event": "vital_status", "subject": "case_id"}
    data = sp.prepare(TABLES / "wide_two_rows.tsv", **outcome)
    assert answer(data, "arm")[::2] == (12, 0.215364)
    assert sp.read_table(TABLES / "index_from_zero.tsv").shape == (6, 3)
    assert len(sp.prepare(TABLES / "sparse_notes.xlsx")) == 8


def test_everyday_tables_are_hardly_ever_doubted():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for seed in range(10_000, 10_400):
            table, names = everyday_table(seed)
            make_sample(*names, table)
    assert len(caught) <= 2, [str(each.message) for each in caught]
