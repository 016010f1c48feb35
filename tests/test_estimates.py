"""Hazard ratios, medians and survival at a time, against R and by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from expect import noted, raises
from scipy import optimize, stats

import survperm as sp
from survperm.app.cli import main

FROM_R = Path(__file__).with_name("from_r")
STUDIES = pd.read_csv(FROM_R / "studies.csv")
ESTIMATES = pd.read_csv(FROM_R / "estimates.csv")
COLUMNS = ("time", "event", "group")


@pytest.mark.parametrize("study", STUDIES["study"].unique().tolist())
def test_against_r(study):
    data = STUDIES[STUDIES["study"] == study].drop(columns="study")
    result = sp.hazard_ratio(*COLUMNS, data=data, strata="stratum")
    at = result.survival([2, 3.5])
    ours = {
        **dict(result.groups.items()),
        **dict(result.table.items()),
        "at_risk": at["at_risk"],
        "survival": at["survival"],
        "survival_low": at["low"],
        "survival_high": at["high"],
        "proportional_pvalue": [result.proportional_pvalue],
    }
    # R carries a curve on past its end, and gives no interval at 1 after a censoring.
    has_ended = ((at["at_risk"] == 0) & at["survival"].ne(0)).to_numpy()
    assert at["survival"][has_ended].isna().all()
    is_comparable = ~has_ended & at["survival"].ne(1).to_numpy()
    for what, rows in ESTIMATES[ESTIMATES["study"] == study].groupby("what"):
        kept = is_comparable if what.startswith("survival") else slice(None)
        expected = pytest.approx(rows["value"].to_numpy()[kept], 1e-5, nan_ok=True)
        assert np.array(ours[what], float)[kept] == expected, what


def log_likelihood(data, log_hazards):
    """Cox's partial likelihood, subject by subject, for data without ties."""
    score = data["group"].map(log_hazards).to_numpy(float)
    time = data["time"].to_numpy()
    return sum(
        score[i] - np.logaddexp.reduce(score[time >= time[i]])
        for i in np.flatnonzero(data["event"])
    )


def profile(data, fixed):
    """The likelihood with B's log ratio fixed, and C's at its best."""
    return -optimize.minimize_scalar(
        lambda c: -log_likelihood(data, {"A": 0, "B": fixed, "C": c}),
        bounds=(-30, 30),
        method="bounded",
    ).fun


@pytest.mark.parametrize("without_events", ["", "A", "B", "C"])
def test_profile_intervals(without_events):
    rng = np.random.default_rng(3)
    data = pd.DataFrame({"time": rng.random(24), "group": list("ABC") * 8})
    data["event"] = data["group"] != without_events
    row = sp.hazard_ratio(*COLUMNS, data=data, interval="profile").table.loc["B"]
    assert (row["estimate"] == row["low"] == 0) == (without_events == "B")
    assert (row["estimate"] == row["high"] == np.inf) == (without_events == "A")
    best = profile(data, np.log(np.clip(row["estimate"], 1e-9, 1e9)))
    for end in row[["low", "high"]]:
        if 0 < end < np.inf:
            deviance = 2 * (best - profile(data, np.log(end)))
            assert deviance == pytest.approx(3.841459, abs=1e-3)
    at_one = 2 * (best - profile(data, 0))
    assert row["pvalue"] == pytest.approx(stats.chi2.sf(at_one, 1), rel=1e-3)


def test_groups_that_cannot_be_compared():
    result = sp.hazard_ratio([1, 2, 3, 4], [0, 0, 1, 1], list("AABB"))
    assert np.isnan(result.estimate)
    assert (result.low, result.high, result.pvalue) == (0, np.inf, 1)
    assert "not estimable, because neither group" in " ".join(str(result).split())
    assert sp.hazard_ratio([1, 2, 3, 4], [0] * 4, list("ABAB")).to_html()


def test_another_reference_inverts_the_ratio(gastric):
    columns = ("time", "event", "treatment")
    usual = sp.hazard_ratio(*columns, data=gastric)
    other = sp.hazard_ratio(*columns, data=gastric, reference=usual.table.index[0])
    assert (other.estimate, other.low) == pytest.approx(
        (1 / usual.estimate, 1 / usual.high)
    )
    with raises("not_a_group", hint=" Did you mean 'chemotherapy'?"):
        sp.hazard_ratio(*columns, data=gastric, reference="chemoterapy")


def test_compare_and_pairwise_show_the_ratio(veteran):
    options = {"data": veteran, "n_resamples": 9}
    alone = sp.hazard_ratio("time", "event", "celltype", data=veteran).table
    assert sp.compare("time", "event", "celltype", **options).hazard_ratio.equals(alone)
    pairs = sp.pairwise_test("time", "event", "celltype", **options).table
    two = veteran[veteran["celltype"].isin(["adeno", "large"])]
    ratio = sp.hazard_ratio("time", "event", "celltype", data=two, reference="large")
    assert pairs.at["adeno vs large", "hazard_ratio"] == pytest.approx(ratio.estimate)


def test_rmst_says_how_many_reach_the_horizon():
    result = sp.rmst_test("time", "event", "edema", data=sp.load_dataset("pbc"), rng=1)
    assert result.at_risk == [10, 1]
    (note,) = noted(result, "few_at_horizon", at_risk=[10, 1])
    assert "edema = yes rests on 1 subject" in note.text()
    assert "edema = no" not in note.text()


@pytest.mark.parametrize("times", ["12", [], [-1], [np.nan], None, [[1, 2]]])
def test_bad_times(times):
    with raises("not_times", keyword="times"):
        sp.hazard_ratio([1, 2, 3, 4], [1] * 4, list("ABAB")).survival(times)


def test_survival_on_the_command_line(capsys):
    words = ["--dataset", "aml", "--test", "hazard_ratio", "--at", "12", "24", "200"]
    assert main([*words, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["survival"]
    assert [row["survival"] for row in rows[:3]] == [
        pytest.approx(10 / 11),
        pytest.approx(0.6136364),
        None,
    ]
    assert main(words) == 0 and "91% (51% to 99%)" in capsys.readouterr().out
