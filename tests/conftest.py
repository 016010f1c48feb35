import pytest
from hypothesis import settings

import survperm as sp

settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None
)
settings.load_profile("quick")


@pytest.fixture
def gastric():
    return sp.load_dataset("gastric")


@pytest.fixture
def veteran():
    return sp.load_dataset("veteran")
