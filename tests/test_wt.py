"""W_T's three selection rules, against the paper's formulas (17), (18) and (21)."""

from functools import partial

import numpy as np
import plain
import pytest
from expect import raises
from explorer_user import no_pictures  # noqa: F401
from scipy.special import eval_laguerre

import survperm as sp

COLUMNS = "time", "event", "treatment"


def components(data, d):
    weights = [lambda x, j=j: eval_laguerre(j, -np.log(x["before"])) for j in range(d)]
    return np.array([plain.logrank(data, w, ties=False) for w in weights])


def selected(z, n, rule, c=2):
    """The dimension, and the sum of that many squares."""
    is_quiet = np.abs(z).max() <= np.sqrt(c * np.log(n))
    penalty = np.log(n) if rule == "S" or (rule == "T" and is_quiet) else 2
    scores = [round(sum(z[:m] ** 2) - m * penalty, 9) for m in range(1, len(z) + 1)]
    dimension = 1 + scores.index(max(scores))
    return dimension, sum(z[:dimension] ** 2)


@pytest.mark.parametrize("strata, seed", [(1, 2), (2, 8)])
def test_each_rule_under_every_assignment(strata, seed):
    data = plain.random_data(seed, n=9, strata=strata, times=7)
    every = [components(relabelled, 5) for relabelled in plain.relabellings(data)]
    nulls = set()
    for rule in "TSA":
        result = sp.wt_test(*data[:3], strata=data[3], d=5, c=1.2, rule=rule)
        null = np.sort([selected(z, 9, rule, c=1.2)[1] for z in every])
        dimension, observed = selected(components(data, 5), 9, rule, c=1.2)
        assert result.dimension == dimension
        assert result.statistic == pytest.approx(observed)
        assert np.sort(result.null_distribution) == pytest.approx(null)
        assert result.pvalue == pytest.approx(np.mean(null >= observed - 1e-9))
        nulls.add(round(null.sum(), 6))
    assert len(nulls) == 3  # these data tell the rules apart


@pytest.mark.parametrize("rule, dimension", [("T", 5), ("S", 4), ("A", 5)])
def test_each_rule_on_the_gastric_trial(gastric, rule, dimension):
    time, event, arm = (gastric[name].to_numpy() for name in COLUMNS)
    z = components((time, event == 1, (arm == arm[0]).astype(int)), 12)
    result = sp.wt_test(time, event, arm, rule=rule, n_resamples=99, rng=1)
    assert result.dimension == dimension
    assert (dimension, result.statistic) == pytest.approx(selected(z, 90, rule))


@pytest.mark.parametrize("resampling", ["labels", "ip_t", "ip_z"])
def test_s_never_switches_and_a_always_does(gastric, resampling):
    def null(**options):
        options |= dict(resampling=resampling, n_resamples=300, rng=1)
        return sp.wt_test(*COLUMNS, data=gastric, **options).null_distribution.tolist()

    assert null(rule="S", c=0.01) == null(c=1e6) != null(c=0.01)
    assert null(rule="A", c=1e6) == null(c=1e-9) != null()


def test_a_result_names_the_rule_that_it_used(gastric):
    for rule, named in {"T": "switching constant", "S": "BIC", "A": "AIC"}.items():
        result = sp.wt_test(*COLUMNS, data=gastric, rule=rule, n_resamples=99, rng=1)
        text = result.summary(details=True) + result.to_html()
        found = [each for each in ("switching constant", "BIC", "AIC") if each in text]
        assert (result.rule, found) == (rule, [named])


def test_what_the_rules_refuse(gastric):
    with raises("not_a_choice", value="BIC"):
        sp.wt_test(*COLUMNS, data=gastric, rule="BIC")
    with raises("asymptotic_not_supported"):
        sp.wt_test(*COLUMNS, data=gastric, rule="A", method="asymptotic")


def test_pairwise_test_passes_the_rule_on(veteran):
    def pvalues(**options):
        options |= dict(data=veteran, test="wt", n_resamples=199, rng=1)
        pairs = sp.pairwise_test("time", "event", "celltype", **options)
        return pairs.table["pvalue"].tolist()

    assert pvalues(rule="A") == pvalues(c=1e-9) != pvalues()


def test_simulated_trials_get_the_rule():
    hazards = [sp.PiecewiseHazard([], [0.5]), sp.PiecewiseHazard([], [0.25])]
    tests = {
        "T": sp.wt_test,
        "A": partial(sp.wt_test, rule="A"),
        "switched": partial(sp.wt_test, c=1e-9),
    }
    trial = sp.Scenario(50, hazards, censoring=6)
    power = sp.power(trial, tests, n_simulations=100, rng=1, workers=1)["power"]
    assert power["A"] == power["switched"] < power["T"]


@pytest.fixture
def widget(no_pictures):  # noqa: F811
    return sp.play("wt")


def set_ratios(widget, *values):
    for ratio, value in zip(widget.ratios, values):
        ratio.value = value


def test_the_widgets_steps_do_not_depend_on_earlier_clicks(widget):
    new_trial = widget.controls["Simulate a new trial"]
    set_ratios(widget, 0.33, 3, 0.33)
    first = widget.sentence
    new_trial.click()
    assert widget.sentence != first
    widget.switch.value = 3
    assert "trial 2" in widget.sentence
    widget.switch.value = 2
    set_ratios(widget, 0.33, 3, 1)
    new_trial.click()
    set_ratios(widget, 0.33, 3, 0.33)
    assert widget.sentence == first


def test_two_crossings_call_up_later_bars_and_the_dotted_lines_stay_in_view(widget):
    set_ratios(widget, 0.33, 3, 0.33)
    light = widget.analysis()
    assert light.components["statistic"].abs().idxmax() > 4
    widget.switch.value = 10
    assert widget.sentence.startswith("No bar passes")
    assert widget.analysis().dimension == light.dimension - 1
    low, high = widget.axes[1].get_ylim()
    assert min(-low, high) > np.sqrt(10 * np.log(200))
