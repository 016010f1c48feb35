"""The peers that survperm is timed against, and the stopwatch."""

import shutil
import statistics
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats


def seconds(call, repeats=5):
    """The median time of `call`, after one run to warm up."""
    call()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        call()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


@cache
def has_package(name):
    if not shutil.which("Rscript"):
        return False
    loading = subprocess.run(["Rscript", "-e", f"library({name})"], capture_output=True)
    return loading.returncode == 0


def _run_r(*arguments, script="coin.R", package="coin"):
    """The seconds that an R script reports, or NaN without its package."""
    if not has_package(package):
        return np.nan
    command = ["Rscript", Path(__file__).with_name(script), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return float(done.stdout)


def coin(data, resamples):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        return _run_r(Path(folder, "data.csv"), resamples)


def in_r(package, data, count):
    """The seconds that others.R takes for `count` tests or resamples with `package`."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        arguments = package, Path(folder, "data.csv"), count
        return _run_r(*arguments, script="others.R", package=package)


def coin_loop(trials):
    return _run_r("loop", trials)


def scipy(data, resamples, measured=300):
    """SciPy would take minutes, so its time for `measured` resamples is scaled up."""
    times = data["time"].to_numpy()
    censored = data["event"].to_numpy() == 0
    rows_by_group = list(data.groupby("group").indices.values())

    def arm(rows):
        return stats.CensoredData.right_censored(times[rows], censored[rows])

    def statistic(first, second):
        return stats.logrank(arm(first), arm(second)).statistic

    def test():
        stats.permutation_test(rows_by_group, statistic, n_resamples=measured)

    return seconds(test, repeats=1) * resamples / measured
