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
def has_coin():
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(
            ["Rscript", "-e", "library(coin)"], capture_output=True
        ).returncode
    )


def _run_r(*arguments):
    command = ["Rscript", Path(__file__).with_name("coin.R"), *map(str, arguments)]
    return (
        float(
            subprocess.run(command, capture_output=True, text=True, check=True).stdout
        )
        if has_coin()
        else np.nan
    )


def coin(data, resamples):
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        return _run_r(Path(folder, "data.csv"), resamples)


def coin_loop(trials):
    return _run_r("loop", trials)


def scipy(data, resamples, measured=300):
    """SciPy would take minutes, so its time for `measured` resamples is scaled up."""
    time, censored = data["time"].to_numpy(), data["event"].to_numpy() == 0

    def statistic(*rows):
        return stats.logrank(
            *(stats.CensoredData.right_censored(time[i], censored[i]) for i in rows)
        ).statistic

    rows = list(data.groupby("group").indices.values())
    return (
        seconds(
            lambda: stats.permutation_test(rows, statistic, n_resamples=measured), 1
        )
        * resamples
        / measured
    )
