"""IP_T and IP_Z against the paper's description."""

from collections import Counter
from functools import partial

import numpy as np
import plain
import pytest
from expect import raises
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import survperm as sp
from survperm.base.notices import setting
from survperm.engine.plan import make_plan
from survperm.engine.pvalue import resampled_pvalue
from survperm.engine.resamplers.impute import imputations, imputed_block, list_subjects
from survperm.engine.risk import risk_table
from survperm.engine.runtime.kernel import Workspace, seed_keys
from survperm.inputs.reading import make_sample


@given(
    st.integers(0, 10**6),
    st.integers(2, 4),
    st.integers(1, 3),
    st.booleans(),
    st.booleans(),
)
def test_the_identity_permutation_returns_the_data(
    seed, k, strata, scheme_z, every_time
):
    *data, stratum = plain.random_data(seed, n=30, k=k, strata=strata, times=4)
    table = risk_table(make_sample(*data, strata=stratum), every_time)
    block = imputed_block(
        Workspace(),
        table,
        list_subjects(table),
        scheme_z,
        seed_keys(seed),
        0,
        np.arange(50),
        shuffle=False,
    )
    assert (block.at_risk == table.at_risk[..., None]).all()
    assert (block.events == table.events[..., None]).all()


@given(st.integers(1, 2000), st.integers(1, 300))
def test_imputation_starts_invert_the_spread_of_resamples(n_resamples, n_imputations):
    plan = make_plan("ip_t", n_resamples=n_resamples, n_imputations=n_imputations)
    imputation = plan.imputation_of(np.arange(n_resamples))
    starts = plan.imputation_starts()
    sizes = np.diff(starts)
    assert (starts[0], starts[-1]) == (0, n_resamples)
    assert np.array_equal(imputation, np.repeat(np.arange(plan.n_imputations), sizes))
    assert sizes.min() >= 1
    assert sizes.max() - sizes.min() <= 1


def test_the_standard_error_groups_resamples_by_their_imputation():
    # Ten resamples fall into runs of 4, 3 and 3, whose own p-values are 1, 0 and 0.
    plan = make_plan("ip_t", n_resamples=10, n_imputations=3)
    hits = plan.imputation_of(np.arange(10)) == 0
    assert resampled_pvalue(hits, plan) == pytest.approx((5 / 11, 1 / 3))


@pytest.mark.parametrize("scheme_z", [False, True])
def test_imputed_times_follow_the_conditional_curves(scheme_z):
    time, event, group, _ = plain.random_data(5, n=20)
    table = risk_table(make_sample(time, event, group), every_time=True)
    rows = list(plain.rows(time, event, group))
    draws = 4000
    subjects = list_subjects(table)
    times, limits = imputations(subjects, scheme_z, seed_keys(1), np.arange(draws))
    pooled = [(x["t"], x["d"] / x["r"]) for x in rows]
    follow = [
        [(x["t"], x["cs"][g] / max(x["rs"][g] - x["ds"][g], 1)) for x in rows]
        for g in (0, 1)
    ]

    def check(drawn, chances, end):
        seen = Counter(np.append(table.time, np.inf)[drawn])
        expected = Counter()
        for t, p in chances.items():
            expected[min(t, end)] += p
        assert set(seen) <= set(expected)
        assert all(
            stats.binomtest(seen[t], draws, min(p, 1)).pvalue > 1e-6
            for t, p in expected.items()
        )

    for i, (g, u, died) in enumerate(
        zip(subjects.group, table.time[subjects.row], subjects.event)
    ):
        check(
            times[:, i], {u: 1} if died else plain.conditional(pooled, u, True), np.inf
        )
        if scheme_z:
            check(
                limits[:, 1 - g, i],
                plain.conditional(follow[1 - g], -1, False),
                time.max(),
            )
        else:
            check(
                limits[:, g, i],
                plain.conditional(follow[g], u, False) if died else {u: 1},
                time.max(),
            )


@pytest.mark.parametrize("scheme", ["ip_t", "ip_z"])
@pytest.mark.parametrize(("k", "strata"), [(2, 1), (3, 2)])
def test_the_null_distribution_is_that_of_the_plain_recipe(scheme, k, strata):
    data = plain.random_data(7, n=16, k=k, strata=strata)
    rng = np.random.default_rng(1)
    data[1][(data[2] == 0) & (data[0] > 2)] = False
    data[0][data[2] == 0] //= 2
    by_hand = [plain.logrank(plain.ip_resample(data, scheme, rng)) for _ in range(2500)]
    ours = sp.logrank_test(
        *data[:3],
        strata=data[3],
        resampling=scheme,
        n_resamples=20_000,
        n_imputations=20_000,
        rng=1,
    )
    assert (
        stats.ks_2samp(np.round(by_hand, 7), ours.null_distribution.round(7)).pvalue
        > 1e-3
    )


RECOMPUTED = {
    "modified-mantel": (
        partial(sp.logrank_test, weight="modified-mantel"),
        partial(plain.logrank, weight=plain.WEIGHTS["modified-mantel"]),
    ),
    "wt": (sp.wt_test, plain.wt),
    "maxcombo": (sp.maxcombo_test, plain.maxcombo),
    "renyi": (sp.renyi_test, plain.renyi),
    "partitioned": (sp.partitioned_test, plain.partitioned),
    "rmst": (partial(sp.rmst_test, tau=5), partial(plain.rmst, tau=5)),
    "rmst, own tau": (sp.rmst_test, plain.rmst),
    "casanova": (sp.casanova_test, partial(plain.casanova, contrast=[1, -1])),
}


@pytest.mark.parametrize("scheme", ["T", "Z"])
@pytest.mark.parametrize("case", RECOMPUTED)
@pytest.mark.parametrize("n_imputations", [1, 7], ids=["dealt", "shuffled"])
def test_everything_is_recomputed_in_each_resample(case, scheme, n_imputations):
    test, formula = RECOMPUTED[case]
    data = plain.random_data(2, n=20)[:3]
    options = {"n_resamples": 40, "n_imputations": n_imputations, "rng": 3}
    slow = sp.ip_test(
        *data,
        scheme=scheme,
        statistic=lambda *d: formula((*d, np.zeros(20))),
        **options,
    )
    fast = test(*data, resampling=f"ip_{scheme.lower()}", **options)
    np.testing.assert_allclose(
        fast.null_distribution, slow.null_distribution, atol=1e-8
    )


def test_survival_at_a_time_with_strata():
    *data, stratum = plain.random_data(4, n=40, strata=2)

    def gap(time, event, group):
        curves = [
            stats.ecdf(
                stats.CensoredData.right_censored(time[group == g], ~event[group == g])
            ).sf
            for g in (0, 1)
        ]
        return len(time) / 40 * (curves[0].evaluate(3) - curves[1].evaluate(3))

    fast, slow = (
        sp.ip_test(
            *data, strata=stratum, n_resamples=60, alternative="greater", rng=1, **o
        )
        for o in ({"at": 3}, {"statistic": gap})
    )
    np.testing.assert_allclose(
        fast.null_distribution, slow.null_distribution, atol=1e-12
    )
    assert fast.pvalue == slow.pvalue and fast.statistic == pytest.approx(
        -np.diff(fast.survival_at)[0]
    )


@pytest.mark.parametrize("scheme", ["T", "Z", "heinze"])
def test_without_censoring_it_is_label_permutation(scheme):
    time, _, group, _ = plain.random_data(3, n=14)
    exact = sp.logrank_test(
        time, np.ones(14), group, studentize=False, alternative="less", method="exact"
    ).pvalue
    ip = sp.ip_test(
        time,
        np.ones(14),
        group,
        scheme=scheme,
        alternative="less",
        n_resamples=100_000,
        rng=1,
    )
    assert ip.pvalue == pytest.approx(exact, abs=4.5 * ip.pvalue_se)


def test_two_sided_doubles_the_smaller_tail():
    test = partial(
        sp.ip_test, "time", "event", "stain", data=sp.load_dataset("breast"), rng=1
    )
    assert test().pvalue == 2 * test(alternative="greater").pvalue


@pytest.mark.parametrize(
    "test",
    [
        partial(sp.ip_test, scheme="Z", n_imputations=20),
        partial(sp.ip_test, alternative="less"),
        partial(sp.ip_test, scheme="heinze"),
        sp.logrank_test,
        sp.npc_test,
        partial(sp.npc_test, combine="fisher"),
        partial(sp.compare, tests=["logrank", "gehan", "renyi"]),
    ],
)
def test_the_standard_error_matches_the_spread_over_seeds(test):
    kidney = sp.load_dataset("kidney")
    results = [
        test("time", "event", "placement", data=kidney, n_resamples=3000, rng=seed)
        for seed in range(150)
    ]
    assert np.mean([r.pvalue_se for r in results]) == pytest.approx(
        np.std([r.pvalue for r in results]), rel=0.25
    )


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"method": "exact"}, "method_needs_labels"),
        ({"scheme": "X"}, "not_a_choice"),
        ({"at": 5, "weight": "gehan"}, "several_statistics"),
        ({"at": -1}, "not_in_range"),
        ({"statistic": lambda *data: np.nan}, "statistic_not_a_number"),
        ({"statistic": "mean"}, "several_statistics"),
    ],
)
def test_senseless_combinations(gastric, options, code):
    with raises(code):
        sp.ip_test("time", "event", "treatment", data=gastric, **options)


def test_the_notes_name_the_cure():
    test = partial(
        sp.wt_test, "time", "event", "placement", data=sp.load_dataset("kidney"), rng=1
    )

    def advising_imputation(result):
        cure = setting(resampling="ip_t")
        return [notice.code for notice in result.notices if cure in notice.remedies]

    assert advising_imputation(test()) == ["unequal_follow_up"]
    assert not advising_imputation(test(resampling="ip_t"))
