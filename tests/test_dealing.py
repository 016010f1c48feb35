"""Dealing an imputation gives the risk tables that trying every permutation gives."""

import itertools
from collections import Counter

import numpy as np
import plain
import pytest
from scipy import stats

import survperm as sp
from survperm.engine.resamplers.deal_imputed import (
    dealt_subjects_block,
    dealt_times_block,
)
from survperm.engine.resamplers.impute import imputations, list_subjects
from survperm.engine.resamplers.resampler import ImputedTimes
from survperm.engine.risk import all_groups, risk_table
from survperm.engine.runtime.kernel import Workspace, seed_keys
from survperm.inputs.reading import make_sample

DEAL = {"ip_t": dealt_times_block, "ip_z": dealt_subjects_block}


def every_table(table, subjects, times, limits, scheme):
    """How many of the permutations within strata give each risk table."""
    strata = [range(*ends) for ends in itertools.pairwise(subjects.bounds)]
    tables = Counter()
    for orders in itertools.product(*map(itertools.permutations, strata)):
        counts = np.zeros((2, *table.at_risk.shape), int)
        for first_row, seats, order in zip(table.starts, strata, orders):
            for seat, subject in zip(seats, order):
                group = subjects.group[seat]
                limit = limits[group, subject if scheme == "ip_z" else seat]
                leaves = min(times[subject], limit)
                counts[0, group, first_row : leaves + 1] += 1
                counts[1, group, leaves] += times[subject] <= limit
        tables[tuple(counts.ravel())] += 1
    return tables


@pytest.mark.parametrize("scheme", DEAL)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "k", "strata"), [(7, 2, 1), (6, 3, 1), (8, 2, 2)])
def test_against_enumeration_with_ties(scheme, seed, n, k, strata):
    *data, stratum = plain.random_data(seed, n=n, k=k, strata=strata, times=4)
    table = risk_table(make_sample(*data, strata=stratum), every_time=seed == 0)
    subjects, keys, draws = list_subjects(table), seed_keys(seed), 20_000
    (times,), (limits,) = imputations(subjects, scheme == "ip_z", keys, np.zeros(1))
    ways = every_table(table, subjects, times, limits, scheme)

    block = DEAL[scheme](Workspace(), table, subjects, keys, 0, np.zeros(draws, int))
    counts = np.stack(all_groups(block))
    seen = Counter(map(tuple, counts.reshape(-1, draws).T.tolist()))
    assert set(seen) <= set(ways)
    assert np.array_equal(block.pooled.at_risk, counts[0].sum(axis=0))
    assert np.array_equal(block.pooled.events, counts[1].sum(axis=0))
    expected = np.array(list(ways.values())) * draws / ways.total()
    assert stats.chisquare([seen[key] for key in ways], expected).pvalue > 1e-4


def null_of(data, scheme, test=sp.logrank_test, **options):
    time, event, group, stratum = data
    result = test(
        time, event, group, strata=stratum, resampling=scheme, rng=1, **options
    )
    return result.null_distribution


@pytest.mark.parametrize("scheme", DEAL)
@pytest.mark.parametrize("k", [2, 3])
def test_threads_blocks_and_names_change_nothing(scheme, k, monkeypatch):
    data = time, event, group, stratum = plain.random_data(4, n=60, k=k, strata=2)
    usual = null_of(data, scheme, workers=1)
    renamed = null_of((time, event, -group, stratum), scheme)
    np.testing.assert_allclose(np.abs(renamed), np.abs(usual), atol=1e-9)

    monkeypatch.setattr(ImputedTimes, "lanes", lambda *_: 37)
    assert np.array_equal(null_of(data, scheme, workers=2), usual)


@pytest.mark.parametrize("scheme", DEAL)
def test_a_row_for_every_time_changes_no_resample(scheme):
    data = plain.random_data(6, n=50, times=40)[:3]
    options = {"resampling": scheme, "rng": 1}
    beside_rmst = sp.compare(*data, tests=["logrank", "rmst"], **options)
    alone = sp.logrank_test(*data, **options)
    assert beside_rmst.table.at["logrank", "pvalue"] == alone.pvalue
