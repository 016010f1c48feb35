"""The restricted mean and survival at a time: their horizon, and tiny strata."""

from pathlib import Path

import numpy as np
import pandas as pd
import plain
import pytest
from expect import noted
from scipy.stats import expon, uniform

import survperm as sp

# The Diabetic Retinopathy Study (Huster, Brookmeyer and Self 1989, Biometrics 45:145),
# from R's survival package (LGPL). Each patient has a treated and an untreated eye.
EYES = pd.read_csv(Path(__file__).with_name("tables") / "retinopathy.csv")
PAIRS = {"data": EYES, "strata": "patient", "rng": 1}
COLUMNS = ("time", "event", "eye")


def test_pairs_get_the_estimate_of_the_whole_groups():
    (treated, _), (untreated, _) = (
        plain.area(eye["time"].to_numpy(), eye["event"].to_numpy(bool), 60)
        for _, eye in EYES.groupby("eye")
    )
    result = sp.rmst_test(*COLUMNS, tau=60, **PAIRS)
    assert result.means == pytest.approx([treated, untreated])
    assert result.pvalue == 0.0001 and noted(result, "curves_of_whole_groups")

    unpaired = sp.rmst_test(*COLUMNS, tau=60, method="asymptotic", **PAIRS)
    assert (unpaired.low, unpaired.high) == pytest.approx((5.7, 14.5), abs=0.05)
    assert unpaired.low < result.low < result.high < unpaired.high


def test_compare_and_survival_at_a_time_do_the_same():
    together = sp.compare(*COLUMNS, **PAIRS)
    unpaired = sp.rmst_test(*COLUMNS, data=EYES, method="asymptotic")
    assert together.rmst["estimate"] == pytest.approx(unpaired.estimate)
    assert together.table.at["rmst", "statistic"] == pytest.approx(unpaired.statistic)
    paired = sp.ip_test(*COLUMNS, at=48, **PAIRS)
    assert paired.survival_at == pytest.approx(
        sp.ip_test(*COLUMNS, data=EYES, at=48, n_resamples=1).survival_at
    )
    for result in (together, paired):
        assert noted(result, "curves_of_whole_groups")


def test_uneven_tiny_strata_get_a_warning_and_lone_ones_are_left_out():
    time, event = np.arange(1, 12), np.ones(11)
    group, stratum = list("AAABABBBAAA"), [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3]
    result = sp.rmst_test(time, event, group, strata=stratum, tau=20)
    assert result.means == pytest.approx([(1 + 2 + 3 + 5) / 4, (4 + 6 + 7 + 8) / 4])
    assert noted(result, "unbalanced_strata")


def test_large_strata_keep_their_own_curves_and_say_where_they_end():
    time, group, stratum = np.arange(1.0, 41), np.arange(40) % 2, np.arange(40) // 20
    event = time != 19  # the last of group 0 in the first stratum is censored
    names = np.array(["north", "south"])[stratum]
    result = sp.rmst_test(time, event, group, strata=names, tau=30, n_resamples=9)
    by_hand = plain.rmst((time, event, group, stratum), tau=30)
    assert result.statistic == pytest.approx(by_hand)
    (note,) = noted(result, "curve_carried_on")
    assert (note.facts["strata"], note.facts["total"]) == (["north"], 2)


@pytest.mark.parametrize("resampling", ["labels", "ip_t", "ip_z"])
@pytest.mark.parametrize("strata", [1, 2, 8])
def test_a_row_for_every_time_changes_no_other_tests_resamples(resampling, strata):
    time, event, group, stratum = plain.random_data(5, n=60, strata=strata, times=50)
    event = event & (time < 30)  # every stratum ends in a run of censorings
    options = {"strata": stratum, "resampling": resampling, "rng": 2}
    tests = ["logrank", "wt"]
    alone = sp.compare(time, event, group, tests=tests, **options).table
    beside = sp.compare(time, event, group, tests=[*tests, "rmst"], **options).table
    assert beside["pvalue"][:2].tolist() == alone["pvalue"].tolist()
    assert (
        beside.at["rmst", "pvalue"]
        == sp.rmst_test(time, event, group, **options).pvalue
    )


def test_random_labels_reach_the_censored_tail_evenly():
    time, event = np.arange(1, 13), [1, 1, 1, 0, 0, 0] * 2
    arguments = {"group": [0, 1, 1] * 4, "strata": [0] * 6 + [1] * 6}
    time = np.where(time > 6, time - 6.5, time)
    exact = sp.rmst_test(time, event, **arguments)
    drawn = sp.rmst_test(
        time, event, **arguments, method="montecarlo", n_resamples=10**5, rng=1
    )
    values, counts = np.unique(exact.null_distribution.round(8), return_counts=True)
    shares = (drawn.null_distribution.round(8) == values[:, None]).mean(axis=1)
    np.testing.assert_allclose(shares, counts / counts.sum(), atol=0.006)


def test_the_size_with_the_default_horizon():
    null = sp.Scenario([10, 50], expon(scale=25), uniform(12, 48))
    size = sp.power(
        null, ["rmst"], n_simulations=6000, n_resamples=199, rng=1, workers=1
    )
    assert 0.04 < size.at["rmst", "power"] < 0.06
