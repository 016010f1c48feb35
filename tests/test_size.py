"""Rates of false alarms, within 3.5 binomial standard errors of their true values."""

from functools import partial

import numpy as np
import pytest

import survperm as sp
from survperm.methods.combined.compare import combined_only, default_tests
from survperm.study.simulate import simulate


def check(scenario, tests, expected, trials=1000):
    table = sp.power(
        scenario, tests, n_simulations=trials, n_resamples=199, rng=1, workers=1
    )
    expected = np.broadcast_to(expected, len(table))
    assert not table["failed"].any()
    standard_error = np.sqrt(expected * (1 - expected) / trials)
    assert (np.abs(table["power"] - expected) <= 3.5 * standard_error).all(), table


def test_label_permutation_under_equal_censoring():
    check(
        sp.Scenario.named("wang", n=(8, 25), dropout=(0.02, 0.02)),
        ["logrank", "wt", "npc"],
        0.05,
    )


@pytest.mark.parametrize("dropout", [(0.04, 0.04), (0.1, 0), (0, 0.1)])
def test_compare(dropout):
    tests = partial(sp.compare, tests=combined_only(default_tests(2)), n_resamples=399)
    check(
        sp.Scenario.named("wang", n=(10, 50), dropout=dropout), tests, 0.05, trials=600
    )


def test_casanova_in_the_papers_unbalanced_layout():
    check(
        sp.Scenario.named("ditzhaus-exp", n="n2", censoring="medium"),
        sp.casanova_test,
        0.05,
    )


def test_wang_table_1():
    tests = {
        "asymptotic, less": partial(
            sp.logrank_test, method="asymptotic", alternative="less"
        ),
        "asymptotic, greater": partial(
            sp.logrank_test, method="asymptotic", alternative="greater"
        ),
        "numerator": partial(sp.logrank_test, studentize=False, alternative="less"),
        **{
            f"{s}, {side}": partial(sp.ip_test, scheme=s, alternative=side)
            for s in "TZ"
            for side in ("less", "greater")
        },
    }
    check(
        sp.Scenario.named("wang", n=(3, 120), dropout=(0, 0.04)),
        tests,
        [0.11, 0.027, 0.10] + [0.05] * 4,
        trials=1500,
    )


def test_the_interval_covers_a_ratio_of_two():
    def covers(trial, seed):
        result = sp.time_ratio(
            *trial, order=[2, 1], n_resamples=199, rng=seed, workers=1
        )
        return result.low <= 2 <= result.high

    scenario = sp.Scenario.named("wang-aft", n=(10, 15), dropout=(0, 0.04))
    assert np.mean(simulate(scenario, covers, 200, seed=1, workers=1)) == pytest.approx(
        0.95, abs=0.045
    )
