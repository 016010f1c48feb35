import json
import os
import subprocess
import sys

import pytest

import survperm as sp
from survperm.app.cli import main
from survperm.methods.catalogue import CATALOGUE

COLUMNS = ["--time", "months ", "--event", "STATUS", "--group", "arm"]


@pytest.fixture
def trial(tmp_path, veteran):
    path = tmp_path / "trial.csv"
    frame = veteran.set_axis(["Months", "Status", "Arm", "Cell Type", "Prior"], axis=1)
    frame.assign(
        Code=frame["Status"] + 1,
        Dose=10 * (frame["Arm"] == "test"),
        Gaps=frame["Months"].mask(frame.index == 2),
    ).to_csv(path, sep=";", index=False)
    return str(path)


def as_json(capsys, *arguments):
    assert main([*arguments, "--json", "--seed", "1", "--n-resamples", "199"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("test", CATALOGUE)
def test_json_is_the_librarys_result(test, gastric, capsys):
    expected = (
        CATALOGUE[test]
        .function("time", "event", "treatment", data=gastric, n_resamples=199, rng=1)
        .to_dict()
    )
    assert as_json(capsys, "--dataset", "gastric", "--test", test) == expected


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (["--strata", "cell type", "prior"], {"strata": ["celltype", "prior_therapy"]}),
        (["--strata", "cell type,prior"], {"strata": ["celltype", "prior_therapy"]}),
        (["--order", "test", "standard"], {"order": ["test", "standard"]}),
        (["--group", "dose", "--order", "10,0"], {"order": ["test", "standard"]}),
        (["--event", "code", "--event-value", "2"], {}),
        (["--resampling", "ip_z"], {"resampling": "ip_z"}),
    ],
)
def test_options(trial, veteran, capsys, arguments, options):
    got, expected = (
        as_json(capsys, trial, *COLUMNS, "--test", "logrank", *arguments),
        sp.logrank_test(
            "time",
            "event",
            "treatment",
            data=veteran,
            n_resamples=199,
            rng=1,
            **options,
        ),
    )
    assert (got["statistic"], got["pvalue"]) == (expected.statistic, expected.pvalue)


def test_a_formula(trial, capsys):
    table = as_json(capsys, trial, *COLUMNS, "--group", "ARM * cell type")["table"]
    assert table["Arm:Cell Type"]["statistic"] == pytest.approx(7.40208298)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--event", "code"], "--event-value"),
        (
            ["--time", "gaps"],
            "(rows 3). Fill them in, or leave those rows out with --drop-missing",
        ),
        (["--time", "monts"], "Did you mean 'Months'"),
        (["--seed", "-1"], "--seed"),
        (["--n-resamples", "0"], "--n-resamples"),
        (["--test", "npc", "--resampling", "ip_t"], "--resampling labels"),
        (["--test", "ip", "--resampling", "labels"], "always imputes"),
        (["--test", "wt", "--group", "cell type"], "--test pairwise"),
        (["--group", "arm * prior", "--test", "wt"], "--test casanova"),
        (["--dataset", "aml"], "either"),
        (["--order", "test"], "--order"),
        (["--sheet", "x"], "--sheet"),
        (["--html", "no/such/folder/x.html"], "Cannot write"),
    ],
)
def test_bad_input(trial, capsys, arguments, message):
    assert main([trial, *COLUMNS, *arguments]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and "`" not in err


def test_nothing_is_overwritten(trial, tmp_path, capsys):
    os.link(trial, tmp_path / "link.html")
    (tmp_path / "other.csv").write_text("precious")
    (tmp_path / "old.html").write_text("old report")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for target in (trial, tmp_path / "link.html", tmp_path / "other.csv", tmp_path):
        assert main([trial, *COLUMNS, "--html", str(target)]) == 2
    assert (
        main([trial, *COLUMNS, "--event", "code", "--html", str(tmp_path / "old.html")])
        == 2
    )
    assert {
        path: path.read_bytes() for path in tmp_path.iterdir()
    } == before and not capsys.readouterr().out


def test_as_a_module_on_an_ascii_terminal(tmp_path):
    command = [
        sys.executable,
        "-m",
        "survperm",
        "--dataset",
        "gastric",
        "--html",
        str(tmp_path / "report.html"),
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert "evidence that the survival curves differ" in done.stdout
    assert "Wyłupek" in (tmp_path / "report.html").read_text(encoding="utf-8")
