"""The explorer, worked by its controls alone.

The right answers are the number of subjects and the p-value of R's survdiff.
"""

import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from expect import has
from explorer_user import (
    TABLES,
    User,
    no_pictures,  # noqa: F401
    text_of,
)

import survperm as sp
from survperm.methods.catalogue import CATALOGUE

pytestmark = pytest.mark.usefixtures("no_pictures")
BY_FORMULA = ("How p is found", "by the large-sample formula")
DROP = "Leave out incomplete rows"
ROUTES = {
    "adtte_two_params.csv": (["0 means the event", "Keep only 'OS'"], 20, 0.3306),
    "cbio_pfs.csv": ([], 30, 0.002025),
    "daily_counts.csv": (["Use these counts"], 10, 0.004434),
    "dashes_in_group.tsv": ([DROP], 26, 0.0122),
    "dates_and_marker.xlsx": (["Use these dates"], 80, 0.01372),
    "event_yn.csv": ([], 30, 0.002025),
    "frequency_rows.csv": (["Use these counts"], 30, 0.0009192),
    "label_period.csv": (["Count 'Placebo.' as 'Placebo'"], 24, 0.02877),
    "lifespan_counts.csv": (
        ["Use these counts", ("Groups to compare", "strain")],
        42,
        8.818e-08,
    ),
    "na_strata.csv": (
        [("Stratify by", "site"), "Read it as missing", DROP],
        24,
        0.01523,
    ),
    "prism.csv": (["Take each column as a group"], 10, 0.1049),
    "r_subset.txt": ([], 21, 0.002125),
    "redcap_dates.csv": (["Use these dates"], 16, 0.7324),
    "repeated_subjects.csv": (
        [("Groups to compare", "arm"), "Count each subject once"],
        20,
        0.1151,
    ),
    "three_header_rows.txt": (["Set “Row of column names” to “1”"], 30, 0.002025),
    "two_time_columns.tsv": (["Use both columns"], 30, 0.002025),
}


def uploading(name, test="logrank"):
    user = User(b"", test=test)  # An empty file leaves nothing to compute at first.
    user.upload(name, (TABLES / name).read_bytes())
    return user


@pytest.mark.parametrize("name", ROUTES)
def test_each_layout_by_its_buttons(name):
    actions, subjects, pvalue = ROUTES[name]
    user = uploading(name)
    user.do(BY_FORMULA, *actions)
    result = user.widget.result
    assert result.groups["subjects"].sum() == subjects
    assert result.pvalue == pytest.approx(pvalue, rel=5e-4)
    assert not user.messages("question|error|warning")
    assert f"In use: the file “{name}”" in user.reads()


def test_doses_in_their_order():
    user = uploading("dose_levels.csv")
    user.do(BY_FORMULA, ("Test for a trend", "in equal steps"))
    assert user.messages("warning")
    user.do(("Order of the groups", "low"), ("Next group", "medium"))
    assert user.widget.result.statistic == pytest.approx(2.02, abs=0.005)
    assert not user.messages("warning")


def test_pairs_of_eyes():
    user, data = uploading("retinopathy.csv"), pd.read_csv(TABLES / "retinopathy.csv")
    user.set("Stratify by", "patient")
    right = sp.logrank_test("time", "event", "eye", data=data, strata="patient", rng=1)
    assert user.widget.result.statistic == right.statistic


def test_a_file_that_cannot_be_read_replaces_the_result():
    user = User(test="logrank")
    user.upload("uncalculated.xlsx", (TABLES / "uncalculated.xlsx").read_bytes())
    assert user.widget.result is None and user.codes("error") == [
        "placeholder_formulas"
    ]
    assert "Could not read the file “uncalculated.xlsx”" in user.reads()
    assert "gastric" not in user.reads() and "Save report" not in user.buttons()


def test_a_marker_is_not_taken_for_the_time():
    user = User(TABLES / "dates_and_marker.xlsx")
    assert user.widget.result is None
    assert user.control("Follow-up time").label == "choose…"
    assert has(user.widget.refusal, "column_not_chosen", {"keyword": "time"})
    assert user.messages("question")
    assert user.widget.steps.tabs.selected_index == 1


@pytest.mark.parametrize(
    "times",
    [["Age in years"], ["Year"], ["ID"], ["weight"], ["OS months", "PFS months"]],
)
def test_it_asks_unless_one_column_is_clearly_the_time(times, gastric):
    days = gastric.pop("time")
    for name in times:
        gastric[name] = 2000 + days % 20 if name == "Year" else days
    user = User(gastric)
    assert user.codes("error") == ["column_not_chosen"] and user.messages("question")


def test_a_guess_is_shown_until_the_user_has_chosen(veteran):
    user = User(veteran.rename(columns={"time": "Days"}), event="event", test="logrank")
    (guess,) = user.messages("assumed")
    assert "'Days' holds the follow-up time" in guess and "holds the event" not in guess
    assert user.reads().count("This is a guess") == 2
    user.set("Groups to compare", "celltype")
    assert "the groups" not in user.messages("assumed")[0]
    assert user.reads().count("This is a guess") == 1


@pytest.fixture
def registry():
    """A table to which every keyword of `prepare` can make a difference."""
    rng, n = np.random.default_rng(3), 60
    start = pd.to_datetime(
        {"year": 2019, "month": rng.integers(1, 13, n), "day": rng.integers(1, 13, n)}
    )
    end = start + pd.DateOffset(years=2)
    end = end.map(lambda date: date.replace(month=rng.integers(1, 13)))
    died = rng.random(n) < 0.7
    return pd.DataFrame(
        {
            "arm": rng.choice(["A", "B"], n),
            "site": rng.choice(["north", "south", "west"], n),
            "days": rng.integers(1, 900, n),
            "status": np.where(died, rng.choice(["cancer", "other"], n), "alive"),
            "entered": start.dt.strftime("%d/%m/%Y"),
            "death": end.where(died).dt.strftime("%d/%m/%Y"),
            "seen": end.dt.strftime("%d/%m/%Y"),
        }
    )


CANCER = ("Value that means the event", "cancer")
BY_CANCER = {"time": "days", "event": "status", "event_value": "cancer"}
PREPARATIONS = [
    ([CANCER, ("End follow-up at", 400)], BY_CANCER | {"until": 400}),
    ([CANCER, ("Landmark time", 100)], BY_CANCER | {"landmark": 100}),
    (
        [CANCER, ("Another value that means it", "other")],
        BY_CANCER | {"event_value": ["cancer", "other"]},
    ),
    (
        [
            CANCER,
            ("Keep only some rows, by", "site"),
            ("Values to keep", ["north", "west"]),
        ],
        BY_CANCER | {"where": {"site": ["north", "west"]}},
    ),
    ([("Event column", "(everyone had the event)")], {"time": "days", "event": True}),
    (
        [
            ("Follow-up is given as", "start and end dates"),
            ("Start date", "entered"),
            ("End date", "death"),
            ("Where that date is empty, use", "seen"),
            ("Event column", "(none: a filled first column is the event)"),
            ("Order of day and month", "day first: 03/04 is 3 April"),
            ("Unit of time", "months"),
        ],
        {
            "start": "entered",
            "end": ["death", "seen"],
            "dayfirst": True,
            "unit": "months",
        },
    ),
]


@pytest.mark.parametrize(("actions", "keywords"), PREPARATIONS)
def test_the_controls_do_what_prepare_does(actions, keywords, registry):
    user = User(registry, test="logrank")
    user.do(*actions)
    data = sp.prepare(registry, **keywords)
    right = sp.logrank_test("time", "event", "arm", data=data, rng=1)
    assert user.widget.result.pvalue == right.pvalue
    pd.testing.assert_frame_equal(user.widget.result.groups, right.groups)


@pytest.mark.parametrize("function", [sp.prepare, sp.read_table])
def test_every_keyword_has_a_control(function):
    settings = User(TABLES / "event_yn.csv", test="logrank").widget.steps.settings()
    parameters = inspect.signature(function).parameters.values()
    assert {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} <= set(settings)


@pytest.mark.parametrize("test", CATALOGUE)
def test_every_control_has_a_label_and_help(test):
    user = User(TABLES / "event_yn.csv", time="absent", test=test)  # Nothing runs.
    steps = user.widget.steps
    for name, setting in steps.settings().items():
        control, line = setting.children
        assert len(control.description) > 3 and "_" not in control.description, name
        assert len(text_of(line.value).split()) >= 3, name


def test_the_reference_group(gastric):
    user = User("gastric", test="hazard_ratio")
    usual = user.widget.result.estimate
    user.set("Reference group", "chemotherapy + radiation")
    assert user.widget.result.estimate == pytest.approx(1 / usual) and usual > 1.1
    user.set("Method", "Log-rank")
    first = sp.logrank_test("time", "event", "treatment", data=gastric, rng=1)
    assert user.widget.result.statistic == first.statistic
    assert user.widget.result.sample.reference == 1


def test_a_direction_names_its_group_whichever_is_the_reference():
    user = User("aml", test="logrank")
    user.do(("Direction", "the first group does better"))
    user.do(("Reference group", "nonmaintained"))
    assert "The first group is “maintained”" in user.reads()
    assert user.widget.result.pvalue < 0.05  # It does better.
    user.set("Order of the groups", "nonmaintained")
    assert "The first group is “nonmaintained”" in user.reads()
    assert user.widget.result.pvalue > 0.95


def test_the_reference_chooses_the_pairs():
    user = User("veteran", group="celltype", test="pairwise")
    assert len(user.widget.result.table) == 6
    user.set("Reference group", "large")
    assert [name.split()[-1] for name in user.widget.result.table.index] == [
        "large"
    ] * 3


@pytest.mark.parametrize("reference", ["the first group", "positive"])
def test_the_ratio_of_the_ip_panel_points_the_way_of_the_answer(reference):
    user = User("breast", test="ip")
    user.do(("Number of shuffles", "199"), ("Reference group", reference))
    top = "negative" if reference == "positive" else "positive"
    shaded = user.widget._answer.figure.axes[-1].patches[0].get_bbox().intervalx
    assert (shaded.prod() > 1) == (top == "negative")  # They live longer.
    user.set("Ratio to test (β0)", 2.5 if top == "negative" else 0.4)
    assert user.widget.result.pvalue > 0.5


def test_a_new_file_inherits_no_setting():
    user = uploading("adtte_two_params.csv")
    user.do("0 means the event", "Keep only 'OS'", ("End follow-up at", 5))
    user.upload("event_yn.csv", (TABLES / "event_yn.csv").read_bytes())
    assert (
        user.widget.result.to_dict()
        == uploading("event_yn.csv").widget.result.to_dict()
    )


def test_a_path_as_windows_copies_it():
    user, path = User(test="logrank"), TABLES / "event_yn.csv"
    user.set("Or open a file by its path", f'"{path}" ')
    assert user.widget.result.groups["subjects"].sum() == 30
    assert f"In use: the file “{path}”, with 30 rows" in user.reads()


def test_a_button_leads_to_a_folded_control():
    user = uploading("retinopathy.csv")
    user.click("Go to “Number of shuffles”")
    steps = user.widget.steps
    assert (steps.tabs.selected_index, steps.fold.selected_index) == (2, 0)


def test_a_role_is_offered_only_by_the_tests_that_support_it(monkeypatch):
    monkeypatch.setitem(CATALOGUE, "wt", replace(CATALOGUE["wt"], roles=()))
    user = User("veteran", test="logrank")
    user.set("Stratify by", "celltype")
    assert user.widget.steps.fold.titles == ("More settings (1 in use)",)
    user.set("Method", "W_T")
    assert "Stratify by" not in [each.description for each in user.controls()]
    assert "strata" not in user.widget.code and user.widget.steps.fold.titles == (
        "More settings",
    )
    user.set("Method", "Log-rank")
    assert "strata='celltype'" in user.widget.code
