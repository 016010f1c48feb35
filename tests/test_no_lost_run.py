"""A run's answer survives whatever goes wrong around it, and files keep their modes."""

import os
import stat
import subprocess
import sys

import pytest
from expect import raises

import survperm as sp
from survperm.app.cli import command, main

QUICK = ["--dataset", "aml", "--test", "logrank", "--method", "asymptotic"]


def never(*arguments, **keywords):
    raise AssertionError("The analysis began.")


@pytest.mark.parametrize("flag, name", [("--html", "r.html"), ("--plot", "f.pdf")])
def test_a_mistyped_folder_is_found_first(flag, name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "analyse", never)
    assert main([*QUICK, flag, str(tmp_path / "typo" / name)]) == 2
    assert "folder that exists" in capsys.readouterr().err


def test_a_failed_write_loses_neither_the_answer_nor_the_figure(
    tmp_path, monkeypatch, capsys
):
    folder, analyse = tmp_path / "gone", command.analyse
    folder.mkdir()
    monkeypatch.setattr(
        command, "analyse", lambda args: folder.rmdir() or analyse(args)
    )
    figure = tmp_path / "f.svg"
    assert main([*QUICK, "--html", str(folder / "r.html"), "--plot", str(figure)]) == 2
    out, err = capsys.readouterr()
    assert "p = 0.065" in out and "Cannot write" in err and figure.exists()


@pytest.fixture
def result():
    data = sp.load_dataset("aml")
    group = data.attrs["group"]
    return sp.logrank_test("time", "event", group, data=data, method="asymptotic")


def test_a_private_report_stays_private(result, tmp_path):
    path = tmp_path / "r.html"
    path.touch(0o600)
    result.to_html(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and path.stat().st_size


def test_a_protected_report_is_kept(result, tmp_path, monkeypatch):
    path = tmp_path / "r.html"
    path.write_text("final")
    path.chmod(0o444)
    with raises("cannot_write"):
        result.to_html(path)
    monkeypatch.setattr(command, "analyse", never)
    assert main([*QUICK, "--html", str(path)]) == 2
    assert path.read_text() == "final" and len(os.listdir(tmp_path)) == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no full device")
@pytest.mark.parametrize("words", [QUICK, ["--help"]])
def test_a_full_standard_output(words):
    with open("/dev/full", "w") as full:
        call = [sys.executable, "-m", "survperm", *words]
        done = subprocess.run(call, stdout=full, stderr=subprocess.PIPE, text=True)
    lines = [line for line in done.stderr.splitlines() if "compiling" not in line]
    assert done.returncode == 2 and len(lines) == 1 and "No space" in lines[0]


INTERRUPT_AN_IMPORT = """
import signal, sys

class Interrupter:
    def find_spec(self, name, *others):
        if name == "numpy":
            signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
from survperm.app.cli import main
sys.exit(main())
"""


def test_ctrl_c_during_the_imports():
    call = [sys.executable, "-c", INTERRUPT_AN_IMPORT, *QUICK]
    done = subprocess.run(call, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "survperm: interrupted\n")


def test_no_memory_for_the_file(tmp_path, monkeypatch, capsys):
    def exhaust(*arguments, **keywords):
        raise MemoryError

    monkeypatch.setattr("pandas.read_csv", exhaust)
    (tmp_path / "t.csv").write_text("time,event,group\n1,1,a\n2,1,b\n")
    assert main([str(tmp_path / "t.csv")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "Out of memory" in line
