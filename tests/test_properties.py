"""Invariants that every test must keep, and the behaviour of every result."""

import dataclasses
import json
import pickle
from functools import partial

import numpy as np
import plain
import pytest
from expect import raises
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import survperm as sp
from survperm.methods.catalogue import CATALOGUE, runnable_tests

TESTS = {name: CATALOGUE[name].function for name in runnable_tests()}
EVERY = {
    **TESTS,
    "independent": partial(sp.npc_test, censoring="independent"),
    "pairwise": sp.pairwise_test,
}
BY_RANK = [
    name for name in EVERY if name not in ("time_ratio", "rmst", "compare", "pairwise")
]
seeds = st.integers(0, 10**6)


def run(name, time, event, group, **options):
    result = EVERY[name](time, event, group, n_resamples=99, rng=1, **options)
    return result.statistic, result.pvalue


@pytest.mark.parametrize("name", BY_RANK)
@given(seeds)
def test_row_order_names_and_monotone_transformations(name, seed):
    time, event, group, stratum = plain.random_data(seed, strata=2)
    rows = np.random.default_rng(seed).permutation(len(time))
    changed = run(
        name,
        np.exp(3 * time)[rows],
        event[rows],
        np.array(["x", "y"])[group[rows]],
        strata=stratum[rows],
    )
    assert changed == run(name, time, event, group, strata=stratum)


@pytest.mark.parametrize(
    "name", [name for name in EVERY if name not in ("time_ratio", "pairwise")]
)
@given(seeds)
def test_swapping_the_groups(name, seed):
    data = plain.random_data(seed)[:3]
    (statistic, p), (swapped, same_p) = run(name, *data), run(name, *data, order=[1, 0])
    assert same_p == p
    assert swapped == pytest.approx(
        -statistic if name in ("logrank", "ip", "rmst") else statistic, abs=1e-9
    )


@pytest.mark.parametrize(
    "name",
    ["logrank", "ip", "time_ratio", "rmst", "maxcombo", "renyi", "npc", "independent"],
)
def test_greater_means_that_the_first_group_survives_longer(name):
    data = np.r_[11:21, 1:11] + np.tile([0, 5], 10), np.ones(20), [0] * 10 + [1] * 10
    assert (
        run(name, *data, alternative="greater")[1]
        < 0.05
        < 0.5
        < run(name, *data, alternative="less")[1]
    )


@pytest.mark.parametrize("scores", [[0, 1], [5, 2], {1: 3, 0: 1}])
@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_a_trend_over_two_groups_is_the_two_group_test(scores, method):
    data, options = (
        plain.random_data(1)[:3],
        {"alternative": "greater", "method": method},
    )
    assert run("logrank", *data, scores=scores, **options)[1] == pytest.approx(
        run("logrank", *data, **options)[1]
    )


AWKWARD = {
    "time zero": ([0, 0, 1, 2, 0, 3], [1, 0, 1, 1, 1, 0], "aaabbb"),
    "all at zero": ([0] * 4, [1, 0, 1, 1], "aabb"),
    "a group of one": ([5, 1, 2, 3, 7], [1, 1, 0, 1, 1], "abbbb"),
    "two subjects": ([1, 2], [1, 1], "ab"),
    "a group without events": ([1, 4, 6, 2, 3, 5], [0, 0, 0, 1, 1, 1], "aaabbb"),
    "censored before the first event": ([1, 2, 3, 4, 5], [0, 0, 1, 1, 1], "aabbb"),
    "one time": ([3] * 6, [1] * 6, "aaabbb"),
    "no events": ([1, 2, 3, 4, 5, 6], [0] * 6, "aaabbb"),
}


@pytest.mark.parametrize("name", EVERY)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_get_a_valid_answer(name, case):
    time, event, group = AWKWARD[case]
    result = EVERY[name](time, event, list(group), n_resamples=99, rng=1)
    p = result.table["adjusted"].item() if name == "pairwise" else result.pvalue
    assert 0 < p <= 1 and "nan" not in result.summary()
    json.dumps(result.to_dict(), allow_nan=False)
    if case == "no events":
        assert p == 1 and "no_events" in [notice.code for notice in result.notices]
    if case in ("no events", "all at zero"):
        assert result.plot(null=True).render("png").startswith(b"\x89PNG")


def test_a_group_censored_before_the_first_event_has_no_degree_of_freedom():
    time, event, group = (
        np.arange(1, 10),
        np.arange(9) > 1,
        np.array([2, 2, 0, 0, 1, 0, 1, 1, 1]),
    )
    three, two = (
        sp.logrank_test(time[s], event[s], group[s], method="asymptotic")
        for s in (slice(None), slice(2, None))
    )
    assert three.df == 1 and three.pvalue == pytest.approx(two.pvalue)


@pytest.mark.parametrize("name", EVERY)
def test_the_result_object(name, gastric):
    result = EVERY[name](
        "time", "event", "treatment", data=gastric, n_resamples=199, rng=4
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0
    assert pickle.loads(pickle.dumps(result)).to_dict() == json.loads(
        json.dumps(result.to_dict(), allow_nan=False)
    )
    assert result.groups.iloc[:, :4].to_numpy().tolist() == [
        [45, 43, 2, 499],
        [45, 39, 6, 254],
    ]  # as R's survfit prints them
    assert result.seed == 4 and "1 counted as an event" in " ".join(str(result).split())
    assert (
        isinstance(result.plot(), Figure)
        and "<table" in result._repr_html_()
        and "Methods" in result.to_html()
    )


def test_compare_reports_each_tests_own_result(veteran):
    options = {"data": veteran, "strata": "celltype", "n_resamples": 499, "rng": 1}
    run_one = {
        name: partial(test, "time", "event", "treatment", **options)
        for name, test in TESTS.items()
    }
    table = run_one["compare"]().table
    for name in table.index[table["combined"]]:
        own = (
            run_one[name] if name in TESTS else partial(run_one["logrank"], weight=name)
        )
        assert table.loc[name, "pvalue"] == own(resampling="ip_t").pvalue
    outside = [
        run_one["ip"]().pvalue,
        run_one["ip"](scheme="Z").pvalue,
        *run_one["npc"]().partial["pvalue"],
    ]
    assert table.loc[~table["combined"], "pvalue"].tolist() == outside
    assert (
        table["combined"].sum() == 9
        and table.loc[~table["combined"], "adjusted"].isna().all()
    )
    assert "not proof of equality" in run_one["compare"]().to_dict()["summary"]


def test_compare_with_more_groups(veteran):
    result = sp.compare("time", "event", "celltype", data=veteran, rng=1)
    assert (
        list(result.table.index)
        == ["logrank", "gehan", "fh(0,1)", "casanova", "ip_t", "ip_z"]
        and result.pvalue < 0.01
    )
    with raises("more_than_two_groups", tests=["wt"]):
        sp.compare("time", "event", "celltype", data=veteran, tests=["wt"])


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("method", ["auto", "montecarlo", "asymptotic"])
@given(seeds)
def test_the_rmst_interval_excludes_zero_when_the_test_rejects(
    alternative, method, seed
):
    result = sp.rmst_test(
        *plain.random_data(seed, n=12, times=20)[:3],
        alternative=alternative,
        method=method,
        confidence_level=0.7,
        n_resamples=999,
        rng=1,
    )
    if result.standard_error:
        assert (result.pvalue <= 0.3) == (result.low > 1e-9 or result.high < -1e-9)


def test_npc_without_early_censoring_is_the_test_on_events():
    data = [1, 2, 3, 4, 5, 6, 6, 6], [1, 1, 1, 1, 1, 0, 0, 1], [0, 0, 1, 0, 0, 1, 1, 1]
    result = sp.npc_test(*data, combine="fisher", censoring_at_risk="all")
    assert (
        result.pvalue
        == result.partial.loc["events", "bonferroni"]
        == sp.logrank_test(*data).pvalue
    )
