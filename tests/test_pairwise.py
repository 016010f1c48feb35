"""Many pairs: resamples, memory, Benjamini–Hochberg, and what the summary says."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from expect import noted, raises
from scipy import stats

import survperm as sp
from survperm.base.notices import setting
from survperm.engine.combine import PAIR_ADJUSTMENTS

COLUMNS = ("time", "event", "group")


def one_dies_fast(groups, n=15):
    survival = [stats.expon(scale=0.001), *[stats.expon()] * (groups - 1)]
    return sp.Scenario(n, survival).sample(rng=1)


def pairwise(data, **options):
    return sp.pairwise_test(*COLUMNS, data=data, rng=1, **options)


def said(result):
    return result.to_dict()["summary"]


@pytest.fixture
def cells(veteran):
    return veteran.rename(columns={"celltype": "group"})


@pytest.fixture(scope="module")
def many():
    return pairwise(one_dies_fast(34))


def test_many_groups_find_the_one_that_differs(many):
    rejected = many.table[many.table["adjusted"] <= 0.05]
    assert (rejected["first"] == 1).sum() == 33
    assert f"in {len(rejected)} of 561 pairs" in said(many)
    shown = many._summary().tables[""]
    assert len(shown) == 10 and all(pair.endswith(" vs 1") for pair in shown.index)
    assert "These are the 10 pairs with the smallest p." in many.summary()
    assert not noted(many, "too_few_resamples") + noted(many, "few_assignments")


@pytest.mark.parametrize("second", [2, 3])
def test_a_pair_of_many_is_its_own_test(many, second):
    first = second - 1
    name, data = f"{first} vs {second}", one_dies_fast(34)
    alone = sp.logrank_test(
        *COLUMNS,
        data=data[data["group"].isin([first, second])],
        n_resamples=many.table.at[name, "n_resamples"],
        rng=1,
    )
    assert many.table.at[name, "pvalue"] == alone.pvalue
    np.testing.assert_array_equal(many[name].null_distribution, alone.null_distribution)
    assert len(many[name].plot(null=True).axes) == len(alone.plot(null=True).axes)


def test_many_null_distributions_are_not_kept(many):
    stored = pickle.dumps(many)
    assert len(stored) < 561 * 9999 * 8 / 10
    assert len(pickle.loads(stored)["2 vs 3"].null_distribution) == 9999


def test_a_pair_is_not_repeated_with_options_that_have_changed():
    scores = [1, 2]
    result = pairwise(one_dies_fast(3), scores=scores, n_resamples=2_000_000)
    scores.reverse()
    with raises("pair_not_repeatable"):
        result["1 vs 2"]


def test_a_doubled_tail_needs_more_resamples_sooner():
    data = one_dies_fast(24)  # 276 pairs
    assert pairwise(data).n_resamples == 9999
    doubled = pairwise(data, test="ip", n_imputations=10)
    assert doubled.table.at["1 vs 2", "adjusted"] <= 0.05


def test_a_control_makes_fewer_pairs():
    result = pairwise(one_dies_fast(34), control=1)
    assert result.n_resamples == 9999
    assert (result.table["adjusted"] <= 0.05).all()


def with_99(*data, **options):
    return sp.logrank_test(*data, n_resamples=99, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"n_resamples": 99},
        {"test": partial(sp.logrank_test, n_resamples=99)},
        {"test": with_99},
    ],
)
def test_too_few_resamples_are_kept_and_noted(options):
    result = pairwise(one_dies_fast(4), **options)
    assert result.n_resamples == 99
    (note,) = noted(result, "too_few_resamples", pairs=6)
    assert note.remedies == [setting(n_resamples=9999)]


def test_the_usual_number_is_kept_if_the_user_chose_it():
    result = pairwise(one_dies_fast(33), n_resamples=9999)
    assert result.table["adjusted"].min() == pytest.approx(528 / 10_000)
    assert noted(result, "too_few_resamples", pairs=528)


@pytest.mark.parametrize(("n", "can_reject"), [(4, False), (5, True)])
def test_groups_that_are_too_small(n, can_reject):
    result = pairwise(one_dies_fast(4, n))  # 6 × 2/70 > 0.05 > 6 × 2/252
    assert (result.table["adjusted"] <= 0.05).any() == can_reject
    assert bool(noted(result, "few_assignments")) != can_reject


def test_the_explorer_and_power_leave_the_resamples_open():
    widget = sp.explore(one_dies_fast(33), *COLUMNS, test="pairwise")
    assert widget.result.table.at["1 vs 2", "adjusted"] <= 0.05
    scenario = sp.Scenario(15, [stats.expon(scale=0.001), *[stats.expon()] * 10])
    table = sp.power(scenario, sp.pairwise_test, n_simulations=3, rng=1, workers=1)
    assert table.at["pairwise_test: 1 vs 2", "power"] == 1


def test_benjamini_hochberg_against_r():
    pvalues = np.array([0.01, 0.04, 0.03, 0.03, 0.2, 1, 0.0005, 0.9, 0.041])
    # From R's p.adjust(pvalues, "BH").
    in_r = [0.045, 0.0615, 0.0615, 0.0615, 0.25714285714285717, 1, 0.0045, 1, 0.0615]
    np.testing.assert_allclose(PAIR_ADJUSTMENTS["bh"](pvalues), in_r, rtol=1e-14)


@pytest.mark.parametrize("name", ["bh", "BH", "fdr", "benjamini-hochberg"])
def test_benjamini_hochberg_by_any_name(cells, name):
    result = pairwise(cells, adjust=name)
    expected = stats.false_discovery_control(result.table["pvalue"])
    np.testing.assert_allclose(result.table["adjusted"], expected)
    assert result.adjust == "bh"
    assert "controls the false discovery rate" in said(result)


def test_rmst_shows_each_horizon(cells):
    result = pairwise(cells, test="rmst")
    last = cells.groupby("group", observed=True)["time"].max()
    expected = [
        min(last[row.first], last[row.second]) for row in result.table.itertuples()
    ]
    assert list(result.table.columns[-5:-3]) == ["adjusted", "tau"]
    assert list(result.table["tau"]) == expected
    assert "its own τ" in said(result)
    assert "own horizon" in result.to_html()
    assert "up to τ = 100." in said(pairwise(cells, test="rmst", tau=100))


@pytest.mark.parametrize(
    ("options", "claim"),
    [
        ({}, "the hazard is lower in a than in b"),
        ({"test": "maxcombo"}, "the hazard is lower in a than in b"),
        ({"test": "rmst"}, "the restricted mean is higher in a than in b"),
        ({"test": "ip", "at": 0.5}, "survival at time 0.5 is higher in a than in b"),
        ({"test": "time_ratio"}, "the time ratio of a to b is higher than 1"),
        ({"test": "npc"}, "a lower weighted hazard in a than in b"),
    ],
)
def test_one_sided_tests_state_the_direction_that_they_find(options, claim):
    run = partial(pairwise, one_dies_fast(2), n_resamples=199, **options)
    less, greater = run(alternative="less"), run(alternative="greater")
    assert less.table["adjusted"].item() <= 0.05 < greater.table["adjusted"].item()
    assert list(less._summary().tables[""].index) == ["2 vs 1"]  # b dies fast
    assert claim in said(less)
    assert claim not in said(greater)


@pytest.mark.parametrize("options", [{"weight": "crossing"}, {"scores": [2, 1]}])
def test_no_claim_about_the_hazard_if_the_sign_may_turn(options):
    result = pairwise(one_dies_fast(3), alternative="less", **options)
    assert "one-sided" in said(result)
    assert "the hazard is" not in said(result)


def test_a_difference_that_is_not_one_of_survival():
    same = sp.Scenario(40, stats.expon()).sample(rng=1)
    ratio = pairwise(same, test="time_ratio", null_ratio=5, n_resamples=199)
    assert ratio.table["adjusted"].item() <= 0.05
    assert list(ratio._summary().tables[""].index) == ["2 vs 1"]
    assert "a time ratio other than 0.2" in said(ratio)
    assert "in censoring" in pairwise(same, test="npc").to_dict()["summary"]


def test_follow_up_is_seldom_said_to_differ_by_chance():
    def says_so(censoring, seed):
        data = sp.Scenario([30] * 8, stats.expon(), censoring).sample(seed)
        return bool(noted(pairwise(data, n_resamples=9), "unequal_follow_up"))

    equal = [stats.expon()] * 8
    assert pd.Series([says_so(equal, seed) for seed in range(40)]).mean() <= 0.15
    assert says_so([stats.expon(scale=0.1), *equal[1:]], seed=0)
