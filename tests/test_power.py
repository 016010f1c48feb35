import os
import re
from functools import partial, wraps
from itertools import count
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from expect import has, raises, warns
from scipy import special, stats

import survperm as sp
from survperm.methods.catalogue import CATALOGUE, simulated_tests
from survperm.methods.procedure import Procedure

TRIAL = sp.Scenario(
    n=[30, 30],
    survival=[stats.expon(scale=25), stats.expon(scale=12.5)],
    censoring=[stats.uniform(12, 48)] * 2,
)
TESTS = {"log-rank": sp.logrank_test, "W_T": partial(sp.wt_test, d=4)}
small_run = partial(sp.simulate_pvalues, TRIAL, n_simulations=60, n_resamples=99, rng=1)


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        (stats.weibull_min(2), stats.weibull_min(2).cdf),
        (lambda t: 0.5 / np.sqrt(t), stats.weibull_min(0.5).cdf),
        (lambda t: 1e-4, stats.expon(scale=1e4).cdf),
        (
            sp.PiecewiseHazard([1, 2], [1, 0, 3]),
            lambda t: 1 - np.exp(-np.minimum(t, 1) - 3 * np.maximum(t - 2, 0)),
        ),
        (lambda t: 2 if t < 1 else 1, lambda t: 1 - np.exp(-t - np.minimum(t, 1))),
        (
            lambda t: 1 + 0.6 * np.cos(7 * t),
            lambda t: 1 - np.exp(-t - 0.6 * np.sin(7 * t) / 7),
        ),
    ],
)
def test_times_follow_their_distribution(given, truth):
    assert (
        stats.kstest(sp.Scenario(20_000, given).sample(rng=1)["time"], truth).pvalue
        > 1e-3
    )


def test_several_causes_of_censoring():
    data = sp.Scenario(
        50_000, stats.expon(), [[stats.expon(), stats.expon(scale=0.5)], [None, 1]]
    ).sample(rng=1)
    np.testing.assert_allclose(
        data.groupby("group")["event"].mean(), [1 / 4, 1 - np.exp(-1)], atol=0.01
    )


@pytest.mark.parametrize("zero", [0, -np.log(1.0)])
def test_a_hazard_of_zero_never_censors(zero):
    assert (
        sp.Scenario(50, stats.expon(), sp.PiecewiseHazard([], [zero]))
        .sample(rng=1)["event"]
        .all()
    )


def test_visits():
    data = sp.Scenario(50_000, stats.expon(), stats.expon(), visits=[1, 2]).sample(
        rng=1
    )
    q = np.exp(-1)  # the event wins within an interval
    expected = [q * (1 - q), 1 - q, q**3, q**2 * (1 - q)]
    np.testing.assert_allclose(
        data.value_counts(["time", "event"], normalize=True).sort_index(),
        expected,
        atol=0.006,
    )


def test_factorial_cells():
    cells = sp.Scenario(
        [10, 20, 30, 40],
        [stats.expon(scale=s) for s in (1, 1, 9, 9)],
        factors={"a": ["y", "x"], "b": [1, 2]},
    )
    assert cells.sample(rng=1).groupby(["a", "b"], observed=True).size().to_dict() == {
        ("y", 1): 10,
        ("y", 2): 20,
        ("x", 1): 30,
        ("x", 2): 40,
    }
    table = sp.power(
        cells, ["casanova"], n_simulations=20, n_resamples=99, rng=1, workers=1
    )
    assert table.loc["casanova: a", "power"] > 0.9
    assert table.loc["casanova: b", "power"] < 0.3


@pytest.mark.parametrize("name", sp.Scenario.names())
def test_named_scenarios(name):
    scenario = sp.Scenario.named(name)
    assert len(scenario.sample(rng=1)) == sum(scenario.n)
    assert scenario.sample(rng=1).equals(scenario.sample(rng=1))


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (([5, 5], [stats.expon()] * 3), "not_one_per_group"),
        ((5, stats.norm()), "bad_distribution"),
        ((0, stats.expon()), "not_a_whole_number"),
        ((5, "exp"), "not_a_distribution"),
        ((5, lambda t: 1 - t), "bad_hazard_function"),
        ((5, stats.weibull_min), "distribution_family"),
        ((50, sp.PiecewiseHazard([1], [1, 0])), "endless_follow_up"),
        ((5, stats.expon(), None, [2, 1]), "bad_visits"),
        (([5], stats.expon()), "bad_scenario_groups"),
    ],
)
def test_bad_scenarios(arguments, code):
    with raises(code):
        sp.Scenario(*arguments).sample(rng=1)


def test_power_against_the_exact_power_of_the_f_test():
    def f_test(time, event, group):
        return stats.f.sf(time[group == 1].mean() / time[group == 2].mean(), 20, 20)

    row = sp.power(
        sp.Scenario(10, [stats.expon(scale=2), stats.expon()]),
        f_test,
        n_simulations=2000,
        rng=1,
        workers=1,
    ).loc["f_test"]
    assert row["power"] == pytest.approx(
        stats.f.sf(stats.f.isf(0.05, 20, 20) / 2, 20, 20), abs=0.04
    )
    assert (row["low"], row["high"]) == pytest.approx(
        stats.binomtest(round(2000 * row["power"]), 2000).proportion_ci(method="wilson")
    )


def test_all_tests_see_the_same_trials_and_failures_are_counted():
    def vandal(time, event, group):
        first, time[:] = time[0], 0
        if first > 20:
            raise ZeroDivisionError("no luck")
        return 0.0

    tests = {
        "vandal": vandal,
        "spy": lambda time, event, group: float(time[0] > 20),
        "nan": lambda *data: np.nan,
    }
    with warns("trials_failed", test="nan", failed=50) as caught:
        table = sp.power(TRIAL, tests, n_simulations=50, rng=1, workers=1)
    assert (
        0 < table.loc["vandal", "failed"] == round(50 * (1 - table.loc["spy", "power"]))
    )
    assert table.loc["nan", "failed"] == 50
    assert table.loc["vandal", "power"] == table.loc["spy", "power"]
    assert caught[0].message.notice.facts["error"] == "ZeroDivisionError: no luck"


OURS = {
    **{name: CATALOGUE[name].function for name in simulated_tests()},
    "with options": partial(sp.logrank_test, weight="gehan", alternative="less"),
    "imputing": partial(sp.wt_test, resampling="ip_t"),
}


def test_our_tests_share_a_sample_and_give_their_public_pvalues(monkeypatch):
    def through_the_public_function(test):
        return wraps(test)(lambda *data, **options: test(*data, **options))

    run = partial(small_run, n_simulations=3, workers=1)
    expected = run({name: through_the_public_function(t) for name, t in OURS.items()})
    monkeypatch.delattr(Procedure, "call")
    pd.testing.assert_frame_equal(run(OURS), expected)


def test_the_group_can_serve_as_a_marker():
    assert small_run(sp.cutpoint, n_simulations=2, workers=1).notna().all(axis=None)


def test_any_backend_and_worker_count():
    expected = small_run(TESTS, workers=1)
    pd.testing.assert_frame_equal(small_run(TESTS), expected)
    for backend in ("threading", "multiprocessing"):
        with joblib.parallel_config(backend=backend, n_jobs=3):
            pd.testing.assert_frame_equal(small_run(TESTS), expected)


def test_dask_even_if_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    here, calls = os.getpid(), tmp_path / "calls"

    def dies_once(*data, **options):
        if os.getpid() != here:
            with open(calls, "ab") as file:
                file.write(b".")
                file.flush()
                if file.tell() == 20:
                    os._exit(1)
        return sp.logrank_test(*data, **options)

    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster), joblib.parallel_config(backend="dask"):
        calm, stormy = small_run(TESTS), small_run({**TESTS, "log-rank": dies_once})
    assert calls.stat().st_size > 59  # some trials ran twice
    for pvalues in (calm, stormy):
        pd.testing.assert_frame_equal(pvalues, small_run(TESTS, workers=1))


def test_sample_size_against_the_exact_answer():
    def z_test(time, event, group):
        first, second = np.log(time[group == 1]), np.log(time[group == 2])
        standard_error = np.sqrt(1 / len(first) + 1 / len(second))
        return special.ndtr((second.mean() - first.mean()) / standard_error)

    scenario = sp.Scenario(
        [2, 4], [stats.lognorm(1, scale=np.exp(m)) for m in (0.5, 0)]
    )
    needed = sp.sample_size(scenario, z_test, n_simulations=600, rng=1, workers=1)
    exact = 4.5 * (stats.norm.ppf(0.95) + stats.norm.ppf(0.8)) ** 2 / 0.25
    assert needed.total == pytest.approx(exact, rel=0.12)
    assert needed.low < needed.total < needed.high < 1.3 * needed.low
    assert abs(needed.n[1] - 2 * needed.n[0]) <= 1
    with raises("power_out_of_reach", largest=50):
        sp.sample_size(
            sp.Scenario(5, stats.expon()),
            z_test,
            n_simulations=100,
            max_subjects=50,
            rng=1,
            workers=1,
        )


@pytest.mark.parametrize("test", ["logrank", "ip"])
def test_a_small_alpha_gets_enough_resamples(test):
    scenario = sp.Scenario(40, [stats.expon(scale=2.4), stats.expon()])
    run = partial(sp.power, scenario, alpha=0.001, n_simulations=60, rng=1, workers=1)
    large_sample = run(partial(sp.logrank_test, method="asymptotic"))
    assert run(test)["power"].item() == pytest.approx(
        large_sample["power"].item(), abs=0.1
    )


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"alpha": 0.01}, 999),
        ({"alpha": 0.001}, 19_999),
        ({"alpha": 0.001, "n_resamples": 4999}, 4999),
    ],
)
def test_the_resamples_that_a_test_is_offered(options, expected):
    offered = set()

    def spy(time, event, group, n_resamples):
        offered.add(n_resamples)
        return float(len(time) < 50)

    sp.sample_size(TRIAL, spy, n_simulations=20, rng=1, workers=1, **options)
    assert offered == {expected}


def test_too_few_or_too_many_resamples_for_alpha():
    run = partial(sp.power, TRIAL, n_simulations=2, rng=1, workers=1)
    with warns("few_resamples_for_alpha", used=999):
        run("logrank", alpha=0.001, n_resamples=999)
    with warns("few_resamples_for_alpha", used=9):
        run(partial(sp.logrank_test, n_resamples=9))
    with raises("alpha_out_of_reach"):
        run("logrank", alpha=0.001, n_resamples=99)
    with raises("alpha_needs_many_resamples") as caught:
        run("logrank", alpha=5e-8)
    assert caught.value.notice.remedies[0].settings == {"method": "asymptotic"}
    for test in ["wt", "casanova", "compare", "npc"]:
        with raises("alpha_needs_many_resamples") as caught:
            run(test, alpha=5e-8)
        assert not caught.value.notice.remedies
    assert not run(partial(sp.logrank_test, method="asymptotic"), alpha=5e-8)[
        "failed"
    ].any()


def test_sample_size_gives_no_answer_that_the_trials_cannot_support():
    with raises("sample_size_unclear"):
        sp.sample_size(TRIAL, power=0.999, n_simulations=20, rng=1, workers=1)


def test_sample_size_says_when_the_simulated_powers_disagree():
    apart = sp.Scenario(10, [stats.uniform(0, 1), stats.uniform(2, 1)])
    run = partial(sp.sample_size, apart, n_simulations=200, rng=1, workers=1)
    # The smallest p-value is 2/20 with 3 + 3 subjects, and 2/70 with 4 + 4.
    jumping, certain = run(), run(lambda *data: 0.0)
    assert any(has(n, "enough_power_with_fewer", {"total": 8}) for n in jumping.notices)
    assert has(certain.notices[0], "total_not_simulated", {"least": 6})
    assert str(certain.notices[0]) in repr(certain)


def test_accrual_is_a_uniform_end_of_follow_up():
    lost = stats.expon(scale=100)
    plain = sp.Scenario(200, TRIAL.survival, lost)
    by_scipy = sp.Scenario(200, TRIAL.survival, [[stats.uniform(12, 48), lost]] * 2)
    recruited = plain.with_accrual(1, 1).with_accrual(recruitment=48, follow_up=12)
    pd.testing.assert_frame_equal(recruited.sample(1), by_scipy.sample(1))
    times = np.arange(70)
    np.testing.assert_allclose(
        recruited.censoring[0][0].sf(times), stats.uniform(12, 48).sf(times)
    )
    fixed_end = sp.Scenario(200, TRIAL.survival, [[12, lost]] * 2)
    assert plain.with_accrual(0, 12).sample(1).equals(fixed_end.sample(1))


@pytest.mark.parametrize("periods", [(-1, 5), (5, np.nan), ("5", 5), (0, 0)])
def test_bad_accrual(periods):
    with raises("no_study_period" if periods == (0, 0) else "bad_duration"):
        TRIAL.with_accrual(*periods)


SIMULATIONS = {
    "power": sp.power,
    "simulate_pvalues": sp.simulate_pvalues,
    "power_curve": partial(sp.power_curve, sizes=[20, 40, 60]),
    "sample_size": sp.sample_size,
}


class Cancelled(Exception):
    pass


def cancel_at(trials):
    def progress(done, total):
        if done >= trials:
            raise Cancelled

    return progress


def leave_a_mark(path, time, event, group):
    with open(path, "ab") as file:
        file.write(b".")
    return 0.5


@pytest.fixture
def slow_trials(monkeypatch):
    """By the simulation's clock, each trial takes a fifth of a second."""
    clock = count(step=0.2)
    monkeypatch.setattr("survperm.study.simulate.perf_counter", lambda: next(clock))


@pytest.mark.parametrize("name", SIMULATIONS)
@pytest.mark.parametrize(("workers", "trials"), [(1, 1), (2, 1), (1, 7)])
def test_no_trial_runs_unreported_or_after_cancelling(tmp_path, name, workers, trials):
    test = partial(leave_a_mark, tmp_path / "marks")
    with pytest.raises(Cancelled):
        SIMULATIONS[name](TRIAL, test, workers=workers, progress=cancel_at(trials))
    assert (tmp_path / "marks").stat().st_size == trials


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_workers_report_slow_trials_a_few_at_a_time(slow_trials, backend):
    reports = []
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = small_run(TESTS, progress=lambda done, total: reports.append(done))
    assert reports == [1, *range(2, 61, 2)]
    pd.testing.assert_frame_equal(found, small_run(TESTS, workers=1))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_cancelling_stops_the_workers(slow_trials, tmp_path, backend):
    test = partial(leave_a_mark, tmp_path / "marks")
    with joblib.parallel_config(backend=backend, n_jobs=2):
        with pytest.raises(Cancelled) as kept:  # Its traceback keeps the run alive.
            sp.power(TRIAL, test, n_simulations=20_000, progress=cancel_at(10))
        afterwards = small_run(TESTS)
        marks = (tmp_path / "marks").stat().st_size
        small_run(TESTS)
    assert kept.traceback and (tmp_path / "marks").stat().st_size == marks < 2000
    pd.testing.assert_frame_equal(afterwards, small_run(TESTS, workers=1))


@pytest.mark.parametrize("name", SIMULATIONS)
def test_one_count_covers_the_whole_call(name):
    calls, reports = [], []

    def test(time, event, group):
        calls.append(len(time))
        return sp.logrank_test(time, event, group, method="asymptotic")

    SIMULATIONS[name](
        TRIAL,
        test,
        n_simulations=50,
        rng=1,
        workers=1,
        progress=lambda *report: reports.append(report),
    )
    done, totals = zip(*reports)
    assert list(done) == list(range(1, len(calls) + 1))
    assert all(np.less_equal(done, totals)) and totals[-1] == len(calls)


def test_the_search_has_one_bar_whose_total_grows(capsys):
    sp.sample_size(TRIAL, n_simulations=50, rng=1, workers=1, progress=True)
    counts = re.findall(r"(\d+)/(\d+) \[", capsys.readouterr().err)
    assert counts[0] == ("1", "270") and int(counts[-1][1]) > 270


@pytest.mark.parametrize("name", SIMULATIONS)
@pytest.mark.parametrize(
    ("seconds", "place", "has_bar"),
    [
        (0.5, "terminal", True),
        (0.001, "terminal", False),
        (0.5, "notebook", True),
        (0.5, "file", False),
        (5, "file", False),
    ],
)
def test_a_long_run_has_a_bar_from_its_second_trial(
    monkeypatch, capsys, name, seconds, place, has_bar
):
    monkeypatch.setattr("sys.stderr.isatty", lambda: place == "terminal")
    if place == "notebook":
        shell = SimpleNamespace(kernel=None, config={})
        monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    trials = []

    def test(time, event, group):
        trials.append(time)
        if len(trials) == 3:
            raise KeyboardInterrupt
        return 0.5

    clock = SimpleNamespace(monotonic=lambda: seconds * len(trials))
    monkeypatch.setattr("survperm.engine.runtime.progress.time", clock)
    with pytest.raises(KeyboardInterrupt):
        SIMULATIONS[name](TRIAL, test, n_simulations=100, workers=1)
    assert (" 2/" in capsys.readouterr().err) == has_bar
