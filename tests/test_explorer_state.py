"""The explorer's state follows its data, and its buttons are safe to press."""

import pandas as pd
import pytest
from explorer_user import (
    TABLES,
    User,
    no_pictures,  # noqa: F401
)

import survperm as sp

pytestmark = pytest.mark.usefixtures("no_pictures")
PATH = "Or open a file by its path"
BY_FORMULA = ("How p is found", "by the large-sample formula")


def opening(name):
    return User(str(TABLES / name), test="logrank")


def subjects_and_events(user):
    assert user.widget.result, user.messages()
    return user.widget.result.groups[["subjects", "events"]].sum().tolist()


def test_a_second_file_starts_clean():
    user = opening("event_yn.csv")
    user.widget.method.value = "rmst"
    user.widget.controls["rmst"]["tau"].value = 36
    user.widget.controls["rmst"]["alternative"].value = "greater"
    user.widget.seed.value = 5
    user.set(PATH, str(TABLES / "cbio_pfs.csv"))
    fresh = opening("cbio_pfs.csv")
    assert user.widget.code == fresh.widget.code
    user.widget.method.value = fresh.widget.method.value = "rmst"
    assert user.widget.code == fresh.widget.code


def test_another_worksheet_starts_clean_and_is_named():
    user = opening("two_cohorts.xlsx")
    user.set("Worksheet", "Cohort A")
    user.do("2 means the event", BY_FORMULA)
    assert "the sheet “Cohort A” of the file" in user.reads()
    assert "the sheet 'Cohort A'" in user.widget.result.summary(details=True)
    user.set("Worksheet", "Cohort B")
    assert user.codes("error") == ["unclear_event_coding"]
    assert user.widget.steps.method.method.value == "auto"


def test_the_same_path_is_read_again(tmp_path):
    path, table = tmp_path / "trial.csv", pd.read_csv(TABLES / "event_yn.csv")
    user = User(b"", test="logrank")
    user.set(PATH, str(path))
    assert user.codes("error") == ["unreadable_path"]
    table.to_csv(path, index=False)
    user.set(PATH, str(path))
    user.do(BY_FORMULA)
    assert subjects_and_events(user)[0] == 30
    table.head(20).to_csv(path, index=False)
    user.set(PATH, str(path))
    assert subjects_and_events(user)[0] == 20 and "asymptotic" in user.widget.code


@pytest.mark.parametrize(
    ("names", "guess"),
    [
        (["survivin", "OS"], "OS"),
        (["survivin", "PSA_day30"], None),
        (["PSA_day30", "Days"], "Days"),
        (["OS_MONTHS", "PFS_MONTHS"], None),
        (["age", "days_to_death"], "days_to_death"),
        (["weekly dose", "futime"], "futime"),
    ],
)
def test_the_guess_at_the_time(names, guess):
    table = pd.DataFrame({name: [3.5, 8, 2, 9] for name in names})
    user = User(table.assign(died=[1, 0, 1, 1], arm=list("aabb")), test="logrank")
    assert user.widget.columns.guessed.get("time") == guess


def test_a_time_and_an_event_of_different_endpoints_are_not_guessed():
    columns = {"OS_days": [3, 8, 2, 9], "PFS": [1, 0, 1, 1], "arm": list("aabb")}
    assert User(pd.DataFrame(columns)).widget.columns.guessed == {"group": "arm"}


def test_a_date_of_death_in_place_of_a_status():
    table = sp.read_table(TABLES / "error_cells.xls", na_values="#REF!")
    user = User(table, test="logrank")
    user.do("Use these dates", "A value in 'died' means the event")
    assert subjects_and_events(user) == [len(table), table["died"].count()]


def test_the_end_of_the_study():
    user = opening("germination.csv")
    user.do(("Follow-up is given as", "start and end dates"), ("Start date", "sown"))
    user.do(("End date", "sprouted"), "Go to “End of the study”")
    user.do(("End of the study", "2024-04-22"), BY_FORMULA)
    user.click("A value in 'sprouted' means the event")
    assert subjects_and_events(user) == [60, 42]
    assert user.widget.result.pvalue == pytest.approx(0.00794, rel=1e-3)


def test_numbers_still_alive():
    user = opening("survivors_per_day.csv")
    user.do("Take each column as a group", ("Reference group", "infected"))
    assert subjects_and_events(user) == [40, 21]


@pytest.mark.parametrize(("rare", "common"), [("b", "B"), ("B", "b")])
def test_the_first_button_mends_the_rarer_label(rare, common):
    arms = ["a"] * 5 + [common] * 6 + [rare]
    user = User(pd.DataFrame({"time": range(12), "event": 1, "arm": arms}))
    assert f"{common!r} (6 rows)" in user.messages()[0]
    mends = [caption for caption in user.buttons() if caption.startswith("Count")]
    assert mends[0] == f"Count {rare!r} as {common!r}"


def test_each_endpoint_has_a_button_and_none_counts_twice():
    user = opening("adtte_two_params.csv")
    user.do("0 means the event", ("Subject identifier", "USUBJID"))
    assert {"Keep only 'OS'", "Keep only 'PFS'"} <= user.buttons().keys()
    assert "Count each subject once" not in user.buttons()
    user.click("Keep only 'PFS'")
    assert subjects_and_events(user)[0] == 20


def test_the_menu_shows_the_method_in_use():
    user = User(
        sp.load_dataset("gastric").assign(age=range(90)), group="age", test="rmst"
    )
    user.set("Cut the numbers", "at the best cut")
    assert user.control("Method").label == "The best cut"
    user.set("Cut the numbers", "at the median")
    assert user.control("Method").value == "rmst"
