"""`pvalue_imputed`: where there is one, what it is, and what it costs."""

import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import survperm as sp
from survperm.engine import resample
from survperm.results.findings.common import Bound

KIDNEY, VETERAN = sp.load_dataset("kidney"), sp.load_dataset("veteran")
UNEQUAL = sp.Scenario.named("wang", n=(6, 30), dropout=(0.1, 0))
THREE = [sp.rmst_test, sp.casanova_test, sp.partitioned_test]
QUICK = {"n_resamples": 199, "rng": 1}


def on_kidney(test, **options):
    return test("time", "event", "placement", data=KIDNEY, **QUICK | options)


def in_cells(**options):
    """A factorial design in which one treatment is followed for a short time."""
    limit = np.where(VETERAN["treatment"] == "standard", 20 + VETERAN.index, np.inf)
    data = VETERAN.assign(
        time=np.minimum(VETERAN["time"], limit),
        event=(VETERAN["event"] == 1) & (VETERAN["time"] <= limit),
    )
    formula = "treatment * celltype"
    return sp.casanova_test("time", "event", formula, data=data, **QUICK | options)


@pytest.fixture
def imputing_runs(monkeypatch):
    """A list that grows by one with each run under IP_T."""
    runs, real = [], resample.OF_COUNTS["ip_t"]

    def counted(*tables):
        runs.append(tables)
        return real(*tables)

    monkeypatch.setitem(resample.OF_COUNTS, "ip_t", counted)
    return runs


@pytest.mark.parametrize("test", THREE)
def test_it_is_the_same_call_under_imputation(test):
    reports = []
    options = {"n_imputations": 7, "progress": lambda *done: reports.append(done)}
    result = on_kidney(test, rng=None, **options)
    imputed = on_kidney(test, resampling="ip_t", rng=result.seed, **options)
    reports.clear()
    assert result.pvalue_imputed == result._stated_pvalue == imputed.pvalue
    assert result._is_significant == (imputed.pvalue <= 0.05)
    assert result._label_pvalue == result.pvalue
    assert result.to_dict()["pvalue_imputed"] == imputed.pvalue
    assert imputed.pvalue_imputed is None
    assert not reports


def test_enumerated_labels_get_the_requested_resamples():
    columns = np.arange(1, 13), [0, 0, 1] + [1] * 9, list("aaab" + "b" * 8)
    result = sp.rmst_test(*columns, n_resamples=999, rng=2)
    imputed = sp.rmst_test(*columns, n_resamples=999, rng=2, resampling="ip_t")
    assert (result.method, result.n_resamples) == ("exact", 220)
    assert result.pvalue_imputed == imputed.pvalue


def test_the_shown_interval_is_the_imputed_one():
    result = on_kidney(sp.rmst_test)
    imputed = on_kidney(sp.rmst_test, resampling="ip_t")
    assert result._difference == (-imputed.estimate, -imputed.high, -imputed.low)
    assert result.low != imputed.low


@pytest.mark.parametrize("test", THREE)
def test_where_there_is_none(test):
    gastric = sp.load_dataset("gastric")
    balanced = test("time", "event", "treatment", data=gastric, **QUICK)
    uncensored = test(np.arange(1, 21), [1] * 20, list("aaab" + "b" * 16), **QUICK)
    time = np.r_[np.arange(1, 21), np.arange(21, 41)]
    paired = test(time, time > 17, time > 20, strata=np.tile(np.arange(20), 2), **QUICK)
    assert paired._data.follow_up_pvalue < 0.05
    for result in (balanced, uncensored, paired, on_kidney(sp.logrank_test)):
        assert result.pvalue_imputed is None
        assert result._stated_pvalue == result.pvalue


def test_each_effect_has_its_own(imputing_runs):
    result, imputed = in_cells(), in_cells(resampling="ip_t").table["pvalue"]
    pd.testing.assert_series_equal(result.pvalue_imputed, imputed, check_names=False)
    assert dict(result._stated_pvalues) == dict(imputed)
    for effect, pvalue in imputed.items():
        assert result[effect].pvalue_imputed == pvalue
        assert dict(result[effect]._stated_pvalues) == {effect: pvalue}
        assert isinstance(result[effect]._stated_pvalue, Bound) == (pvalue == 1 / 200)
    assert json.loads(json.dumps(result.to_dict()))["pvalue_imputed"] == dict(imputed)
    assert len(imputing_runs) == 2


def test_options_that_are_used_up_or_changed_afterwards():
    contrast = np.array([[1.0, -1, 0, 0, 0, 0, 0, 0], [0, 0, 2, 0, 0, -1, -1, 0]])
    imputed = in_cells(contrast=contrast, weights=["gehan"], resampling="ip_t")
    result = in_cells(contrast=contrast, weights=iter(["gehan"]))
    contrast[:] = 0
    assert result.pvalue_imputed == imputed.pvalue

    power = 1
    result = on_kidney(sp.partitioned_test, weight=lambda t: t.at_risk**power)
    power = 0
    assert result.pvalue_imputed is None  # rather than another test's p-value


def test_simulations_and_pairs_do_not_pay(imputing_runs):
    tests = {"ours": sp.rmst_test, "wrapped": lambda *a, **k: sp.casanova_test(*a, **k)}
    sp.power(UNEQUAL, tests, n_simulations=3, workers=1, **QUICK)
    pairs = on_kidney(partial(sp.pairwise_test, test="rmst"))
    pairs.summary(), pairs.to_dict(), pickle.dumps(pairs)
    assert not imputing_runs
    (name,) = pairs.table.index
    assert pairs[name].pvalue_imputed == on_kidney(sp.rmst_test).pvalue_imputed


@pytest.mark.parametrize("weight", ["logrank", "gehan", lambda table: table.at_risk])
def test_it_survives_pickling(weight):
    copy = pickle.loads(pickle.dumps(on_kidney(sp.partitioned_test, weight=weight)))
    imputed = on_kidney(sp.partitioned_test, weight=weight, resampling="ip_t")
    assert pickle.loads(pickle.dumps(copy)).pvalue_imputed == imputed.pvalue


def test_a_refused_second_run_leaves_the_answer(monkeypatch):
    result = on_kidney(sp.rmst_test)
    monkeypatch.setattr(resample, "RUN_BYTES", 1000)
    assert result.summary()
    assert result.pvalue_imputed is None
    assert result._stated_pvalue == result.pvalue
