"""The package as a whole: its examples, its imports, its notebooks and its wheel."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import survperm as sp

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("name", sp.__all__)
def test_docstring_examples(name):
    thing, runner = getattr(sp, name), doctest.DocTestRunner()
    assert thing.__doc__ and "{options}" not in thing.__doc__
    for example in doctest.DocTestFinder().find(thing, name, globs={}):
        assert not runner.run(example).failed


def test_readme_examples(tmp_path, monkeypatch, capsys):
    blocks = re.findall(
        r"```python\n(.*?)```",
        (ROOT / "README.md").read_text(encoding="utf-8"),
        re.DOTALL,
    )
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})
    assert (
        "evidence that the survival curves differ" in capsys.readouterr().out
        and (tmp_path / "report.html").exists()
    )


def test_heavy_libraries_are_imported_on_first_use():
    code = "import sys, survperm; survperm.compare; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {
        "matplotlib",
        "ipywidgets",
        "formulaic",
        "jinja2",
        "openpyxl",
        "pyreadstat",
        "python_calamine",
        "joblib",
        "tqdm",
        "scipy.stats",
    } & set(loaded)


def test_notebooks_are_stored_with_outputs_and_without_paths():
    for path in (ROOT / "nbs").glob("[gm]*/*.ipynb"):
        assert '"output_type"' in path.read_text(encoding="utf-8"), path
    for path in [*(ROOT / "nbs").glob("*.ipynb"), *(ROOT / "nbs").glob("*/*.ipynb")]:
        assert not re.search(
            r"site-packages|ipykernel_\d|Traceback", path.read_text(encoding="utf-8")
        ), path


@pytest.mark.skipif(
    os.name != "posix", reason="uses the POSIX layout of a virtual environment"
)
def test_the_wheel_works_in_an_empty_environment(tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    shutil.copytree(
        ROOT / "survperm",
        tmp_path / "source/survperm",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", "source")
    run(sys.executable, "-m", "venv", "empty")
    run(
        "empty/bin/pip",
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "constraints.txt",
        *tmp_path.glob("dist/*.whl"),
    )
    assert "evidence that the survival curves differ" in run(
        "empty/bin/survperm", "--dataset", "gastric"
    )
    where, p = run(
        "empty/bin/python",
        "-c",
        "import survperm as sp; print(sp.__file__, sp.explore().result.pvalue)",
    ).rsplit(maxsplit=1)
    assert (
        Path(where).is_relative_to(tmp_path.resolve() / "empty")
        and Path(where).with_name("py.typed").exists()
        and float(p) < 0.05
    )
    assert not Path(where).with_name("replication").exists()
