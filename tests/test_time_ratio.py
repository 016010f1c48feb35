import re
from functools import partial

import numpy as np
import plain
import pytest
from expect import noted
from scipy.stats import expon

import survperm as sp

BREAST = sp.load_dataset("breast")
breast_ratio = partial(sp.time_ratio, "time", "event", "stain", n_resamples=999, rng=1)


def ends(result):
    return np.array([result.low, result.estimate, result.high])


@pytest.mark.parametrize("scheme", ["T", "Z"])
def test_gehan_without_censoring_is_hodges_lehmann(scheme):
    time = np.random.default_rng(1).lognormal(size=13)
    group = np.arange(13) < 7
    ratios = np.sort(np.divide.outer(time[~group], time[group]).ravel())
    # For 6 and 7 subjects, Mann and Whitney's U has P(U ≤ 6) = 0.0175 and
    # P(U ≤ 7) = 0.0256. The level 0.957 lies between.
    result = sp.time_ratio(
        time,
        np.ones(13),
        group,
        weight="gehan",
        scheme=scheme,
        confidence_level=0.957,
        n_resamples=30_000,
        rng=1,
    )
    np.testing.assert_allclose(
        ends(result), [ratios[6], np.sqrt(ratios[20] * ratios[21]), ratios[-7]]
    )


@pytest.mark.parametrize("factor", [1e-6, 0.3, 365.25])
def test_scaling_the_first_group(factor):
    scaled = BREAST.assign(
        time=np.where(BREAST["stain"] == "negative", factor, 1) * BREAST["time"]
    )
    np.testing.assert_allclose(
        ends(breast_ratio(data=scaled)), factor * ends(breast_ratio(data=BREAST))
    )


@pytest.mark.parametrize("name", ["breast", "ovarian"])
def test_swapping_the_groups_inverts(name):
    data = sp.load_dataset(name)
    group = data.attrs["group"]
    first, second = data[group].unique()
    ratio = partial(
        sp.time_ratio, "time", "event", group, data=data, n_resamples=999, rng=1
    )
    one = ratio(order=[first, second])
    other = ratio(order=[second, first])
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(ends(one), 1 / ends(other)[::-1])


@pytest.mark.parametrize("seed", range(6))
def test_the_interval_is_the_hull_of_what_ip_test_accepts(seed):
    time, event, group, stratum = plain.random_data(
        seed, n=31, strata=1 + seed % 2, times=25
    )
    options = {
        "strata": stratum,
        "n_resamples": 499,
        "rng": seed,
        "scheme": "TZ"[seed % 2],
    }
    jumps = np.unique(
        np.divide.outer(*(time[(group == g) & (time > 0)] for g in (0, 1)))
    )
    edges = np.concatenate([[0], jumps, [np.inf]])
    inside = np.sqrt(edges[:-1].clip(1e-3) * edges[1:].clip(max=1e3))
    # The p-value is constant between jumps. Try one ratio there, and each jump itself.
    steps = [*zip(inside, edges, edges[1:]), *zip(jumps, jumps, jumps)]
    accepted_ends = []
    for ratio, start, end in steps:
        rescaled = np.where(group == 0, time / ratio, time)
        if sp.ip_test(rescaled, event, group, **options).pvalue > 0.05:
            accepted_ends += [start, end]
    result = sp.time_ratio(time, event, group, **options)
    np.testing.assert_allclose(
        [result.low, result.high], [min(accepted_ends), max(accepted_ends)]
    )


def test_one_sided_intervals():
    two_sided = breast_ratio(data=BREAST, confidence_level=0.9)
    lower = breast_ratio(data=BREAST, alternative="greater")
    upper = breast_ratio(data=BREAST, alternative="less")
    assert (lower.low, lower.high) == (two_sided.low, np.inf)
    assert (upper.low, upper.high) == (0, two_sided.high)


def test_a_group_without_events():
    result = breast_ratio(
        data=BREAST.assign(event=BREAST["event"] * (BREAST["stain"] == "positive"))
    )
    assert 1 < result.low < result.high == np.inf
    assert noted(result, "open_interval")
    assert result.to_dict()["high"] is None
    assert "stain = positive to those in the group with stain = negative" in words(
        result
    )
    assert "not estimable" in words(result)
    assert shown_ends(result)[::2] == pytest.approx((0, 1 / result.low), rel=0.05)


def test_holes_are_reported():
    results = [
        sp.time_ratio(
            *plain.random_data(seed, n=40, times=200)[:3],
            n_resamples=99,
            n_imputations=3,
            rng=1,
        )
        for seed in range(10)
    ]
    holed = [
        (r.curve.query("@r.low < ratio < @r.high")["pvalue"] <= 0.05).any()
        for r in results
    ]
    assert any(holed) and not all(holed)
    assert holed == [bool(noted(r, "interval_with_holes")) for r in results]


def words(result):
    return result.to_dict()["summary"]


def number(text):
    top, _, bottom = text.replace("∞", "inf").replace(",", "").partition("/")
    return float(top) / float(bottom or 1)


def shown_ends(result):
    """The ends in the summary, each with whether it is said to be left out."""
    pattern = r"CI (just above )?(\S+) to (just below )?(\S+)\)"
    above, low, below, high = re.search(pattern, words(result)).groups()
    return number(low), bool(above), number(high), bool(below)


def shown_interval_holds(result, ratio):
    """Whether a reader of the summary would place `ratio` inside the interval.

    The fields are the first group's times over the second's, and the words the reverse.
    """
    if "CI is empty" in words(result):
        return False
    low, above, high, below = shown_ends(result)
    at_low, at_high = np.isclose([low, high], 1 / ratio, rtol=1e-9, atol=0)
    if at_low or at_high:
        return not ((above and at_low) or (below and at_high))
    return low < 1 / ratio < high


def assert_no_contradiction(result):
    alpha = round(1 - result.confidence_level, 10)
    accepted = result.pvalue > alpha
    assert (result.low <= result.null_ratio <= result.high) == accepted
    assert np.isnan(result.estimate) or result.low <= result.estimate <= result.high
    assert ("no clear evidence" in words(result)) == accepted
    assert shown_interval_holds(result, result.null_ratio) == accepted
    assert shown_interval_holds(result, 1) == (result.low <= 1 <= result.high)
    shown_p = float(re.search(r"\bp [=>≤] (\S+)\)", words(result))[1])
    assert (shown_p > alpha or "p > 0.99" in words(result)) == accepted
    if estimate := re.search(r"estimated to be (\S+) times", words(result)):
        low, _, high, _ = shown_ends(result)
        assert low <= number(estimate[1]) <= high


@pytest.mark.parametrize("seed", range(45))
def test_the_interval_the_pvalue_and_the_words_agree(seed):
    rng = np.random.default_rng(seed)
    time, event, group, stratum = plain.random_data(
        seed,
        n=rng.choice([8, 30, 90]),
        strata=1 + seed % 2,
        times=rng.choice([3, 6, 40]),
    )
    time = time + rng.integers(2) + rng.integers(2) * (group == 0)
    if seed % 7 == 0:
        event = event & (group == 1)
    options = {
        "alternative": ["two-sided", "greater", "less"][seed % 3],
        "scheme": ["T", "Z", "heinze"][seed // 3 % 3],
        "weight": ["logrank", "gehan", "fh(0,1)", "crossing", "peto"][seed % 5],
        "confidence_level": rng.choice([0.3, 0.8, 0.9, 0.95, 0.95, 0.99]),
        "studentize": bool(rng.integers(2)),
        "n_resamples": 199,
        "n_imputations": 5,
        "workers": 1,
    }
    fit = partial(
        sp.time_ratio, time, event, group, strata=stratum, rng=seed, **options
    )
    first = fit()
    assert_no_contradiction(first)

    inside = first.curve[first.curve["ratio"].between(first.low, first.high)]
    most_rejected = inside.nsmallest(1, "pvalue")["ratio"]
    near_ends = np.outer([first.low, first.high], [1, 1 - 1.2e-8, 1.001]).ravel()
    for ratio in [*near_ends, *most_rejected, 1e-12, 1e12]:
        if 0 < ratio < np.inf:
            assert_no_contradiction(fit(null_ratio=ratio))


def test_they_agree_under_a_weight_that_changes_between_jumps():
    data = plain.random_data(3, n=30, times=4)[:3]
    for ratio in [0.4, 0.5, 0.6, 1, 1.6, 1.9, 2.9]:
        assert_no_contradiction(
            sp.time_ratio(
                *data,
                weight=lambda table: 1 / (1 + table["time"].to_numpy()),
                null_ratio=ratio,
                confidence_level=0.7,
                n_resamples=19,
                rng=1,
            )
        )


def test_the_verdict_is_at_the_level_of_the_interval():
    result = breast_ratio(data=BREAST, confidence_level=0.99)
    assert 0.01 < result.pvalue < 0.05
    assert "At the 1% level, there is no clear evidence" in words(result)


def test_an_end_near_1_is_not_shown_as_1():
    factor = 1.0004 / breast_ratio(data=BREAST).low
    scale = np.where(BREAST["stain"] == "negative", factor, 1)
    result = breast_ratio(data=BREAST.assign(time=scale * BREAST["time"]))
    assert " to 0.9996)" in words(result)


def on_visits(n, step, ratio):
    visits = step * np.arange(1, round(4 / step) + 1)
    return sp.Scenario(n, [expon(scale=ratio), expon()], visits=visits)


def fit_trial(trial, **options):
    return sp.time_ratio(
        "time", "event", "group", data=trial, n_resamples=199, rng=1, **options
    )


def test_an_end_at_a_rejected_1_leaves_it_out():
    rejected = []
    for seed in range(12):
        trial = on_visits(40, 0.5, 1.6).sample(seed)
        result = fit_trial(trial)
        if result.low == pytest.approx(1) and result.pvalue <= 0.05:
            rejected += [result, fit_trial(trial, null_ratio=5)]
    assert rejected
    for result in rejected:
        assert result.low > 1
        assert " to just below 1)" in words(result)


def test_a_ratio_in_a_hole_gets_the_pvalue_of_the_interval():
    # A negative weight rejects large ratios, which a lower bound leaves inside.
    negative = np.polynomial.Polynomial([-1])
    fit = partial(breast_ratio, data=BREAST, weight=negative, alternative="greater")
    result = fit()
    inside = result.curve[result.curve["ratio"] > result.low]
    hole = inside.loc[inside["pvalue"].idxmin()]
    assert hole["pvalue"] <= 0.05
    result = fit(null_ratio=hole["ratio"])
    to_the_left = result.curve[result.curve["ratio"] < hole["ratio"]]
    assert result.pvalue == to_the_left["pvalue"].max()
    assert noted(result, "ratio_in_hole")


def test_an_empty_interval():
    result = fit_trial(on_visits(500, 1, 1.4).sample(1))
    assert (result.curve["pvalue"] <= 0.05).all()
    assert np.isnan(ends(result)).all()
    assert "CI is empty" in words(result)
    assert "CI is empty" in result.to_html()


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_coarse_times_get_a_note(alternative):
    fit = partial(fit_trial, alternative=alternative)
    assert noted(fit(on_visits(60, 1, 1.5).sample(5)), "coarse_times")
    assert not noted(fit(on_visits(60, 0.01, 1.5).sample(5)), "coarse_times")


def test_the_advised_rmst_covers_on_coarse_times():
    first, second = (expon(scale=scale).sf([0, 1, 2, 3]).sum() for scale in (1.5, 1))
    scenario = on_visits(60, 1, 1.5)
    rmst = partial(sp.rmst_test, "time", "event", "group", tau=4, n_resamples=199)
    results = [rmst(data=scenario.sample(seed), rng=seed) for seed in range(200)]
    covered = [result.low <= first - second <= result.high for result in results]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.045)


def test_a_larger_study_needs_finer_times():
    assert not noted(fit_trial(on_visits(20, 0.1, 1.5).sample(1)), "coarse_times")
    assert noted(fit_trial(on_visits(600, 0.1, 1.5).sample(1)), "coarse_times")


@pytest.mark.parametrize(
    "name", ["gastric", "ovarian", "pbc", "veteran", "kidney", "breast", "aml"]
)
def test_the_bundled_studies_are_fine_enough(name):
    data = sp.load_dataset(name)
    result = sp.time_ratio(
        "time", "event", data.attrs["group"], data=data, n_resamples=99, rng=1
    )
    assert not noted(result, "coarse_times")


def test_crossing_curves_get_no_claim_about_survival():
    hazards = [sp.PiecewiseHazard([0.05], [10, 0.5]), sp.PiecewiseHazard([], [1])]
    trial = sp.Scenario(200, hazards, censoring=5).sample(1)
    for alternative in ["two-sided", "greater", "less"]:
        result = fit_trial(trial, alternative=alternative)
        assert "not so if the survival curves cross" in " ".join(str(result).split())
        assert not re.search("survival is|survives|curves differ", words(result))


def test_a_one_sided_test_in_the_wrong_direction_does_not_blame_the_size():
    said = words(breast_ratio(data=BREAST, alternative="less"))
    assert "one-sided 95% CI" in said
    assert "does not look in the other direction" in said
    assert "too small" not in said


def test_a_negative_weight_claims_no_direction():
    negative = np.polynomial.Polynomial([-1])
    result = breast_ratio(data=BREAST, weight=negative, alternative="less")
    assert not re.search("ratio is (below|above)", words(result))
    assert noted(result, "negative_weight")
    assert not noted(breast_ratio(data=BREAST), "negative_weight")


def test_the_widget_draws_nothing_at_ratios_that_were_not_tried():
    widget = sp.play("time_ratio")
    widget.ratio.value = 10
    *marks, threshold = widget.axes[1].lines
    assert set(threshold.get_ydata()) == {0.05}
    assert {ratio for line in marks for ratio in line.get_xdata()} == {1, 10}
    assert {line.get_linestyle() for line in marks} == {"None"}
