"""The committed simulation results: a few are recomputed, and the targets are checked on all."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import survperm as sp
from survperm.replication import replicate
from survperm.replication.experiments import experiments
from survperm.replication.settings import read_settings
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
    fresh = replicate.summarise(
        experiment(*key),
        replicate.measurements(experiment(*key), SETTINGS.seed, workers=1),
    )
    both = fresh.merge(committed(key[0]), on=["table", "setting", "test"])
    assert len(both) == len(fresh)
    np.testing.assert_allclose(
        both["ours_x"], both["ours_y"], atol=0.0021
    )  # another processor may round a tie otherwise


def test_every_experiment_and_every_printed_figure_has_a_result():
    for study in {e.study for e in ALL}:
        results = committed(study)
        assert {(e.table, e.setting, e.trials) for e in ALL if e.study == study} <= set(
            zip(results["table"], results["setting"], results["trials"])
        )
        if study != "validity":
            assert replicate.beside_the_paper(study, REPLICATION)[
                "printed"
            ].count() == len(pd.read_csv(REPLICATION / "printed" / f"{study}.csv"))


def test_the_experiments_measure_what_the_public_functions_give():
    options = {"n_resamples": 999, "rng": 5}
    sizes, power = (
        experiment("validity", "size", "6+30; first"),
        experiment("ditzhaus", "power", "exp; 2n2; low"),
    )
    trial = draw_trial(sizes.scenario(), np.random.default_rng(1))
    values = sizes.measure(trial, 5)
    for how in ("labels", "ip_t", "ip_z"):
        assert (
            values[f"compare; {how}"]
            == sp.compare(*trial, resampling=how, **options).pvalue
        )
        assert (
            values[f"wt; {how}"] == sp.wt_test(*trial, resampling=how, **options).pvalue
        )
    assert values["ip; ip_z"] == sp.ip_test(*trial, scheme="Z", **options).pvalue

    trial = draw_trial(power.scenario(), np.random.default_rng(1))
    values, result = power.measure(trial, 5), sp.casanova_test(*trial, **options)["B"]
    expected = [result.pvalue, result.pvalue_asymptotic, *result.by_weight["pvalue"]]
    assert [
        values[f"main; {kind}"]
        for kind in ("permutation", "asymptotic", "logrank", "crossing")
    ] == pytest.approx(expected)


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    chosen, real, calls = (
        [e._replace(trials=5) for e in ALL if e.study == "wylupek"][:3],
        replicate.measurements,
        [],
    )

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
    assert (
        calls[:4] == ["26", "50", "100", "100"]
        and resumed == (tmp_path / "wylupek.csv").read_text()
    )
