"""Each shortcut that saves time gives the answer of the long way round."""

import subprocess
import sys

import plain
import pytest
from scipy import stats

import survperm as sp
from survperm.app.cli import main
from survperm.inputs.reading import make_sample
from survperm.methods import time_ratio
from survperm.methods.combined.compare import COMPARE


def compare_pvalue(*data, **options):
    return COMPARE.pvalue_on(make_sample(*data), **options)


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize(
    "options", [{}, {"resampling": "labels"}, {"tests": ["gehan", "ip", "logrank"]}]
)
def test_the_pvalue_alone_is_that_of_compare(k, options):
    data = plain.random_data(1, n=40, k=k, times=30)[:3]
    options = options | {"n_resamples": 499, "rng": 2}
    assert compare_pvalue(*data, **options) == sp.compare(*data, **options).pvalue


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize("resampling", ["labels", "ip_t"])
@pytest.mark.parametrize("seed", range(20))
def test_the_pvalue_alone_in_tiny_studies_full_of_ties(seed, resampling):
    data = plain.random_data(seed, n=4 + seed % 7, times=3)[:3]
    options = {"resampling": resampling, "n_resamples": 299, "rng": seed}
    assert compare_pvalue(*data, **options) == sp.compare(*data, **options).pvalue


@pytest.mark.parametrize("seed", range(3))
def test_the_short_search_finds_the_time_ratio_of_the_long_one(seed, monkeypatch):
    curves = [stats.expon(scale=25), stats.expon(scale=15)]
    data = sp.Scenario(120, curves, stats.uniform(20, 60)).sample(seed)

    def estimate_and_ends():
        result = sp.time_ratio("time", "event", "group", data=data, rng=1)
        return result.estimate, result.low, result.high

    short = estimate_and_ends()
    monkeypatch.setattr(time_ratio, "EVENT_TIMES_FOR_SMOOTH_CURVE", 10**9)
    assert short == pytest.approx(estimate_and_ends(), rel=0.01)


@pytest.mark.parametrize("flag", ["--help", "--help-all"])
def test_help_is_complete_and_imports_no_library(capsys, flag):
    command = [sys.executable, "-X", "importtime", "-m", "survperm", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "numpy" not in done.stderr
    with pytest.raises(SystemExit):
        main([flag])
    assert "".join(done.stdout.split()) == "".join(capsys.readouterr().out.split())
