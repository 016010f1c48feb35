"""Every kernel, under every assignment of tiny tied samples, against plain formulas."""

from functools import partial

import numpy as np
import plain
import pytest
from scipy.special import ndtri

import survperm as sp

SCORES = np.array([3.0, 1, 7])
CASES = {
    **{
        name: (
            partial(sp.logrank_test, weight=name),
            partial(plain.logrank, weight=w),
            2,
        )
        for name, w in plain.WEIGHTS.items()
    },
    "numerator": (
        partial(sp.logrank_test, studentize=False),
        lambda data: plain.sums(data)[0][0],
        2,
    ),
    "three groups": (
        partial(sp.logrank_test, weight="peto"),
        partial(plain.logrank, weight=plain.WEIGHTS["peto"]),
        3,
    ),
    "trend": (
        partial(sp.logrank_test, scores=SCORES),
        partial(plain.logrank, scores=SCORES),
        3,
    ),
    "wt": (partial(sp.wt_test, d=5), partial(plain.wt, d=5), 2),
    "maxcombo": (sp.maxcombo_test, plain.maxcombo, 2),
    "renyi": (sp.renyi_test, plain.renyi, 2),
    "partitioned": (
        partial(sp.partitioned_test, min_variance=0.25),
        partial(plain.partitioned, floor=0.25),
        2,
    ),
    "rmst": (partial(sp.rmst_test, tau=3.5), partial(plain.rmst, tau=3.5), 2),
    "rmst, own tau": (sp.rmst_test, plain.rmst, 2),
    "casanova": (
        sp.casanova_test,
        partial(plain.casanova, contrast=np.eye(3) - 1 / 3),
        3,
    ),
}


def tiny(seed, k=2):
    strata = 1 + seed % 2
    return plain.random_data(
        seed, n=7 if k > strata + 1 else 8, k=k, strata=strata, times=5
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("case", CASES)
def test_null_distribution_and_pvalue(case, seed):
    test, formula, k = CASES[case]
    data = tiny(seed, k)
    result = test(*data[:3], strata=data[3])
    null = np.array([formula(relabelled) for relabelled in plain.relabellings(data)])
    assert (result.method, result.n_resamples, result.pvalue_se) == (
        "exact",
        len(null),
        0,
    )
    assert result.statistic == pytest.approx(formula(data), abs=1e-8)
    np.testing.assert_allclose(
        np.sort(result.null_distribution), np.sort(null), atol=1e-7
    )
    assert result.pvalue == pytest.approx(
        np.mean(np.abs(null) >= abs(formula(data)) - 1e-8)
    )


@pytest.mark.parametrize(("alternative", "sign"), [("less", 1), ("greater", -1)])
def test_one_sided(alternative, sign):
    data = tiny(2)
    null = sign * np.array(
        [plain.logrank(relabelled) for relabelled in plain.relabellings(data)]
    )
    expected = np.mean(null >= sign * plain.logrank(data) - 1e-9)
    assert sp.logrank_test(*data[:3], alternative=alternative).pvalue == pytest.approx(
        expected
    )


@pytest.mark.parametrize("seed", range(2))
def test_unstudentized_groups_use_the_permutation_covariance(seed):
    data = tiny(seed, k=3)
    null = np.array(
        [plain.sums(relabelled)[0] for relabelled in plain.relabellings(data)]
    )
    u = plain.sums(data)[0]
    expected = u @ np.linalg.pinv(np.cov(null.T, ddof=0), 1e-10) @ u
    assert sp.logrank_test(
        *data[:3], strata=data[3], studentize=False
    ).statistic == pytest.approx(expected)


def combined_by_hand(observed, null, direct, combine):
    """The combined p-value, the partial ones, and the step-down adjusted ones."""
    everyone = np.vstack([observed, null])
    p = (null[None] >= everyone[:, None] - 1e-9).mean(axis=1)
    scores = {
        "tippett": -p.min(1),
        "fisher": -np.log(p).sum(1),
        "liptak": -ndtri(p - 0.5 / len(null)).sum(1),
        "direct": direct,
    }
    order = np.argsort(p[0], kind="stable")
    steps = np.maximum.accumulate(
        [np.mean(p[1:, order[i:]].min(1) <= p[0, j]) for i, j in enumerate(order)]
    )
    return (
        np.mean(scores[combine][1:] >= scores[combine][0] - 1e-9),
        p[0],
        steps[np.argsort(order)],
    )


def check_npc(result, expected):
    assert result.pvalue == pytest.approx(expected[0])
    np.testing.assert_allclose(result.partial[["pvalue", "min_p"]].T, expected[1:])


@pytest.mark.parametrize("combine", ["tippett", "fisher", "liptak", "direct"])
@pytest.mark.parametrize(
    ("form", "at_risk", "alternative", "seed"),
    [
        ("mantel-cox", "survivors", "two-sided", 0),
        ("mantel-cox", "all", "less", 1),
        ("anderson-darling", "survivors", "greater", 5),
        ("anderson-darling", "all", "two-sided", 0),
    ],
)
def test_npc_dependent(combine, form, at_risk, alternative, seed):
    data = plain.random_data(seed, n=9, strata=1 + seed % 2, times=4)
    data[1][np.argsort(data[0])[:3:2]] = False
    z = np.array(
        [
            plain.npc_parts(d, form, at_risk == "survivors")
            for d in [data, *plain.relabellings(data)]
        ]
    )
    turned = np.abs(z)
    if alternative == "less":
        turned[:, 0] = z[:, 0]
    elif alternative == "greater":
        turned[:, 0] = -z[:, 0]
    result = sp.npc_test(
        *data[:3],
        strata=data[3],
        combine=combine,
        form=form,
        censoring_at_risk=at_risk,
        alternative=alternative,
    )
    np.testing.assert_allclose(result.partial["statistic"], z[0], atol=1e-12)
    check_npc(result, combined_by_hand(turned[0], turned[1:], turned.sum(1), combine))


@pytest.mark.parametrize("combine", ["tippett", "fisher", "direct"])
@pytest.mark.parametrize("seed", range(8))
def test_npc_independent(combine, seed):
    data = plain.random_data(seed, n=8, strata=1 + seed % 2, times=5)
    data[1][np.argsort(data[0])[:4]] = [True, False, False, False]
    gamma = np.array([plain.gammas(d) for d in [data, *plain.relabellings(data)]])
    defined = ~np.isnan(gamma[0])
    gamma = np.where(defined, gamma, 0).sum(axis=2)[:, defined.any(axis=1)]
    kept = gamma[~np.isnan(gamma).any(axis=1)]
    result = sp.npc_test(
        *data[:3], strata=data[3], censoring="independent", combine=combine
    )
    assert result.n_discarded == len(gamma) - len(kept)
    np.testing.assert_allclose(result.partial["statistic"], kept[0], atol=1e-12)
    check_npc(
        result,
        combined_by_hand(
            np.abs(kept[0]), np.abs(kept[1:]), np.abs(kept.sum(1)), combine
        ),
    )


def test_compare_against_brute_force():
    data = plain.random_data(3, n=9, times=7)
    formulas = [
        plain.logrank,
        plain.maxcombo,
        plain.renyi,
        plain.wt,
        partial(plain.casanova, contrast=[1, -1]),
    ]
    values = np.abs(
        [
            [formula(d) for formula in formulas]
            for d in [data, *plain.relabellings(data)]
        ]
    )
    overall, raw, adjusted = combined_by_hand(values[0], values[1:], None, "tippett")
    result = sp.compare(
        *data[:3],
        tests=["logrank", "maxcombo", "renyi", "wt", "casanova"],
        resampling="labels",
    )
    assert result.pvalue == pytest.approx(overall)
    np.testing.assert_allclose(result.table[["pvalue", "adjusted"]].T, [raw, adjusted])
