"""What has been released stays. Later work may add to interface.json, never remove."""

import re

import interface
import pytest


@pytest.fixture(scope="module")
def today():
    return interface.describe()


def test_nothing_released_is_gone(today):
    assert [fact for fact in interface.recorded() if fact not in today] == []


def is_imputed(fact):
    """Whether `fact` is a p-value that imputes, and so may differ between versions."""
    call, _, row = fact.removeprefix("seeded p-value of ").partition(": ")
    if call == fact or row.startswith("npc_"):
        return False
    if call == "compare, labels":
        return row.startswith("ip_")
    return re.match(r"ip|time_ratio|compare|logrank, ip_z", call) is not None


def test_nothing_released_has_changed(today):
    released = {k: v for k, v in interface.recorded().items() if not is_imputed(k)}
    assert {fact: today.get(fact) for fact in released} == released


def test_imputed_pvalues_agree_within_their_monte_carlo_error(today):
    for fact in filter(is_imputed, interface.recorded()):
        p = interface.recorded()[fact]
        # That of a doubled tail, which is the larger, for a difference of two runs.
        standard_error = (2 * p * (2 - p) / 9999) ** 0.5
        assert today[fact] == pytest.approx(p, abs=4 * standard_error), fact


def test_released_functions_need_no_new_argument(today):
    released = interface.recorded()
    for fact, passed in today.items():
        is_new_argument = fact not in released and isinstance(passed, str)
        if is_new_argument and fact.rpartition("(")[0] in released:
            assert "default" in passed or "variadic" in passed, fact
