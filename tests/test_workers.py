"""No result depends on a user's object surviving the trip to a worker."""

import os
import threading
import warnings
from contextlib import contextmanager, nullcontext
from functools import partial
from importlib import import_module

import joblib
import numpy as np
import pandas as pd
import pytest
from expect import warns
from scipy import stats

import survperm as sp
from survperm.study.simulate import _count_jobs

pytestmark = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")

PLAIN = sp.Scenario(20, [stats.expon(scale=25), stats.expon(scale=12)], censoring=60)
pvalues = partial(sp.simulate_pvalues, n_simulations=30, n_resamples=99, rng=1)


def lognormal(mu):
    return stats.exp(stats.Normal(mu=mu, sigma=0.5))


@pytest.fixture(scope="module", params=["two processes", "dask"])
def elsewhere(request):
    """A context that gives the keywords which send the trials to other processes."""
    if request.param == "two processes":
        yield partial(nullcontext, {"workers": 2})
        return
    distributed = pytest.importorskip("distributed")

    @contextmanager
    def on_dask():
        with joblib.parallel_config(backend="dask"):
            yield {}

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster):
        yield on_dask


def z_test_of_logs(time, event, group):
    first, second = np.log(time[group == 1]), np.log(time[group == 2])
    standard_error = 0.5 * np.sqrt(1 / len(first) + 1 / len(second))
    return stats.norm.sf((second.mean() - first.mean()) / standard_error)


def test_power_and_sample_size_against_the_formula(elsewhere):
    scenario = sp.Scenario(20, [lognormal(3), lognormal(3.3)])
    with elsewhere() as where:
        table = sp.power(scenario, z_test_of_logs, n_simulations=600, rng=1, **where)
        needed = sp.sample_size(
            scenario, z_test_of_logs, n_simulations=300, rng=1, **where
        )
    z_alpha, z_power = stats.norm.ppf([0.95, 0.8])
    exact_power = stats.norm.sf(z_alpha - 0.6 * np.sqrt(10))
    assert table["power"].item() == pytest.approx(exact_power, abs=0.06)
    exact_total = 4 * (z_alpha + z_power) ** 2 / 0.6**2
    assert needed.total == pytest.approx(exact_total, rel=0.15)


@pytest.mark.parametrize("role", ["survival", "censoring", "entry"])
def test_random_variables_in_a_scenario(elsewhere, role):
    entry = stats.truncate(stats.Normal(mu=20, sigma=8), 0, 40)
    survival, censoring = {
        "survival": ([lognormal(3), lognormal(3.5)], 60),
        "censoring": (PLAIN.survival, [[lognormal(3), 60]] * 2),
        "entry": (PLAIN.survival, 48 - entry),
    }[role]
    scenario = sp.Scenario(20, survival, censoring)
    with elsewhere() as where, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        found = pvalues(scenario, "logrank", **where)
    pd.testing.assert_frame_equal(found, pvalues(scenario, "logrank", workers=1))


def doubtful_tests():
    normal, lock = stats.Normal(mu=20, sigma=8), threading.Lock()

    def weight(table):
        return normal.cdf(table["time"].to_numpy())

    def with_default(time, event, group, reference=normal):
        return float(reference.cdf(time.mean()))

    def with_lock(time, event, group):
        with lock:
            return 1 / (1 + time[0])

    class Forgetful:
        scale = 1

        def __getstate__(self):
            return {}

        def __call__(self, time, event, group):
            return 1 / (1 + self.scale * time[0])

    forgetful = Forgetful()
    forgetful.scale = 5
    return {
        "closure": lambda time, event, group: float(normal.cdf(time.mean())),
        "default": with_default,
        "partial": partial(with_default, reference=stats.Normal(mu=15, sigma=3)),
        "weight": partial(sp.logrank_test, weight=weight),
        "lock": with_lock,
        "state": forgetful,
    }


@pytest.mark.parametrize(
    "kind", ["closure", "default", "partial", "weight", "lock", "state"]
)
def test_a_test_that_holds_such_an_object(elsewhere, kind):
    test = doubtful_tests()[kind]
    with elsewhere() as where, warns("test_cannot_be_copied"):
        found = pvalues(PLAIN, test, **where)
    assert found.notna().all(axis=None)
    pd.testing.assert_frame_equal(found, pvalues(PLAIN, test, workers=1))


def test_a_setting_that_a_worker_does_not_see(elsewhere, monkeypatch):
    def first_time(time, event, group):
        return 1 / (1 + getattr(import_module("math"), "my_scale", 1) * time[0])

    monkeypatch.setattr(import_module("math"), "my_scale", 5, raising=False)
    with elsewhere() as where, warns("workers_disagree"):
        found = pvalues(PLAIN, first_time, **where)
    pd.testing.assert_frame_equal(found, pvalues(PLAIN, first_time, workers=1))


def test_an_ordinary_test_still_runs_in_the_workers(elsewhere, tmp_path):
    held = [stats.norm(1, 2), pd.DataFrame({"a": [1]}), np.poly1d([1]), PLAIN]

    def ordinary(time, event, group):
        (tmp_path / str(os.getpid())).touch()
        return np.random.default_rng().random() / len(held)

    with elsewhere() as where, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        pvalues(sp.Scenario(5, lognormal(3)), ordinary, **where)
    assert {file.name for file in tmp_path.iterdir()} - {str(os.getpid())}


def test_the_planner(elsewhere):
    planner = sp.plan()
    planner.controls["tests"].value = ("logrank",)
    with elsewhere():
        planner.controls["trials"].value = 1000  # Fewer would stay in this process.
    alone = sp.power(planner.scenario, "logrank", rng=1, workers=1)
    pd.testing.assert_frame_equal(planner.result, alone)


@pytest.mark.parametrize("workers", [None, -1])
def test_the_default_keeps_within_the_cpu_quota(monkeypatch, workers):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # joblib reads it as it does a quota
    assert joblib.effective_n_jobs(_count_jobs(workers)) == 1
