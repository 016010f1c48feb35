"""A panel's runs as they go in a notebook: in the background, and not always wanted."""

from threading import Event

import pytest
from explorer_user import User

import survperm as sp
from survperm.app.explorer import page as explorer

PATIENCE = 120


class Gate:
    """Holds each analysis halfway, until it is opened."""

    def __init__(self, analyse):
        self.analyse = analyse
        self.reached, self.opened, self.left = Event(), Event(), Event()
        self.finished = []

    def __call__(self, analysis, progress):
        try:
            progress(1, 2)
            self.reached.set()
            assert self.opened.wait(PATIENCE)
            outcome = self.analyse(analysis, progress)
            self.finished.append(outcome.result.seed)
            return outcome
        finally:
            self.left.set()


@pytest.fixture
def hold_runs(monkeypatch):
    """From the call on, the kernel seems to be handling this kind of message."""
    gate = Gate(explorer.analyse)

    def hold(message):
        monkeypatch.setattr("survperm.app.panel.kernel_message", lambda: message)
        monkeypatch.setattr(explorer, "analyse", gate)
        return gate

    yield hold
    gate.opened.set()


def is_busy(widget):
    is_dimmed = "survperm-busy" in widget._dom_classes
    assert (widget.bar.layout.visibility == "visible") == is_dimmed
    return is_dimmed


def right_pvalue(gastric, seed):
    return sp.logrank_test("time", "event", "treatment", data=gastric, rng=seed).pvalue


def test_it_appears_before_its_first_result(hold_runs, gastric):
    gate = hold_runs("execute_request")
    widget = sp.explore(test="logrank")
    assert gate.reached.wait(PATIENCE)
    assert is_busy(widget) and widget.bar.value == 0.5 and not widget.text.value
    gate.opened.set()
    assert widget.result.pvalue == right_pvalue(gastric, 1) and not is_busy(widget)


def test_a_cancelled_run_stops_and_can_be_repeated(hold_runs, gastric):
    user = User(test="logrank")
    gate = hold_runs("comm_msg")
    user.set("Random seed", 2)
    assert gate.reached.wait(PATIENCE)
    assert is_busy(user.widget) and user.widget.text.value
    user.click("Cancel")
    assert user.widget.result is None and user.codes("error") == ["run_cancelled"]
    assert user.messages("question")
    assert not is_busy(user.widget) and not user.widget.text.value
    gate.opened.set()
    assert gate.left.wait(PATIENCE) and not gate.finished
    user.click("Run again")
    assert user.widget.result.pvalue == right_pvalue(gastric, 2)


def test_only_the_latest_question_is_answered(hold_runs, gastric):
    user = User(test="logrank")
    gate = hold_runs("comm_msg")
    user.set("Random seed", 2)
    assert gate.reached.wait(PATIENCE)
    user.do(("Random seed", 3), ("Random seed", 4), "Save report")
    assert not user.widget.link.value
    gate.opened.set()
    assert user.widget.result.pvalue == right_pvalue(gastric, 4)
    assert gate.finished == [4]


def test_the_planner_runs_in_the_background_too(hold_runs):
    hold_runs("execute_request")
    planner = sp.plan()
    assert isinstance(planner.scenario, sp.Scenario)
    assert list(planner.result.index) == ["logrank", "maxcombo"]
