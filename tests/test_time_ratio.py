from functools import partial

import numpy as np
import plain
import pytest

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
    assert any("open-ended" in note for note in result.notes)
    assert result.to_dict()["high"] is None
    assert "negative on top" in " ".join(result.summary().split())


def test_holes_are_reported():
    results = [
        sp.time_ratio(
            *plain.random_data(seed, n=40, times=200)[:3],
            n_resamples=99,
            n_imputations=3,
            rng=1,
        )
        for seed in range(25)
    ]
    holed = [
        (r.curve.query("@r.low < ratio < @r.high")["pvalue"] <= 0.05).any()
        for r in results
    ]
    assert any(holed)
    assert holed == [any("hull" in note for note in r.notes) for r in results]
