import json
import math
import pickle
from fractions import Fraction
from functools import partial, reduce

import numpy as np
import pandas as pd
import plain
import pytest
from expect import noted, raises
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import survperm as sp

casanova = partial(sp.casanova_test, "time", "event", n_resamples=499, rng=1)


def kron(*matrices):
    return reduce(np.kron, matrices)


def centre(k):
    return np.eye(k) - 1 / k


def mean(k):
    return np.full((1, k), 1 / k)


def design(cells, names, seed=1, each=8, times=30):
    data = plain.random_data(seed, n=each * len(cells), k=len(cells), times=times)
    time, event, group, _ = data
    frame = pd.DataFrame([cells[code] for code in group], columns=names)
    frame = frame.assign(time=time, event=event)
    return frame, data


def check(frame, data, formula, contrasts):
    table = casanova(formula, data=frame, method="asymptotic").table
    assert list(table.index) == list(contrasts)
    assert table["df"].tolist() == [
        2 * np.linalg.matrix_rank(h) for h in contrasts.values()
    ]
    np.testing.assert_allclose(
        table["statistic"],
        [plain.casanova(data, h) for h in contrasts.values()],
        rtol=1e-6,
        atol=1e-8,
    )


@given(st.integers(0, 10**6), st.integers(2, 3), st.integers(2, 6), st.integers(2, 9))
def test_the_kernel_on_small_tied_singular_designs(seed, levels, each, times):
    frame, data = design(list(np.ndindex(2, levels)), ["a", "b"], seed, each, times)
    contrasts = {
        "a": kron(centre(2), mean(levels)),
        "b": kron(mean(2), centre(levels)),
        "a:b": kron(centre(2), centre(levels)),
    }
    check(frame, data, "a * b", contrasts)


def test_three_way():
    frame, data = design(list(np.ndindex(2, 3, 2)), ["a", "b", "c"], each=12)
    names = ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]

    def effect(name):
        """Compare the levels of the named factors, and average over the others."""
        sizes = {"a": 2, "b": 3, "c": 2}
        parts = [
            centre(k) if factor in name else mean(k) for factor, k in sizes.items()
        ]
        return kron(*parts)

    contrasts = {name: effect(name) for name in names}
    check(frame, data, "a * b * c", contrasts)
    check(frame, data, ["a", "b", "c"], contrasts)
    check(frame, data, "a + b + c", {name: contrasts[name] for name in "abc"})
    nested = {
        "a:b": kron(np.eye(2), centre(3), mean(2)),
        "a:c": contrasts["a:c"],
        "a:b:c": kron(np.eye(2), centre(3), centre(2)),
    }
    check(
        frame, data, "(a / b) * c", {"a": contrasts["a"], "c": contrasts["c"], **nested}
    )


@pytest.mark.parametrize("inner", [[1, 2, 1, 2, 3, 1], [1, 2, 3, 4, 5, 6]])
def test_unbalanced_nested(inner):
    frame, data = design(list(zip("xxyyyz", inner)), ["a", "b"], each=12)
    outer = np.array([[3, 3, -2, -2, -2, 0], [3, 3, 0, 0, 0, -6]])
    within = np.array([[1, -1, 0, 0, 0, 0], [0, 0, 1, -1, 0, 0], [0, 0, 0, 1, -1, 0]])
    check(frame, data, "a / b", {"a": outer, "a:b": within})


def in_exact_arithmetic(data, k):
    """The one-way statistic with the log-rank weight, which has a closed form."""
    z, variance = np.zeros((2, k), object)
    for row in plain.rows(*data):
        if not row["rs"].all():
            continue
        at_risk = row["rs"].astype(object)
        events = row["ds"].astype(object)
        total = int(row["r"])
        shares = [Fraction(int(count), total) for count in at_risk]
        step = np.prod(shares) * total / at_risk
        z += step * events
        variance += step**2 * events
    varies = variance != 0
    middle = sum(z / variance) / sum(1 / variance) if varies.all() else 0
    return float(sum((z[varies] - middle) ** 2 / variance[varies]))


@pytest.mark.parametrize(("k", "each"), [(24, 6), (36, 10), (90, 8)])
def test_many_cells(k, each):
    rng = np.random.default_rng(k)
    group = np.arange(k * each) % k
    time = rng.exponential(1 + group % 3).round(1)
    event = (rng.random(k * each) < 0.8) & (group > 0)
    data = (time, event, group)
    result = sp.casanova_test(*data, n_resamples=19, rng=1)
    assert np.isfinite(result.null_distribution).all()
    assert result.by_weight["statistic"].iloc[0] == pytest.approx(
        in_exact_arithmetic(data, k), rel=1e-7
    )


def test_invariance(veteran):
    base = casanova("treatment * celltype", data=veteran)
    renamed = veteran.sample(frac=1, random_state=1).rename(
        columns={"celltype": "cell type (1/4)"}
    )
    dropped = casanova(
        "treatment * celltype", data=veteran, weights=["logrank", "crossing", "fh(0,1)"]
    )
    others = [
        casanova(
            "treatment * celltype",
            data=veteran,
            order={"celltype": ["large", "squamous", "adeno", "smallcell"]},
        ),
        casanova("treatment*cell type (1/4)", data=renamed),
        casanova("`treatment` * `cell type (1/4)`", data=renamed),
        casanova(
            "treatment * celltype",
            data=veteran,
            weights=["fh(1,0)", Polynomial([3, 5])],
        ),
        dropped,
    ]
    for other in others:
        np.testing.assert_allclose(other.table, base.table)
    assert noted(dropped, "weights_dropped", weights=["fh(0,1)"])
    mixed = np.random.default_rng(1).normal(size=(5, 8)) @ kron(centre(2), centre(4))
    np.testing.assert_allclose(
        casanova(["treatment", "celltype"], data=veteran, contrast=mixed).table,
        base["treatment:celltype"].table,
    )


def test_unnamed_factors_keep_their_own_rows(veteran):
    factors = [veteran[name].to_numpy() for name in ("treatment", "celltype")]
    table = casanova(factors, data=veteran).table
    assert list(table.index) == ["factor 1", "factor 2", "factor 1:factor 2"]
    np.testing.assert_allclose(
        table, casanova("treatment * celltype", data=veteran).table
    )


def test_an_effect_is_an_ordinary_result(veteran):
    result = casanova("treatment * celltype", data=veteran)
    effect = result["celltype"]
    assert result.pvalue is None
    as_extreme = np.sum(effect.null_distribution >= effect.statistic)
    assert effect.pvalue == (1 + as_extreme) / 500
    alone = casanova("treatment * celltype", data=veteran, weights="crossing").table
    np.testing.assert_allclose(result.by_weight.xs("crossing", level="weight"), alone)


def test_contrast_columns_named_by_cell(veteran):
    named = pd.DataFrame(
        {"squamous": [1], "large": [0], "adeno": [-2], "smallcell": [1]}
    )
    assert (
        casanova("celltype", data=veteran, contrast=named).statistic
        == casanova("celltype", data=veteran, contrast=[-2, 0, 1, 1]).statistic
    )


@pytest.mark.parametrize(
    ("group", "options", "code", "facts"),
    [
        (
            "treatment * celltype",
            {"rows": "not (treatment == 'test' and celltype == 'large')"},
            "empty_cell",
            {"cell": {"treatment": "test", "celltype": "large"}},
        ),
        (
            "treatment * celltype",
            {"rows": "treatment == 'test'"},
            "one_group",
            {"column": "treatment"},
        ),
        ("treatment * age", {}, "too_many_levels", {"column": "age"}),
        (
            "celltype",
            {"contrast": [1, -1]},
            "contrast_wrong_width",
            {"cells": ["adeno", "large", "smallcell", "squamous"]},
        ),
        ("celltype", {"contrast": [1, -1, 1, 0]}, "contrast_sum_not_zero", {}),
        (
            "celltype",
            {"contrast": {"adeno": 1, "larg": -1}},
            "not_a_cell",
            {"hint": " Did you mean 'large'?"},
        ),
        (
            "treatment * celtype",
            {},
            "not_a_column_in_formula",
            {"hint": " Did you mean 'celltype'?"},
        ),
        ("__import__('os').getpid() * treatment", {}, "not_a_column_in_formula", {}),
        *[
            (formula, {}, "malformed_formula", {})
            for formula in [
                "treatment *",
                "(treatment * celltype",
                "treatment + + celltype",
                "",
                "treatment (celltype)",
                "* treatment",
            ]
        ],
    ],
)
def test_bad_designs(veteran, group, options, code, facts):
    data = veteran.assign(age=np.linspace(30, 80, len(veteran))).query(
        options.get("rows", "time > 0")
    )
    with raises(code, **facts):
        casanova(group, data=data, contrast=options.get("contrast"))


def late(share):
    return share - 0.3 if share > 0.3 else 0


@pytest.mark.parametrize("strata", [1, 2])
def test_functions_as_weights_by_the_plain_formula(strata):
    data = plain.random_data(3, n=90, k=3, strata=strata, times=25)
    result = sp.casanova_test(
        *data[:3],
        strata=data[3],
        weights=[math.sqrt, "gehan", late, lambda share: np.cos(5 * share)],
        method="asymptotic",
    )
    by_hand = [
        lambda x: (1 - x["before"]) ** 0.5,
        lambda x: x["r"],
        lambda x: max(0.7 - x["before"], 0),
        lambda x: math.cos(5 - 5 * x["before"]),
    ]
    assert result.df == 8
    assert result.statistic == pytest.approx(plain.casanova(data, centre(3), by_hand))
    assert result.by_weight["statistic"].tolist() == pytest.approx(
        [plain.casanova(data, centre(3), [weight]) for weight in by_hand]
    )


def test_a_step_as_a_weight_by_enumeration():
    """After five of ten events F is one half, which floating point narrowly misses."""
    group = np.array([0, 0, 1, 0, 1, 0, 0, 1, 1, 1])
    data = (np.arange(1.0, 11), np.ones(10, bool), group, np.zeros(10, int))
    by_hand = partial(
        plain.casanova,
        contrast=[1, -1],
        weights=[lambda x: x["t"] >= 6, lambda x: x["t"] > 3],
    )
    null = np.array([by_hand(other) for other in plain.relabellings(data)])
    steps = [lambda share: share >= 0.5, lambda share: share > 0.2]
    result = sp.casanova_test(*data[:3], weights=steps)
    assert result.statistic == pytest.approx(by_hand(data))
    assert result.pvalue == pytest.approx(np.mean(null >= by_hand(data) - 1e-9))


@pytest.mark.parametrize("strata", [None, "prior_therapy"])
@pytest.mark.parametrize("resampling", ["labels", "ip_t", "ip_z"])
def test_functions_equal_the_named_weights(veteran, resampling, strata):
    run = partial(
        casanova, "celltype", data=veteran, resampling=resampling, strata=strata
    )
    named = run(weights=["logrank", "crossing", "fh(0.5,0)"])
    own = run(weights=[lambda f: 1, lambda f: 1 - 2 * f, lambda f: math.sqrt(1 - f)])
    np.testing.assert_allclose(own.null_distribution, named.null_distribution, 1e-6)
    np.testing.assert_allclose(own.by_weight, named.by_weight, 1e-6)
    assert own.pvalue == named.pvalue


def test_a_function_that_passes_through_zero_leaves_no_rounding_error():
    data = (np.arange(1, 7), np.ones(6), [0, 1, 1, 0, 1, 0])
    own, named = (
        sp.casanova_test(*data, weights=weights).null_distribution
        for weights in (
            ["fh(0,1)", lambda f: f * (1 - 3 * f)],
            ["fh(0,1)", Polynomial([0, 1, -3])],
        )
    )
    np.testing.assert_allclose(own, named, atol=1e-9)
    alone = sp.casanova_test(
        [1, 2, 3], [1, 1, 1], [1, 0, 1], weights=lambda f: f * (1 - 3 * f)
    )
    assert alone.statistic == 0


def test_functions_are_named_and_dropped(veteran):
    weights = ["logrank", np.sqrt, lambda f: 2 - np.sqrt(f), lambda f: f > 0.5, late]
    result = casanova("treatment", data=veteran, weights=weights)
    names = ("logrank", "sqrt(F)", "user-defined 2", "late(F)")
    assert result.weights == names and result.df == 4
    assert tuple(result.by_weight.index.get_level_values("weight")) == names
    assert noted(result, "weights_dropped", weights=["user-defined 1"])
    for text in (json.dumps(result.to_dict()), result.to_html()):
        assert all(name in text for name in names[1:])


def test_a_function_is_judged_where_the_study_has_events(veteran):
    early = sp.prepare(veteran, until=15)
    result = casanova("treatment", data=early, weights=["logrank", late])
    assert noted(result, "weights_dropped", weights=["late(F)"]) and result.df == 1
    last = casanova("treatment", data=veteran, weights=lambda f: 0.96 < f < 0.975)
    assert last.weights == ("user-defined",)
    two_events = sp.casanova_test(
        [1, 2, 3, 4], [1, 1, 0, 0], list("ABAB"), weights=["logrank", np.exp, np.cos]
    )
    assert two_events.df == 2


def test_the_second_run_has_the_function_of_the_first(veteran):
    power = [0.5]
    run = partial(casanova, "treatment * celltype", data=veteran)
    kept, changed = (run(weights=lambda f: f ** power[0]) for _ in range(2))
    imputed = run(weights="fh(0,0.5)", resampling="ip_t").table["pvalue"]
    assert pickle.loads(pickle.dumps(kept)).pvalue_imputed.tolist() == imputed.tolist()
    power[0] = 2
    assert changed.pvalue_imputed is None
    assert changed["celltype"].pvalue_imputed is None


@pytest.mark.parametrize(
    ("function", "code", "facts"),
    [
        (np.log, "weight_not_finite", {"name": "log(F)", "share": 0}),
        (lambda f: np.sqrt(0.5 - f), "weight_not_finite", {}),
        (math.log, "weight_failed", {}),
        (lambda rows: rows["time"] > 30, "weight_failed", {}),
        (lambda f: [1, 2], "weight_wrong_shape", {"shape": [2]}),
        (lambda f: f[:, None], "weight_wrong_shape", {}),
        (lambda f: None, "weight_wrong_shape", {}),
        (lambda f: f + 1j, "weight_wrong_shape", {}),
        (lambda f: f - f.mean(), "weight_not_pointwise", {}),
        (np.cumsum, "weight_not_pointwise", {}),
        (lambda f: 1e200 * f, "extreme_weight", {}),
        (lambda f: 0, "zero_weights", {}),
    ],
)
def test_bad_functions(veteran, function, code, facts):
    with raises(code, **facts):
        casanova("treatment", data=veteran, weights=function)


def holm(pvalues):
    scaled = np.array([np.sum(pvalues >= p) * p for p in pvalues])
    return [min(1, scaled[pvalues <= p].max()) for p in pvalues]


@pytest.mark.parametrize(
    ("adjust", "formula"),
    [
        ("bonferroni", lambda p: np.minimum(6 * p, 1)),
        ("sidak", lambda p: 1 - (1 - p) ** 6),
        ("holm", holm),
    ],
)
def test_pairwise(veteran, adjust, formula):
    table = sp.pairwise_test(
        "time",
        "event",
        "celltype",
        data=veteran,
        test=sp.wt_test,
        adjust=adjust,
        strata="treatment",
        d=4,
        rng=1,
    ).table
    for row in table.itertuples():
        pair = veteran[veteran["celltype"].isin([row.first, row.second])]
        alone = sp.wt_test(
            "time", "event", "celltype", data=pair, strata="treatment", d=4, rng=1
        )
        assert row.pvalue == alone.pvalue
    np.testing.assert_allclose(table["adjusted"], formula(table["pvalue"].to_numpy()))


def test_pairwise_cells_against_a_control(veteran):
    result = sp.pairwise_test(
        "time",
        "event",
        ["treatment", "celltype"],
        data=veteran,
        control=("test", "large"),
        method="asymptotic",
    )
    assert len(result.table) == 7
    assert set(result.table["second"]) == {("test", "large")}
    assert result["test, adeno vs test, large"].statistic > 0


def test_nesting_is_named_only_where_the_table_shows_it(veteran):
    holed = veteran.query("not (treatment == 'test' and celltype == 'large')")
    with raises("empty_cell") as caught:
        casanova("treatment * celltype", data=holed)
    assert "inner" not in caught.value.notice.facts
    assert caught.value.notice.remedies[0].function == "logrank_test"
    cells = sp.logrank_test("time", "event", ["treatment", "celltype"], data=holed)
    assert len(cells.groups) == 7

    wards = veteran.assign(ward=veteran["treatment"] + veteran["celltype"])
    for formula in ["treatment * ward", "ward * treatment"]:
        with raises("empty_cell", outer="treatment", inner="ward"):
            casanova(formula, data=wards)
