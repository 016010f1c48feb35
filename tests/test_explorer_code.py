"""The code that the explorer shows, run as it stands with no other variable."""

import numpy as np
import pandas as pd
import pytest
from explorer_user import (
    TABLES,
    User,
    no_pictures,  # noqa: F401
)
from test_explorer import ROUTES, uploading

import survperm as sp

pytestmark = pytest.mark.usefixtures("no_pictures")
ODD_NAMES = ['it\'s "time"', "event\\n", "'); print('x", "<b>cell`type</b> $5 $6", 7]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_repeats(user, code=None):
    assert user.widget.result is not None, user.widget.error
    names = {}
    exec(code or user.code(), names)
    repeated, shown = names["result"].to_dict(), user.widget.result.to_dict()
    # In code, `replace` speaks for itself.
    corrected = [
        str(n) for n in user.widget.result.notices if n.code == "label_corrected"
    ]
    for field in ("notes", "preparation"):
        shown[field] = [text for text in shown[field] if text not in corrected]
    assert repeated == shown


def test_a_bundled_study():
    assert_repeats(User("aml"))


def test_a_path_works_from_another_folder(tmp_path, monkeypatch, gastric):
    gastric.to_csv("it's here.csv", index=False)
    user = User("it's here.csv", test="wt")
    monkeypatch.chdir(tmp_path.parent)
    assert_repeats(user)


@pytest.mark.parametrize("name", ROUTES)
def test_an_upload(name):
    user = uploading(name)
    user.do(*ROUTES[name][0])
    assert_repeats(user)


def test_a_dataframe_with_odd_names(veteran):
    data = veteran.set_axis(ODD_NAMES, axis=1)
    user = User(data, *ODD_NAMES[:3], test="logrank")
    user.do(("Stratify by", ODD_NAMES[3]), ("End follow-up at", 300))
    assert_repeats(user)
    assert "<b>" not in user.widget.snippet.value + user.widget.source.preview.value


def test_a_dataframe_with_dates_gaps_and_categories():
    data = sp.read_table(TABLES / "dates_and_marker.xlsx").copy()
    data["Arm"] = pd.Categorical(data["Arm"], ["Placebo", "Drug 10 mg"])
    data["Status"] = data["Status"].astype("Int64").mask(data.index == 3)
    data["band"] = pd.cut(data["Age"], 3)
    data["wait"] = data["Date last seen"] - data["Date of surgery"]
    data.loc[5, ["CA-125", "Date last seen"]] = np.inf, pd.NaT
    data.index += 100
    user = User(data, test="logrank")
    user.do("Use these dates", "Leave out incomplete rows", ("Stratify by", "band"))
    assert_repeats(user)


def test_a_later_change_to_the_dataframe_changes_nothing(veteran):
    data = veteran.head(100).copy()
    user = User(data, test="logrank")
    data["time"] = 1
    user.set("Random seed", 2)
    assert_repeats(user)


def test_long_code_can_be_saved(gastric):
    data = gastric.join(pd.DataFrame(np.zeros((90, 500))).add_prefix("gene"))
    user = User(data, test="logrank")
    assert "too long to show" in user.reads()
    assert_repeats(user, user.download("Save code").decode())
