import gc

import pytest
from hypothesis import settings

import survperm as sp
from survperm.base import errors

settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
settings.load_profile("quick")

SLOWEST = {"browser", "power", "project", "site", "size", "widgets", "workers"}


def pytest_collection_modifyitems(items):
    """Start with the slowest files, so that no core is left with one at the end."""
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOWEST)


def pytest_collection_finish():
    """Spare Python its searches for garbage among the libraries' many objects."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def no_classes_of_codes(monkeypatch):
    """A test that asks for a code's own class of warning leaves the others alone."""
    monkeypatch.setattr(errors, "_CLASS_OF_CODE", {})


@pytest.fixture
def gastric():
    return sp.load_dataset("gastric")


@pytest.fixture
def veteran():
    return sp.load_dataset("veteran")
