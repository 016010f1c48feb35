"""The committed simulation results: a few are recomputed, and none may be missing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survperm as sp
from survperm.replication import replicate
from survperm.replication.comparison import beside_the_paper
from survperm.replication.measuring import read_settings
from survperm.replication.replicate import experiments, summarise
from survperm.study.scenarios import draw_trial

REPLICATION = Path(__file__).parents[1] / "nbs" / "replication"
SETTINGS = read_settings()
ALL = experiments(SETTINGS)


def committed(study):
    return pd.read_csv(
        REPLICATION / "results" / f"{study}.csv", dtype={"table": str, "setting": str}
    )


def experiment(*key):
    return next(e for e in ALL if e[:3] == key)


@pytest.mark.parametrize(
    "key",
    [
        ("arboretti", "25", "B; 0,0"),
        ("wylupek", "2", "26"),
        ("wang", "3", "U(12,60); normal(3,1); 10+10; 0,0.04"),
        ("ditzhaus", "size", "exp; n1; medium"),
    ],
    ids=lambda key: key[0],
)
def test_recomputed_cells(key):
    chosen = experiment(*key)
    fresh = summarise(chosen, replicate.measurements(chosen, SETTINGS.seed, workers=1))
    both = fresh.merge(committed(chosen.study), on=["table", "setting", "test"])
    assert len(both) == len(fresh)
    # Another processor may round a tie otherwise.
    np.testing.assert_allclose(both["ours_x"], both["ours_y"], atol=0.0021)


def test_every_experiment_and_every_printed_figure_has_a_result():
    for study in {e.study for e in ALL}:
        results = committed(study)
        planned = {(e.table, e.setting, e.trials) for e in ALL if e.study == study}
        assert planned <= set(
            zip(results["table"], results["setting"], results["trials"])
        )
        if study != "validity":
            printed = pd.read_csv(REPLICATION / "printed" / f"{study}.csv")
            assert beside_the_paper(study, REPLICATION)["printed"].count() == len(
                printed
            )


def test_the_experiments_measure_what_the_public_functions_give():
    options = {"n_resamples": 999, "rng": 5}
    sizes = experiment("validity", "size", "6+30; first")
    trial = draw_trial(sizes.scenario(), np.random.default_rng(1))
    values = sizes.measure(trial, 5)
    stored = committed("validity").query("table == 'size'").groupby("setting")["test"]
    assert all(list(tests) == list(values) for _, tests in stored)
    for how in ("labels", "ip_t", "ip_z"):
        assert (
            values[f"compare; {how}"]
            == sp.compare(*trial, resampling=how, **options).pvalue
        )
        for name in ("wt", "lin_wang", "two_stage"):
            result = getattr(sp, f"{name}_test")(*trial, resampling=how, **options)
            assert values[f"{name}; {how}"] == result.pvalue
    for name in ("rmst", "casanova", "partitioned"):
        result = getattr(sp, f"{name}_test")(*trial, **options)
        assert values[f"{name}; verdict"] == result.pvalue_imputed
    assert values["ip; ip_z"] == sp.ip_test(*trial, scheme="Z", **options).pvalue

    power = experiment("ditzhaus", "power", "exp; 2n2; low")
    trial = draw_trial(power.scenario(), np.random.default_rng(1))
    values = power.measure(trial, 5)
    result = sp.casanova_test(*trial, **options)["B"]
    expected = [result.pvalue, result.pvalue_asymptotic, *result.by_weight["pvalue"]]
    assert [
        values[f"main; {kind}"]
        for kind in ("permutation", "asymptotic", "logrank", "crossing")
    ] == pytest.approx(expected)


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    chosen = [e._replace(trials=5) for e in ALL if e.study == "wylupek"][:3]
    real = replicate.measurements
    calls = []

    def interrupted_once(experiment, seed):
        calls.append(experiment.setting)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(experiment, seed, workers=1)

    monkeypatch.setattr(replicate, "measurements", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        replicate.replicate(tmp_path, tmp_path / "saved", chosen)
    replicate.replicate(tmp_path, tmp_path / "saved", chosen)
    resumed = (tmp_path / "wylupek.csv").read_text()
    replicate.replicate(tmp_path, tmp_path / "saved", chosen)
    assert calls[:4] == ["26", "50", "100", "100"]
    assert resumed == (tmp_path / "wylupek.csv").read_text()


def test_saved_measurements_are_read_back_exactly(tmp_path, monkeypatch):
    awkward = [0.05, 0.1 + 0.2, 5e-324, np.inf, np.nan]
    values = pd.DataFrame({"p": [*awkward, *np.random.default_rng(1).random(1000)]})
    monkeypatch.setattr(replicate, "measurements", lambda experiment, seed: values)
    replicate._saved_measurements(ALL[0], 1, tmp_path)
    monkeypatch.delattr(replicate, "measurements")
    resumed = replicate._saved_measurements(ALL[0], 1, tmp_path)
    pd.testing.assert_frame_equal(resumed, values, check_exact=True)
