"""Our compiled code follows the source, and leaves other people's alone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import survperm as sp

# A kernel, the helper that it takes in, and a module with a constant and some words.
HELPER = """
import numba

@numba.njit(inline="always")
def number():
    return {number}
"""
WORDS = """
FACTOR = {factor}

def greeting():
    return {greeting!r}
"""
KERNEL = """
from survperm.engine.runtime.kernel import kernel
from survperm.statistics.toy_helper import number
from survperm.results.toy_words import FACTOR, greeting

@kernel
def answer():
    return FACTOR * number()
"""
ASK = "from survperm.methods.toy import answer; print(answer())"


def run_python(code, folder, **variables):
    """The finished process that ran `code` in `folder`, which is also its home."""
    home = {
        "HOME": str(folder),
        "XDG_CACHE_HOME": str(folder / "user"),
        "NUMBA_CACHE_DIR": "",
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | home | variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with the toy kernel and its helper."""
    copy = tmp_path / "survperm"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sp.__file__).parent, copy, ignore=ignore)
    (copy / "methods/toy.py").write_text(KERNEL)
    (copy / "statistics/toy_helper.py").write_text(HELPER.format(number=1))
    (copy / "results/toy_words.py").write_text(WORDS.format(factor=1, greeting="Hi"))
    return copy


def ask(folder, **variables):
    """The toy kernel's answer in a new process, and how often that compiled."""
    done = run_python(ASK, folder, **variables)
    return int(done.stdout), done.stderr.count("compiling")


def make_read_only(package):
    # A file in place of __pycache__ stops root as well, which permissions would not.
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()


@pytest.mark.skipif(sys.platform != "linux", reason="moves Linux's cache folder")
@pytest.mark.parametrize("place", ["survperm", "user", "chosen"])
def test_a_changed_helper_reaches_its_kernel(package, tmp_path, place):
    variables = {}
    if place == "user":
        make_read_only(package)
    if place == "chosen":
        variables["NUMBA_CACHE_DIR"] = str(tmp_path / place)

    def stored():
        return set((tmp_path / place).rglob("*.nb[ic]"))

    assert [ask(tmp_path, **variables), ask(tmp_path, **variables)] == [(1, 1), (1, 0)]
    first_files = stored()
    (package / "statistics/toy_helper.py").write_text(HELPER.format(number=2))
    assert ask(tmp_path, **variables) == (2, 1)
    assert len(stored()) == len(first_files) == 2 and not stored() & first_files


def test_changed_words_compile_nothing_but_a_changed_constant_does(package, tmp_path):
    words = package / "results/toy_words.py"
    assert ask(tmp_path) == (1, 1)
    words.write_text(WORDS.format(factor=1, greeting="Good morning"))
    with open(package / "base/errors.py", "a") as errors:
        errors.write("# Other words.")
    assert ask(tmp_path) == (1, 0)
    words.write_text(WORDS.format(factor=3, greeting="Good morning"))
    assert ask(tmp_path) == (3, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="moves Linux's cache folder")
def test_without_any_folder_to_write_to(package, tmp_path):
    make_read_only(package)
    (tmp_path / "user").touch()
    done = run_python(ASK, tmp_path)
    assert done.stdout == "1\n" and "compiling" in done.stderr
    assert not list(tmp_path.rglob("*.nb[ic]"))


def test_other_peoples_cached_code_is_kept(package, tmp_path):
    (tmp_path / "theirs.py").write_text(
        "import numba\n@numba.njit(cache=True)\ndef one(): return 1"
    )
    cache = tmp_path / "chosen"
    run_python(
        f"import theirs; theirs.one()\n{ASK}", tmp_path, NUMBA_CACHE_DIR=str(cache)
    )
    assert len(list(cache.rglob("theirs.*.nb[ic]"))) == 2


OTHER_PEOPLES_CODE = """
import os
import numba
import numpy as np
from numba.core import caching, event
from numba.experimental import jitclass

def settings():
    options = {name: v for name, v in vars(numba.config).items() if name.isupper()}
    listeners = {kind: list(v) for kind, v in event._registered.items() if v}
    return options, listeners, list(caching.CacheImpl._locator_classes), {**os.environ}

before = settings()
import survperm
assert settings() == before

@jitclass([("count", numba.int64)])
class Counter:
    def __init__(self):
        self.count = 3

@numba.jit(forceobj=True)
def with_a_lifted_loop():
    object()
    total = 0
    for i in range(4):
        total += i
    return total

def allocates():
    return np.ones(2).sum()

allocates.__module__ = "survperm_extras"
doubled = numba.vectorize(lambda x: 2 * x)
print(Counter().count, with_a_lifted_loop(), numba.njit(allocates)(), doubled(4))
"""


def test_other_peoples_numba_code_is_untouched(package, tmp_path):
    done = run_python(OTHER_PEOPLES_CODE, tmp_path)
    assert done.stdout.split() == ["3", "6", "2.0", "8"]
    assert "survperm" not in done.stderr


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_an_empty_cache_file_is_made_again(package, tmp_path, ending):
    ask(tmp_path)
    (file,) = package.rglob(f"*.{ending}")
    file.write_bytes(b"")
    assert [ask(tmp_path), ask(tmp_path)] == [(1, 1), (1, 0)]


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files")
def test_a_cache_that_cannot_be_written(package, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9)); "
    assert run_python(no_room + ASK, tmp_path).stdout == "1\n"
