"""What a result says must be true of data that were made to catch it out."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from expect import noted
from scipy.stats import expon

import survperm as sp
from survperm import PiecewiseHazard, Scenario
from survperm.base.notices import setting

COLUMNS = "time", "event", "group"
LOWER_HAZARD = "the hazard is lower in group 1 than in group 2"

# Group 1 has the cumulative hazard 0.475 + t/2 from 0.05 on, and group 2 has t. So
# group 1 has the lower curve until 0.95, which is after the end of follow-up.
WORSE_THROUGHOUT = Scenario(
    500, [PiecewiseHazard([0.05], [10, 0.5]), PiecewiseHazard([], [1])], censoring=0.9
)
FIRST_IS_WORSE = Scenario(60, [expon(scale=0.4), expon()], censoring=2)
FIRST_IS_BETTER = Scenario(60, [expon(), expon(scale=0.4)], censoring=2)


def run(test, data, **options):
    return test(*COLUMNS, data=data, **{"n_resamples": 199, "rng": 1, **options})


def said(result):
    return result.to_dict()["summary"]


def trials(scenario, count=5):
    return [scenario.sample(seed) for seed in range(count)]


def rejections(test, scenario, count=5, **options):
    results = [run(test, data, **options) for data in trials(scenario, count)]
    rejected = [result for result in results if result.pvalue <= 0.05]
    assert rejected
    return rejected


def after_the_start(rows):
    return rows["time"] > 0.05


LATE_TESTS = {
    "maxcombo": sp.maxcombo_test,
    "late": partial(sp.logrank_test, weight="fh(0,1)"),
    "polynomial": partial(sp.logrank_test, weight=np.polynomial.Polynomial([0, 0, 1])),
    "function": partial(sp.logrank_test, weight=after_the_start),
    "ip": partial(sp.ip_test, weight="fh(0,2)"),
    "renyi": partial(sp.renyi_test, weight="fh(0,2)"),
}


@pytest.mark.parametrize("test", LATE_TESTS.values(), ids=LATE_TESTS)
@pytest.mark.parametrize("sides", [("greater", [1, 2]), ("less", [2, 1])])
def test_a_late_advantage_is_not_called_longer_survival(test, sides):
    alternative, order = sides
    for result in rejections(
        test, WORSE_THROUGHOUT, alternative=alternative, order=order
    ):
        assert f"{LOWER_HAZARD} in part of follow-up" in said(result)
        assert "survival is" not in said(result)


@pytest.mark.parametrize("weight", ["logrank", "gehan", "peto", "fh(1,0)"])
def test_a_weight_that_never_rises_may_speak_of_survival(weight):
    test = partial(sp.logrank_test, weight=weight, alternative="greater")
    assert all(run(test, data).pvalue > 0.05 for data in trials(WORSE_THROUGHOUT))
    for result in rejections(test, FIRST_IS_BETTER):
        assert "survival is longer in group 1 than in group 2" in said(result)


def test_renyi_can_favour_each_group_in_turn():
    hazards = [PiecewiseHazard([0.2], [0.2, 3]), PiecewiseHazard([], [1])]
    data = Scenario(1000, hazards).sample(1)
    for alternative in ("greater", "less"):
        result = run(sp.renyi_test, data, alternative=alternative)
        assert result.pvalue <= 0.05 and "in part of follow-up" in said(result)


@pytest.mark.parametrize(
    "test",
    [
        partial(sp.logrank_test, weight="crossing"),
        partial(sp.ip_test, weight="crossing"),
        partial(sp.maxcombo_test, weights=["logrank", "crossing"]),
    ],
)
def test_a_negative_weight_rewards_a_hazard_that_is_never_lower(test):
    hazards = [PiecewiseHazard([0.7], [1, 6]), PiecewiseHazard([], [1])]
    for result in rejections(test, Scenario(200, hazards), alternative="greater"):
        assert "or higher where it is negative" in said(result)


def test_a_weighted_excess_is_not_called_a_plain_one():
    data = WORSE_THROUGHOUT.resized(10_000).sample(1)
    plain = run(sp.logrank_test, data)
    late = run(sp.logrank_test, data, weight="fh(0,2)")
    assert "There were more events than expected in group 1." in said(plain)
    assert "stresses, there were more events than expected in group 2" in said(late)
    for result in rejections(sp.logrank_test, FIRST_IS_WORSE):
        assert "There were more events than expected in group 1." in said(result)


EARLY_GAIN = Scenario(200, [PiecewiseHazard([0.3], [0.1, 4]), PiecewiseHazard([], [1])])


def test_one_time_or_horizon_does_not_speak_for_all():
    for result in rejections(sp.ip_test, EARLY_GAIN, at=0.3, alternative="greater"):
        assert "survival at time 0.3 is higher in group 1 than in group 2" in said(
            result
        )
    for result in rejections(sp.rmst_test, EARLY_GAIN, tau=0.3, alternative="greater"):
        assert "the mean up to time 0.3 is longer in group 1 than in group 2" in said(
            result
        )


def test_a_users_statistic_speaks_only_for_itself():
    def events_in_first(time, event, group):
        return event[group == 1].sum()

    test = partial(sp.ip_test, statistic=events_in_first)
    for result in rejections(test, FIRST_IS_WORSE, 2, alternative="greater"):
        assert "your statistic is larger" in said(result)
    opposite = run(test, FIRST_IS_WORSE.sample(0), alternative="less")
    assert opposite._leans_the_other_way


def test_a_trend_need_not_hold_at_every_step():
    best_in_the_middle = Scenario(100, [expon(), expon(scale=2), expon(scale=0.3)])
    test = partial(sp.logrank_test, scores=[1, 2, 3], alternative="greater")
    for result in rejections(test, best_in_the_middle):
        assert "survival tends to fall with the score" in said(result)
        assert "does not show that every group follows it" in said(result)


@pytest.mark.parametrize(("scores", "verb"), [([1, 2], "rise"), ([2, 1], "fall")])
def test_a_late_trend_is_about_the_hazard(scores, verb):
    test = partial(sp.logrank_test, weight="fh(0,2)", alternative="greater")
    for result in rejections(test, WORSE_THROUGHOUT, scores=scores):
        assert f"the hazard tends to {verb} with the score in part" in said(result)


def test_a_direction_within_strata_says_so():
    mild = Scenario([30, 170], [expon(scale=20), expon(scale=10)]).sample(1)
    severe = Scenario([170, 30], [expon(scale=2), expon(scale=1)]).sample(2)
    data = pd.concat([mild.assign(stage=1), severe.assign(stage=2)], ignore_index=True)
    whole = run(sp.logrank_test, data, alternative="less")
    within = run(sp.logrank_test, data, alternative="greater", strata="stage")
    assert max(whole.pvalue, within.pvalue) <= 0.05
    assert "within the strata" in said(within) and "strata" not in said(whole)


def test_wt_does_not_deny_proportional_hazards():
    proportional = Scenario(200, [expon(scale=0.5), expon()], censoring=0.15)
    results = rejections(sp.wt_test, proportional, 40)
    assert any(result.dimension > 1 for result in results)
    for result in results:
        text = " ".join(result.summary(details=True).split())
        assert "proportional" not in said(result) and "not proportional" not in text
        has_drift = result._data.proportional_pvalue <= 0.05
        assert ("do not look proportional" in text) == has_drift


def test_casanova_explains_the_interaction_of_effects_that_multiply():
    survival = [expon(scale=1 / hazard) for hazard in (1, 3, 4, 12)]
    data = Scenario(150, survival, factors={"a": [1, 2], "b": [1, 2]}).sample(1)
    result = sp.casanova_test("time", "event", "a * b", data=data, rng=1)
    assert result["a:b"].pvalue <= 0.05
    for text in (said(result), said(result["a:b"])):
        assert "additive hazards" in text and "multiply the hazard" in text


@pytest.mark.parametrize(
    ("sizes", "caveat"),
    [
        ([20, 20], "the study may be too small to tell."),
        ([10, 3000], "one group may be too small to tell."),
        ([1500, 1500], "That is not proof of equality."),
    ],
)
@pytest.mark.parametrize(
    "test", [sp.logrank_test, sp.rmst_test, sp.casanova_test, sp.compare]
)
def test_size_is_blamed_only_where_it_could_be_the_reason(test, sizes, caveat):
    time = np.concatenate([expon.ppf((np.arange(n) + 0.5) / n) for n in sizes])
    data = {"time": time, "event": time < 2, "group": np.repeat([1, 2], sizes)}
    assert caveat in said(run(test, data))


@pytest.mark.parametrize(
    "test",
    [
        sp.logrank_test,
        partial(sp.logrank_test, scores=[1, 2]),
        partial(sp.logrank_test, scores=[2, 1]),
        sp.maxcombo_test,
        sp.renyi_test,
        sp.rmst_test,
        sp.ip_test,
        partial(sp.ip_test, at=0.5),
    ],
)
def test_a_one_sided_test_says_when_the_data_lean_the_other_way(test):
    for scenario, wrong in [(FIRST_IS_WORSE, "greater"), (FIRST_IS_BETTER, "less")]:
        text = said(run(test, scenario.sample(1), alternative=wrong))
        assert "lean the other way" in text and "too small" not in text
    slightly_better = {
        "time": [0.3, 0.6, 0.8, 1.0, 0.2, 0.4, 0.7, 0.9],
        "event": [1] * 8,
        "group": [1] * 4 + [2] * 4,
    }
    assert "too small" in said(run(test, slightly_better, alternative="greater"))


def test_compare_tells_adjusted_from_unadjusted():
    weak = Scenario(40, [expon(scale=0.65), expon()], censoring=2)
    results = [
        run(sp.compare, data, tests=["logrank", "gehan", "wt", "rmst"])
        for data in trials(weak, 40)
    ]
    for result in results:
        text, rejects = said(result), result.pvalue <= 0.05
        assert bool(re.search("sees? the difference", text)) == rejects
        only_alone = not rejects and result.table["pvalue"].min() <= 0.05
        assert ("none does after allowing" in text) == only_alone
        assert "intervals are not adjusted" in text
    assert any("none does after allowing" in said(result) for result in results)


def test_a_combined_pvalue_above_the_floor_is_not_said_to_be_at_it(gastric):
    data = gastric.rename(columns={"treatment": "group"})
    result = run(sp.compare, data, n_resamples=99)
    assert result.statistic == 0.01 < result.pvalue
    assert noted(result, "part_at_floor") and not noted(result, "pvalue_at_floor")


def in_sets(scenario, per_group):
    data = scenario.sample(1)
    return data.assign(set=data.groupby("group").cumcount() // per_group)


@pytest.mark.parametrize(
    "test",
    [
        sp.ip_test,
        sp.time_ratio,
        sp.compare,
        partial(sp.compare, resampling="labels"),
        partial(sp.logrank_test, resampling="ip_z"),
        partial(sp.rmst_test, resampling="ip_t"),
        partial(sp.pairwise_test, resampling="ip_t"),
    ],
)
@pytest.mark.parametrize(("per_group", "tiny"), [(1, True), (2, True), (20, False)])
def test_imputation_in_tiny_strata_has_a_caution(test, per_group, tiny):
    result = run(test, in_sets(FIRST_IS_WORSE, per_group), strata="set")
    assert bool(noted(result, "imputed_in_tiny_strata")) == tiny


def test_pairs_drawn_from_three_groups_are_tiny_strata():
    data = Scenario(30, expon()).sample(1)
    data = data.assign(group=[1, 2, 1, 3, 2, 3] * 10, set=np.arange(60) // 2)
    result = run(sp.logrank_test, data, strata="set", resampling="ip_t")
    assert noted(result, "imputed_in_tiny_strata")
    assert not noted(run(sp.logrank_test, data, strata="set"), "imputed_in_tiny_strata")


@pytest.mark.parametrize(("per_group", "tiny"), [(1, True), (50, False)])
def test_imputation_is_not_promised_to_mend_tiny_strata(per_group, tiny):
    data = in_sets(Scenario(100, expon(), [expon(scale=0.5), 5]), per_group)
    (note,) = noted(run(sp.logrank_test, data, strata="set"), "unequal_follow_up")
    assert (setting(resampling="ip_t") in note.remedies) != tiny
    compared = run(sp.compare, data, strata="set")
    assert compared.follow_up_pvalue <= 0.05
    assert ("the resampling allows for" in said(compared)) != tiny


def test_an_asymptotic_rmst_admits_that_it_ignored_the_pairs():
    data = in_sets(FIRST_IS_WORSE, 1)
    test = partial(sp.rmst_test, method="asymptotic")
    paired = run(test, data, strata="set")
    assert paired.statistic == pytest.approx(run(test, data).statistic)
    for text in (paired.summary(), paired.summary(details=True), paired.to_html()):
        text = " ".join(text.split())
        assert "within strata" not in text and "stratified by" not in text
        assert "ignores the strata" in text
    large = in_sets(FIRST_IS_WORSE, 30)
    for result in run(sp.rmst_test, data, strata="set"), run(test, large, strata="set"):
        assert "stratified by set" in result.summary()
        assert "within strata" in result.summary(details=True)


@pytest.mark.parametrize("name", ["wilcoxon", "Breslow"])
def test_other_names_lead_to_gehans_weight(name):
    data = FIRST_IS_WORSE.sample(1)
    result = run(sp.logrank_test, data, weight=name)
    assert result.weight == "gehan"
    assert result.summary() == run(sp.logrank_test, data, weight="gehan").summary()
    assert list(run(sp.compare, data, tests=[name, "gehan"]).table.index) == ["gehan"]


def test_each_stratum_has_its_own_scores_unlike_in_coin(veteran):
    """coin's logrank_test gives 0.788, and its independence_test this value when it
    gets each stratum's own logrank_trafo."""
    data = veteran.rename(columns={"treatment": "group"})
    options = {"strata": "celltype", "studentize": False, "method": "asymptotic"}
    assert run(sp.logrank_test, data, **options).pvalue == pytest.approx(0.42015335)


@pytest.mark.parametrize(
    ("options", "speaks_of_survival"),
    [({}, True), ({"weight": "fh(0,1)"}, False), ({"form": "anderson-darling"}, False)],
)
def test_one_sided_npc_claims_longer_survival_only_with_early_weights(
    gastric, options, speaks_of_survival
):
    result = sp.npc_test(
        "time", "event", "treatment", data=gastric, alternative="greater", **options
    )
    findings = result.to_dict()["summary"]
    assert ("survival is longer" in findings) == speaks_of_survival
    assert ("part of follow-up" in findings) != speaks_of_survival
