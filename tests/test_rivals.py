"""The rival methods, against Wyłupek's printed p-values and against plain formulas."""

import numpy as np
import plain
import pytest
from expect import noted
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survperm as sp

COLUMNS = "time", "event", "treatment"


@pytest.mark.parametrize(
    ("name", "step", "printed"),
    [
        ("gastric", 1, [0.2788, 0.0257, 0.0304]),
        ("ovarian", -1, [0.8291, 0.1362, 0.0785]),
    ],
)
def test_the_printed_pvalues(name, step, printed):
    data = sp.load_dataset(name)
    options = {"data": data, "order": sorted(set(data["treatment"]))[::step]}
    lin_wang = sp.lin_wang_test(*COLUMNS, method="asymptotic", **options)
    assert lin_wang.pvalue == pytest.approx(printed[0], abs=0.003)
    two_stage = sp.two_stage_test(*COLUMNS, n_resamples=99_999, rng=1, **options)
    assert two_stage.pvalue == pytest.approx(printed[1], abs=0.02)
    yang_prentice = sp.yang_prentice_test(*COLUMNS, **options)
    assert yang_prentice.pvalue == pytest.approx(printed[2], abs=0.003)


def plain_lin_wang(time, event, group, stratum=None):
    u = v = 0
    for x in plain.rows(time, event, group, stratum, k=2):
        counts = np.arange(x["d"] + 1)
        chances = stats.hypergeom.pmf(counts, x["r"], x["rs"][0], x["d"])
        squares = (counts - chances @ counts) ** 2
        u += squares[x["ds"][0]] - chances @ squares
        v += chances @ squares**2 - (chances @ squares) ** 2
    return plain.ratio(u, round(v, 12))


def plain_second_stage(time, event, group):
    rows = [x for x in plain.rows(time, event, group, k=2) if x["d"]]
    followed, last_time, last_at_risk, masses = 1, -np.inf, len(time), []
    for x in rows:
        lost = np.sum(~event & (time >= last_time) & (time < x["t"]))
        followed *= 1 - lost / last_at_risk
        masses.append(followed * (x["before"] - x["after"]))
        last_time, last_at_risk = x["t"], x["r"]
    terms = [plain.term(x["rs"], x["ds"]) for x in rows]
    o, v = np.reshape([(u[0], v[0, 0]) for u, v in terms], (-1, 2)).T
    margin, best = max(3, len(rows) // 10), 0
    for k in range(margin, len(rows) - margin + 1):
        w = np.where(
            np.arange(len(rows)) + 1 < k, -1, sum(masses[:k]) / sum(masses[k:])
        )
        best = max(best, abs(plain.ratio(w @ o, w**2 @ v)))
    return best


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_lin_wang_against_the_hypergeometric_distribution(seed, strata):
    *data, stratum = plain.random_data(seed, strata=strata)
    result = sp.lin_wang_test(*data, strata=stratum, method="asymptotic")
    assert result.statistic == pytest.approx(plain_lin_wang(*data, stratum), abs=1e-9)


@pytest.mark.parametrize("scheme", ["T", "Z"])
def test_both_are_recomputed_in_each_imputed_resample(scheme):
    data = plain.random_data(2, n=40, times=25)[:3]
    options = {"n_resamples": 20, "n_imputations": 5, "rng": 3}
    pairs = [
        (sp.lin_wang_test, plain_lin_wang),
        (sp.two_stage_test, plain_second_stage),
    ]
    for test, formula in pairs:
        slow = sp.ip_test(*data, scheme=scheme, statistic=formula, **options)
        fast = test(*data, resampling=f"ip_{scheme.lower()}", **options)
        assert fast.statistic == pytest.approx(slow.statistic)
        np.testing.assert_allclose(
            fast.null_distribution, slow.null_distribution, atol=1e-8
        )


def test_the_two_stages_share_the_level(gastric):
    crossing = sp.two_stage_test(*COLUMNS, data=gastric, alpha=0.1, rng=1)
    first = 1 - 0.9**0.5
    assert crossing.pvalue == pytest.approx(
        first + crossing.stages.at[2, "pvalue"] * (1 - first)
    )
    assert noted(crossing, "second_stage_floor", level=pytest.approx(first))
    options = {"data": sp.load_dataset("pbc"), "rng": 1}
    steady = sp.two_stage_test("time", "event", "edema", **options)
    assert steady.pvalue == sp.logrank_test("time", "event", "edema", **options).pvalue


@pytest.mark.parametrize(("short", "long"), [(3, 0.5), (0.5, 0.5)])
def test_yang_prentice_recovers_its_model(short, long):
    uniform = np.random.default_rng(1).random((2, 20_000))
    first, second = 1 / uniform[0] - 1, long / short * (uniform[1] ** (-1 / long) - 1)
    odds, group = np.append(first, second), np.repeat([1, 2], 20_000)
    result = sp.yang_prentice_test(np.minimum(odds, 30), odds < 30, group)
    assert [result.short_term, result.long_term] == pytest.approx(
        [short, long], rel=0.1
    )


@pytest.mark.parametrize("event", ["000000", "000111", "111111", "100000"])
def test_yang_prentice_and_jin_on_awkward_data(event):
    data = [0, 2, 3, 3, 5, 6], list(map(int, event)), list("aaabbb")
    for result in (
        sp.yang_prentice_test(*data),
        sp.time_ratio(*data, method="asymptotic"),
    ):
        assert 0 < result.pvalue <= 1 and "nan" not in result.summary()
        assert result.to_html()


def test_a_group_without_events_brings_notes_and_no_overflow(gastric):
    gastric.loc[gastric["treatment"] == "chemotherapy", "event"] = 0
    for step in (1, -1):
        order = sorted(set(gastric["treatment"]))[::step]
        result = sp.yang_prentice_test(*COLUMNS, data=gastric, order=order)
        assert result.pvalue < 1e-6 and noted(result, "fit_at_limit")
        assert "tends to" not in result.to_dict()["effects"]
    bmt = sp.load_dataset("bmt").query("disease != 'AML high risk'")
    event = bmt["event"] * (bmt["disease"] != "ALL")
    result = sp.lin_wang_test(bmt["time"], event, bmt["disease"], rng=1)
    assert noted(result, "lower_tail")


def test_power_runs_all_three():
    scenario = sp.Scenario(30, [stats.expon(), stats.expon(scale=8)])
    names = ["lin_wang", "two_stage", "yang_prentice"]
    table = sp.power(scenario, names, n_simulations=10, rng=1, workers=1)
    assert table["power"].min() > 0.8 and not table["failed"].any()


@pytest.mark.parametrize("weight", ["logrank", "gehan"])
def test_jins_estimate_is_where_the_excess_changes_sign(veteran, weight):
    options = {"weight": weight, "strata": "celltype", "method": "asymptotic"}
    result = sp.time_ratio(*COLUMNS, data=veteran, rng=1, **options)
    is_first = veteran["treatment"] == result.groups.index[0]
    for factor in (0.9999, 1.0001):
        time = veteran["time"] / np.where(is_first, factor * result.estimate, 1)
        test = sp.logrank_test(*COLUMNS, data=veteran.assign(time=time), **options)
        assert test.statistic * (factor - 1) > -1e-15
    at_end = sp.time_ratio(
        *COLUMNS, data=veteran, null_ratio=result.low, rng=1, **options
    )
    assert at_end.pvalue == pytest.approx(0.05)


def test_jins_interval_has_the_width_that_theory_gives():
    scenario = sp.Scenario(1000, [stats.expon(scale=2), stats.expon()])
    options = {"data": scenario.sample(1), "method": "asymptotic", "n_resamples": 999}
    result = sp.time_ratio("time", "event", "group", rng=1, **options)
    theory = 2 * 1.96 * np.sqrt(2 / 1000)
    assert np.log(result.high / result.low) == pytest.approx(theory, rel=0.15)
    assert result.low < 2 < result.high
    greater = sp.time_ratio("time", "event", "group", alternative="greater", **options)
    assert greater.pvalue < 1e-10 and greater.high == np.inf


EARLY, LATE = stats.weibull_min(0.6), stats.weibull_min(2, scale=1.3)


def test_a_simulation_builds_the_two_stages_for_its_own_level():
    crossing = sp.Scenario([60, 60], [EARLY, LATE])
    options = {"alpha": 0.02, "n_simulations": 20, "rng": 1, "workers": 1}
    assert sp.power(crossing, ["two_stage"], **options)["power"].iloc[0] > 0.9


def test_the_two_stages_can_single_out_a_pair():
    data = sp.Scenario([100] * 3, [EARLY, LATE, EARLY]).sample(2)
    pairs = sp.pairwise_test(*data.columns, data=data, test="two_stage", rng=1)
    assert (pairs.table["adjusted"] <= 0.05).tolist() == [True, False, True]
