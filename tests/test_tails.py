"""Calculated p-values against enumeration, formulas, a fine lattice and Monte Carlo."""

from math import comb

import numpy as np
import plain
import pytest
from expect import raises
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survperm as sp
from survperm.statistics.tails.saddlepoint import drawn_tails
from survperm.statistics.tails.urns import make_urns

ALTERNATIVES = ["two-sided", "greater", "less"]


def calculated(*columns, **options):
    return sp.logrank_test(*columns, method="numerical", studentize=False, **options)


def close_to(truth):
    return pytest.approx(truth, rel=0.1, abs=0)


@given(
    st.integers(0, 10**6),
    st.integers(6, 18),
    st.integers(1, 3),
    st.sampled_from([2, 5, 100]),
    st.sampled_from(list(plain.WEIGHTS)),
)
def test_against_enumeration(seed, n, strata, times, weight):
    *data, stratum = plain.random_data(seed, n=n, strata=strata, times=times)
    for alternative in ALTERNATIVES:
        options = {"strata": stratum, "weight": weight, "alternative": alternative}
        exact = sp.logrank_test(*data, method="exact", studentize=False, **options)
        found = calculated(*data, **options)
        assert found.pvalue == close_to(exact.pvalue)
        assert found.statistic == exact.statistic


def study(seed, n, follow_up):
    """Exponential times, censored at uniform times up to `follow_up`."""
    rng = np.random.default_rng(seed)
    survival, limit = rng.exponential(size=n), rng.uniform(0, follow_up, n)
    return np.minimum(survival, limit), survival <= limit


def tilted_group(scores, size, tilt, seed=0):
    """Group 0 has `size` subjects, chosen with a leaning towards high scores."""
    noise = np.random.default_rng(seed).gumbel(size=len(scores))
    return ((-tilt * scores / scores.std() - noise).argsort().argsort() >= size) * 1


def tail_on_a_fine_lattice(scores, group, step):
    """Count subsets by size and by rounded sum, in the textbook way."""
    points = np.rint((scores - scores.min()) / step).astype(int)
    size, observed = np.sum(group == 0), points[group == 0].sum()
    ways = np.zeros((size + 1, np.sort(points)[-size:].sum() + 1))
    ways[0, 0] = 1
    points = np.sort(points)
    for taken, point in enumerate(points, start=1):
        reach = points[:taken][-size:].sum() + 1  # no larger sum is possible yet
        for count in range(min(taken, size), 0, -1):
            ways[count, point:reach] += ways[count - 1, : reach - point]
    return ways[size, observed:].sum() / comb(len(scores), int(size))


@pytest.mark.parametrize(
    ("size", "step"), [(2, 2e-5), (8, 2e-4), (20, 5e-4), (45, 2e-3)]
)
@pytest.mark.parametrize("follow_up", [0.3, 3])
@pytest.mark.parametrize("tilt", [-2, 0.5, 2])
def test_against_a_much_finer_lattice(size, step, follow_up, tilt):
    time, event = study(size, 120, follow_up)
    scores = plain.scores(time, event)
    group = tilted_group(scores, size, tilt)
    truth = tail_on_a_fine_lattice(np.sign(tilt) * scores, group, step * scores.std())
    found = calculated(time, event, group, alternative=ALTERNATIVES[1 + (tilt > 0)])
    assert found.pvalue == close_to(truth)


@pytest.mark.parametrize("size", [15, 25, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_group_that_has_none_of_a_few_events(size, seed):
    time, event = study(seed, 300, follow_up=0.1)
    group = np.ones(300)
    group[np.flatnonzero(~event)[:size]] = 0
    truth = tail_on_a_fine_lattice(-plain.scores(time, event), group, step=1e-3)
    assert calculated(time, event, group, alternative="greater").pvalue == close_to(
        truth
    )


@pytest.mark.parametrize(
    ("n", "size"), [(50, 1), (100_000, 1), (500, 3), (20_000, 5), (60, 30), (300, 12)]
)
def test_the_smallest_pvalues_that_there_are(n, size):
    time, event = np.arange(n) + 1.0, np.ones(n)
    first, second = (np.r_[: size - 1, last] for last in (size - 1, size))
    for rank, members in enumerate([first, second], start=1):
        group = ~np.isin(np.arange(n), members)
        found = calculated(time, event, group, alternative="less")
        assert found.pvalue == close_to(rank / comb(n, size))


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize(
    ("n", "size", "events", "in_group"),
    [
        (500, 250, 100, 80),
        (500, 8, 50, 8),
        (40_000, 20_000, 60, 55),
        (40_000, 20_000, 20_000, 10_400),
        (200_000, 30, 2000, 9),
    ],
)
def test_with_one_time_it_is_fishers_exact_test(n, size, events, in_group):
    event = np.zeros(n)
    event[:in_group] = event[size : size + events - in_group] = 1
    found = calculated(np.ones(n), event, np.arange(n) >= size, alternative="less")
    assert found.pvalue == close_to(stats.hypergeom.sf(in_group - 1, n, events, size))


@pytest.mark.parametrize(("pairs", "wins"), [(12, 12), (200, 160), (4000, 2280)])
def test_in_pairs_it_is_the_sign_test(pairs, wins):
    first = np.where(np.arange(pairs) < wins, 1, 3)
    time, group = np.append(first, np.full(pairs, 2)), np.repeat([0, 1], pairs)
    found = calculated(time, np.ones(2 * pairs), group, strata=[*range(pairs)] * 2)
    assert found.pvalue == close_to(stats.binomtest(wins, pairs).pvalue)


@pytest.mark.parametrize(("size", "tilt"), [(4, 3), (15, 3), (70, 2), (70, 0.2)])
def test_with_gehans_weight_it_is_wilcoxons_test(size, tilt):
    time = np.arange(150.0) + 1
    group = tilted_group(-time, size, tilt)
    exact = stats.mannwhitneyu(time[group == 0], time[group == 1], method="exact")
    found = calculated(time, np.ones(150), group, weight="gehan")
    assert found.pvalue == close_to(exact.pvalue)


@pytest.mark.parametrize(
    ("n", "size", "follow_up", "strata", "weight"),
    [
        (3000, 1500, 0.01, 1, "logrank"),
        (3000, 1500, 0.01, 20, "logrank"),
        (3000, 12, 1, 1, "fh(0,1)"),
        (600, 300, 2, 150, "tarone-ware"),
        (400, 25, 2, 4, "crossing"),
    ],
)
def test_against_monte_carlo(n, size, follow_up, strata, weight):
    time, event = study(1, n, follow_up)
    scores = plain.scores(time, event, plain.WEIGHTS.get(weight, plain.ONE))
    group = tilted_group(scores, size, tilt=1.5 / np.sqrt(size))
    options = {"strata": np.arange(n) % strata, "weight": weight, "alternative": "less"}
    sampled = sp.logrank_test(
        time, event, group, studentize=False, n_resamples=200_000, rng=1, **options
    )
    allowed = 0.05 * sampled.pvalue + 4 * sampled.pvalue_se
    found = calculated(time, event, group, **options)
    assert found.pvalue == pytest.approx(sampled.pvalue, abs=allowed)


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize("weight", ["logrank", "gehan", "fh(0.5,2)"])
@pytest.mark.parametrize("size", [1200, 4000])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_group_with_none_of_a_handful_of_events(seed, size, weight):
    time, event = study(seed, 20_000, follow_up=0.0006)
    group = np.ones(20_000)
    group[np.flatnonzero(~event)[:size]] = 0
    options = {"weight": weight, "alternative": "greater"}
    sampled = sp.logrank_test(
        time, event, group, studentize=False, n_resamples=30_000, rng=1, **options
    )
    allowed = 0.05 * sampled.pvalue + 4 * sampled.pvalue_se
    found = calculated(time, event, group, **options)
    assert found.pvalue == pytest.approx(sampled.pvalue, abs=allowed)


@pytest.mark.parametrize(("size", "tilt"), [(8, 0), (20, 0.5), (45, 2)])
def test_tilted_draws_against_a_fine_lattice(size, tilt):
    scores = plain.scores(*study(size, 120, follow_up=1))
    group = tilted_group(scores, size, tilt)
    truth = tail_on_a_fine_lattice(scores, group, 2e-3 * scores.std())
    urns, excess = make_urns(scores, np.zeros(120, int)), scores[group == 0].sum()
    assert drawn_tails(urns, np.array([size]), np.array([excess]))[0] == close_to(truth)


def test_tilted_draws_in_strata_are_the_sign_test():
    urns = make_urns(np.tile([-0.5, 0.5], 60), np.repeat(np.arange(60), 2))
    wins = np.array([25, 40, 55, 60])
    found = drawn_tails(urns, np.ones(60, int), wins - 30 - 1e-9)
    assert found == close_to(stats.binom.sf(wins - 1, 60, 0.5))


def test_a_pvalue_beyond_the_range_of_numbers_is_not_zero():
    result = calculated(np.arange(4000) + 1, np.ones(4000), np.arange(4000) >= 2000)
    assert 0 < result.pvalue < 1e-300
    assert "p < 1e-300" in result.summary()


def test_without_events_nothing_is_extreme():
    assert calculated([1, 2, 3, 4], [0, 0, 0, 0], list("aabb")).pvalue == 1


@pytest.mark.parametrize(
    ("test", "group", "options", "code"),
    [
        (sp.logrank_test, "treatment", {}, "numerical_needs_plain_sum"),
        (
            sp.logrank_test,
            "celltype",
            {"studentize": False},
            "numerical_needs_two_groups",
        ),
        (
            sp.logrank_test,
            "treatment",
            {"studentize": False, "resampling": "ip_t"},
            "method_needs_labels",
        ),
        (sp.wt_test, "treatment", {}, "numerical_not_supported"),
        (sp.compare, "treatment", {}, "numerical_not_supported"),
    ],
)
def test_where_there_is_no_such_calculation(veteran, test, group, options, code):
    with raises(code):
        test("time", "event", group, data=veteran, method="numerical", **options)


def test_the_note_at_the_floor_mentions_it_where_it_applies():
    def advised(test=sp.logrank_test, group="edema", **options):
        pbc = sp.load_dataset("pbc")
        notices = test("time", "event", group, data=pbc, rng=1, **options).notices
        (note,) = [notice for notice in notices if notice.code == "pvalue_at_floor"]
        return [remedy.settings.get("method") for remedy in note.remedies]

    assert "numerical" in advised()
    others = advised(group="stage"), advised(resampling="ip_t"), advised(sp.renyi_test)
    assert not any("numerical" in other for other in others)


def test_pairs_of_groups_can_be_calculated(veteran):
    options = {"data": veteran, "method": "numerical", "studentize": False}
    pairs = sp.pairwise_test("time", "event", "celltype", **options)
    two = veteran[veteran["celltype"].isin(["adeno", "large"])]
    alone = sp.logrank_test("time", "event", "celltype", **options | {"data": two})
    assert pairs.table["pvalue"].iloc[0] == alone.pvalue
    assert "Calculated" in pairs.summary()


@pytest.mark.parametrize("n", [300, 1200, 2500, 12_000])
@pytest.mark.parametrize("size", [2, 5, 20, 100])
def test_one_event_in_a_cohort(n, size):
    """The observed sum holds much of the tail, and rounding must not lose it."""
    for seed in range(6):
        rng = np.random.default_rng(seed)
        time, event = rng.uniform(size=n), np.arange(n) == 0
        group = np.isin(np.arange(n), rng.choice(n, size, replace=False))
        at_risk = time >= time[0]
        r, others = at_risk.sum(), np.arange(size + 1)
        sums = np.array([-others, r - 1 - others])
        chances = np.array(
            [
                (1 - size / n) * stats.hypergeom.pmf(others, n - 1, r - 1, size),
                size / n * stats.hypergeom.pmf(others, n - 1, r - 1, size - 1),
            ]
        )
        observed = r * group[0] - (at_risk & group).sum()
        for alternative, tail in [
            ("less", sums <= observed),
            ("greater", sums >= observed),
        ]:
            found = calculated(time, event, group, alternative=alternative)
            assert found.pvalue == close_to(chances[tail].sum())


def test_a_screen_of_a_cohort_with_a_handful_of_events():
    """All events come at the start, so the number among carriers is hypergeometric."""
    rng = np.random.default_rng(3)
    event = np.arange(4000) < 12
    markers = rng.random((4000, 300)) < np.geomspace(0.002, 0.4, 300)
    markers[:8, ::50] = True
    table = sp.screen(2 - event, event, markers).table.sort_index()
    counts = stats.hypergeom(4000, 12, markers.sum(axis=0))
    seen = markers[event].sum(axis=0)
    truth = np.minimum(2 * np.minimum(counts.cdf(seen), counts.sf(seen - 1)), 1)
    np.testing.assert_allclose(np.sort(table["pvalue"]), np.sort(truth), rtol=0.1)
