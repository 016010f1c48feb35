"""The package as a whole: its examples, its imports, its notebooks and its wheel."""

import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from stored_notebooks import ROOT, notebook_paths

import survperm as sp


@pytest.mark.parametrize("name", sp.__all__)
def test_docstring_examples(name):
    thing, runner = getattr(sp, name), doctest.DocTestRunner()
    assert thing.__doc__ and "{options}" not in thing.__doc__
    for example in doctest.DocTestFinder().find(thing, name, globs={}):
        assert not runner.run(example).failed


FUNCTIONS = [name for name in sp.__all__ if inspect.isfunction(getattr(sp, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Scenario", "Hazard", "PiecewiseHazard"])
def test_see_also_names_other_public_functions(name):
    text = inspect.getdoc(getattr(sp, name))
    section = re.search(r"(?s)\nSee Also\n-{8}\n(.+?)(\n\n|$)", text)
    assert section
    entries = [line for line in section[1].splitlines() if not line.startswith(" ")]
    named = {each for line in entries for each in line.split(" :")[0].split(", ")}
    assert named <= set(sp.__all__) - {name}


def test_the_help_of_the_package_places_every_public_name():
    assert not set(sp.__all__) - set(re.findall(r"\w+", sp.__doc__))
    assert set(re.findall(r"(?m)^    (\w+)  ", sp.__doc__)) <= set(sp.__all__)
    example = doctest.DocTestParser().get_doctest(sp.__doc__, {}, "survperm", None, 0)
    assert not doctest.DocTestRunner().run(example).failed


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
        "xlrd",
        "joblib",
        "tqdm",
        "scipy.stats",
    } & set(loaded)


def test_notebooks_are_stored_with_outputs_and_without_paths():
    paths = notebook_paths()
    assert ROOT / "nbs/methods/classical/logrank.ipynb" in paths
    for path in paths:
        text = path.read_text(encoding="utf-8")
        if path.relative_to(ROOT / "nbs").parts[0] in ("guides", "methods"):
            assert '"output_type"' in text, path
        assert not re.search(r"site-packages|ipykernel_\d|Traceback", text), path


def needed_by(requirements):
    """The installed distributions that `requirements` call for, however indirectly."""
    found, waiting = {}, list(map(Requirement, requirements))
    while waiting:
        wanted = waiting.pop()
        if wanted.name not in found:
            found[wanted.name] = metadata.distribution(wanted.name)
            extras = [{"extra": extra} for extra in ("", *wanted.extras)]
            for further in map(Requirement, found[wanted.name].requires or []):
                if not further.marker or any(map(further.marker.evaluate, extras)):
                    waiting.append(further)
    return found.values()


def environment_with_only_the_dependencies(folder):
    """Links to the installed libraries, since installing them again takes a minute."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    entries = {
        file.parts[0]: library.locate_file(file.parts[0])
        for library in needed_by(project["project"]["dependencies"])
        for file in library.files
        if file.parts[0] not in ("..", "__pycache__")
    }
    for name, entry in entries.items():
        (packages / name).symlink_to(entry)


@pytest.mark.skipif(
    os.name != "posix", reason="uses the POSIX layout of a virtual environment"
)
def test_the_wheel_works_in_an_empty_environment(tmp_path, monkeypatch):
    for variable in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(variable, raising=False)

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    shutil.copytree(
        ROOT / "survperm",
        tmp_path / "source/survperm",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", "source")
    environment_with_only_the_dependencies(tmp_path / "empty")
    pip = [sys.executable, "-m", "pip", "--python", "empty/bin/python"]
    run(*pip, "install", "--no-index", "--no-compile", *tmp_path.glob("dist/*.whl"))

    command = ["empty/bin/survperm", "--dataset", "gastric", "--seed", "1"]
    first, later = run(*command), run(*command)
    assert "evidence that the survival curves differ" in first.stdout
    assert first.stdout == later.stdout
    assert first.stderr.count("compiling") == 1 and later.stderr == ""

    code = "import survperm as sp; print(sp.__file__, sp.explore().result.pvalue)"
    where, p = run("empty/bin/python", "-c", code).stdout.rsplit(maxsplit=1)
    assert (
        Path(where).is_relative_to(tmp_path.resolve() / "empty")
        and Path(where).with_name("py.typed").exists()
        and float(p) < 0.05
    )
    assert not Path(where).with_name("replication").exists()
