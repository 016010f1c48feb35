"""The teaching widgets do what the lessons' "things to try" say that they do."""

import re

import numpy as np
import pytest
from expect import raises
from stored_notebooks import ROOT, read_notebook

import survperm as sp
from survperm.results.figures.chart import Chart
from survperm.teaching.classical import (
    RELAPSE_FOUND,
    TIMES_FOUND,
    relapse_found,
    times_found,
)
from survperm.teaching.ip import false_alarms, stored_false_alarms
from survperm.teaching.play import DEMONSTRATIONS

NUMBER = r"(-?\d+(?:\.\d+)?(?:e-\d+)?)"


@pytest.fixture(autouse=True)
def without_pictures(request, monkeypatch):
    """Rendering is most of a widget's work, and only the test of each topic looks."""
    if "topic" not in request.fixturenames:
        monkeypatch.setattr(Chart, "render", lambda *arguments, **options: b"")


def played(topic, *values):
    """A widget, with its first controls set to `values`."""
    widget = sp.play(topic)
    for control, value in zip(widget.controls.values(), values):
        control.value = value
    return widget


def after(words, widget):
    """The numbers that follow the pattern `words` in the widget's sentence."""
    return [float(found) for found in re.findall(words + NUMBER, widget.sentence)]


def picture(widget):
    return b"".join(image.value for image in widget._picture.children)


def pvalues(widget):
    return after("p [=≤>] ", widget)


@pytest.mark.parametrize("topic", DEMONSTRATIONS)
def test_every_control_answers_at_both_its_ends(topic):
    widget = sp.play(topic)
    pictures = {picture(widget)}
    for control in widget.controls.values():
        if hasattr(control, "click"):
            control.click()
            pictures.add(picture(widget))
            continue
        for index in (0, len(control.options) - 1):
            control.index = index
            pictures.add(picture(widget))
            assert "nan" not in widget.sentence
    assert len(pictures) > 1


def test_an_unknown_topic_lists_the_known_ones():
    with raises("not_a_choice", choices=list(DEMONSTRATIONS)):
        sp.play("casanov")


def test_many_shuffles_approach_ten_in_twenty():
    widget = sp.play("shuffle")
    for _ in range(5):
        widget.controls["Shuffle 1,000 times"].click()
    assert after(r"\) = ", widget) == [pytest.approx(10 / 20, abs=0.03)]


def test_early_and_late_weights_favour_opposite_groups():
    assert abs(after("Z = ", played("logrank"))[0]) < 0.5
    assert after("Z = ", played("logrank", 2, 0))[0] < -2
    assert after("Z = ", played("logrank", 0, 2))[0] > 1.5


def test_a_small_weight_fills_its_panel():
    (line,) = played("logrank", 3, 3).axes[1].lines
    assert line.get_ydata()[0] == 0 and line.get_ydata().max() == 1


def searches(ratio, trials):
    widget = played("cutpoint", ratio)
    for widget.seed in range(1, trials + 1):
        yield widget.search()


def test_the_search_fools_the_naive_test_alone():
    results = list(searches(1, 10))
    assert sum(result.statistic > 1.96 for result in results) >= 2
    assert sum(result.statistic > result.critical_value for result in results) <= 1


def test_a_weak_effect_has_a_wandering_cut_and_is_overstated():
    strong, weak = (list(searches(ratio, 20)) for ratio in (3, 1.5))
    assert np.median([abs(result.cut - 50) for result in strong]) < 3
    assert np.std([result.cut for result in weak]) > 8
    assert np.median([r._data.ratios.at[0, "estimate"] for r in weak]) > 1.5


def test_rare_mutations_fool_the_formula_alone():
    usual, ours = after("finds ", played("screen", 3))
    assert usual > 5 and ours == 0
    assert after("finds ", played("screen", 99)) == [0, 0]


def test_a_competing_death_changes_the_incidence_alone():
    def percents(widget):
        """The two true shares, and how often each test finds a difference."""
        return [int(found) for found in re.findall(r"(\d+)%", widget.sentence)[2:]]

    deadly = played("gray", 1, 4)
    hazard, incidence = pvalues(deadly)
    assert hazard > 0.05 and incidence < 0.001
    assert percents(deadly) == [46, 20, 8, 100]
    faster = played("gray", 2, 2)
    assert max(pvalues(faster)) < 0.05
    first, second, by_logrank, by_gray = percents(faster)
    assert (first, second, by_logrank) == (46, 50, 100) and 20 < by_gray < 50


def test_the_stored_rates_are_what_the_simulations_give():
    assert RELAPSE_FOUND[2][3] == relapse_found(1, 2)
    shape = "hazards that cross once"
    assert TIMES_FOUND[shape][0] == times_found(shape, "log-rank")


def test_related_endpoints_cost_less_than_bonferroni_charges():
    apart, alike = (after("(?:pass|for) ", played("endpoints", r)) for r in (0, 1))
    assert apart[0] == pytest.approx(apart[1], abs=0.03)
    assert alike[0] == pytest.approx(1.96, abs=0.08) and alike[1] > 2.2


def test_each_rival_finds_what_the_lesson_says():
    def found(shape):
        """The first trial's p-values, and the bars, which further trials bear out."""
        widget = played("rivals", shape)
        trials = [widget.pvalues() for widget.seed in range(1, 21)]
        bars = [bar.get_width() / 100 for bar in widget.axes[2].patches]
        seen = [np.mean([p[name] <= 0.05 for p in trials]) for name in trials[0]]
        assert seen == pytest.approx(bars, abs=0.3)
        return trials[0], dict(zip(trials[0], bars))

    first, steady = found("a steady difference")
    assert 0.0253 < first["log-rank"] < 0.05 and first["two-stage"] > 0.5
    assert min(steady.values()) > 0.75
    assert set(sorted(steady, key=steady.get)[3:]) == {"log-rank", "Yang–Prentice"}
    first, once = found("hazards that cross once")
    assert first["log-rank"] < 0.05 and 0.0253 < first["two-stage"] < 0.03
    assert once["log-rank"] < 0.15 and once["two-stage"] > 0.9
    _, twice = found("hazards that cross twice")
    assert all(0.4 < twice.pop(name) < 0.5 for name in ("W_T", "two-stage"))
    assert max(twice.values()) < 0.2


def test_one_hazard_ratio_hides_a_change():
    assert "Warning" not in played("hazard_ratio", 0.5, 0.5).sentence
    changing = played("hazard_ratio", 0.5, 2)
    assert "Warning" in changing.sentence and 0.8 < after("is ", changing)[0] < 1.5
    assert after("is ", played("hazard_ratio", 0.5, 2, 1))[0] < 0.6


def test_wt_selects_what_the_shape_calls_for():
    def tallest(result):
        return result.components["statistic"].abs().idxmax()

    w_t, logrank = pvalues(played("wt"))
    assert w_t < 0.01 and logrank > 0.2
    constant = played("wt", 0.5, 0.5, 0.5).analysis()
    assert tallest(constant) == 1 and constant.dimension <= 2
    assert played("wt", 1, 1, 1).analysis().dimension == 1


def test_permuting_never_shows_group_a_beyond_its_follow_up():
    widget = sp.play("ip")
    for _ in range(20):
        widget.impute()
        widget.permute()
        assert np.minimum(widget.survival, widget.censoring)[:3].max() <= 3


def test_the_stored_false_alarms_are_what_the_simulation_gives():
    stored = stored_false_alarms()
    for scheme in ("labels", "ip_t"):
        case = "large: heavy", "log-rank U, not studentized", scheme
        assert stored[case] == false_alarms(*case)
    assert stored["small: heavy", "CASANOVA", "labels"] > 0.2
    assert stored.drop("labels", level="scheme").between(0.035, 0.065).all()


def test_the_slider_traces_the_interval_of_the_time_ratio():
    widget = sp.play("time_ratio")
    for ratio in (1.5, 2.4, 5, 10):
        widget.ratio.value = ratio
    accepted = [ratio for ratio, p in widget.pvalues.items() if p > 0.05]
    assert accepted == [1.5, 2.4, 5]
    assert max(widget.pvalues, key=widget.pvalues.get) == 2.4


def test_tippett_rejects_for_dropout_alone_and_liptak_does_not():
    events, censoring, tippett, _, liptak = pvalues(played("npc", 1, 2))
    assert censoring < tippett < 0.05 < liptak < events
    assert min(pvalues(played("npc", 1, 1))) > 0.05


def test_casanova_finds_the_additive_effects_that_are_set():
    def found(widget):
        return [p <= 0.05 for p in pvalues(widget)]

    assert found(played("casanova")) == [True, True, False]
    assert found(played("casanova", 0.3, 0.9, 0.9, 0.3)) == [False, False, True]
    halved = played("casanova", 0.4, 1.2, 0.2, 0.6)
    assert found(halved) == [True, True, True]
    halved.years.value = 0.25
    assert after("window: ", halved)[0] > after(r"\d of ", halved)[0] / 2


def test_adjusting_removes_most_false_alarms_among_pairs():
    widget = sp.play("pairwise")
    for _ in range(19):
        widget.controls["Simulate a new trial"].click()
    before, adjusted = np.sum(list(widget.alarms[6].values()), axis=0)
    assert before >= 5 and adjusted <= 2


def test_the_gain_melts_away_as_the_horizon_grows():
    widget = sp.play("rmst")
    for tau in (0.5, 8):
        widget.tau.value = tau
    gain, low, high = np.array([widget.months[tau] for tau in (0.5, 2, 8)]).T
    assert gain[2] < gain[0] < gain[1] and (np.diff(high - low) > 0).all()


def test_more_tests_raise_more_false_alarms():
    one, three, four, nine = (
        after("In ", played("compare", n))[0] for n in (1, 3, 4, 9)
    )
    assert one == pytest.approx(5, abs=0.1)
    assert four - three < 0.5 and nine > three > one


LESSONS = sorted(DEMONSTRATIONS.keys() - {"shuffle", "dropout"})


@pytest.mark.parametrize(
    "lesson",
    [
        *(f"methods/**/{name}" for name in LESSONS),
        "guides/survival_curves",
        "guides/permutation_tests",
        "index",
    ],
)
def test_what_a_reader_may_copy_uses_only_public_names(lesson):
    (path,) = (ROOT / "nbs").glob(f"{lesson}.ipynb")
    cells = read_notebook(path).cells
    for cell in cells:
        if "## How it is built" in cell.source:
            break
        if cell.cell_type == "code":
            assert "#| export" not in cell.source
            assert "from survperm" not in cell.source
            assert set(re.findall(r"\bsp\.(\w+)", cell.source)) <= set(sp.__all__)
