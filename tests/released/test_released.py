"""What has been released stays. Later work may add to interface.json, never remove."""

import interface
import pytest

pytestmark = pytest.mark.xdist_group("released")


@pytest.fixture(scope="module")
def today():
    return interface.describe()


def test_nothing_released_is_gone(today):
    assert [fact for fact in interface.recorded() if fact not in today] == []


def test_nothing_released_has_changed(today):
    released = interface.recorded()
    assert {fact: today.get(fact) for fact in released} == released


def test_released_functions_need_no_new_argument(today):
    released = interface.recorded()
    for fact, passed in today.items():
        is_new_argument = fact not in released and isinstance(passed, str)
        if is_new_argument and fact.rpartition("(")[0] in released:
            assert "default" in passed or "variadic" in passed, fact
