"""The planner, worked through its controls."""

import re
from functools import partial
from html import unescape

import numpy as np
import pandas as pd
import pytest
from expect import warns
from explorer_user import no_pictures  # noqa: F401
from scipy import stats

import survperm as sp
from survperm.app.planner.controls import SETTINGS, Limits

pytestmark = pytest.mark.usefixtures("no_pictures")
BOXES = [name for name, each in SETTINGS.items() if isinstance(each.accepts, Limits)]
CONSTANT_EFFECT = {"early": 0.5, "late": 0.5, "lost_treated": 0, "lost_control": 0}


@pytest.fixture(scope="module")
def planner():
    planner = sp.plan()
    assert planner.image.value[:4] == b"\x89PNG"
    return planner


@pytest.fixture
def plan_with(planner):
    """Gives the planner with these settings, and the defaults elsewhere."""

    def change(**typed):
        defaults = {name: each.default for name, each in SETTINGS.items()}
        with planner.together():
            for name, value in (defaults | {"tests": ("logrank",)} | typed).items():
                planner.controls[name].value = value
        return planner

    return change


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    """The code on show would start worker processes, which change no result."""
    for name in ("power", "sample_size"):
        monkeypatch.setattr(sp, name, partial(getattr(sp, name), workers=1))


def words_in(html):
    return unescape(re.sub(r"(?s)<style.*?</style>|<[^>]+>", "", html))


def test_the_defaults_are_the_released_design(plan_with):
    control = sp.PiecewiseHazard([], [0.05776])
    treated = sp.PiecewiseHazard([6], [0.05776, 0.0231])
    censoring = [[36, sp.PiecewiseHazard([], [0.004274])]] * 2
    design = sp.Scenario(60, [treated, control], censoring)
    tests = ["logrank", "maxcombo"]
    expected = sp.power(design, tests, n_simulations=200, rng=1, workers=1)
    pd.testing.assert_frame_equal(plan_with(tests=tuple(tests)).result, expected)
    assert SETTINGS["tests"].default == tuple(tests)


def test_a_larger_effect_has_more_power_and_the_code_gives_it(plan_with):
    before = plan_with().result.at["logrank", "power"]
    planner = plan_with(early=0.4)
    assert planner.result.at["logrank", "power"] > before
    assert eval(planner.code, {"sp": sp}).equals(planner.result)


def test_typed_numbers_are_used_as_they_are(plan_with):
    planner = plan_with(treated="500", median="7.25", late="0.675", lost_control="12.5")
    assert planner.controls["treated"].value == 500
    assert planner.scenario.n == (500, 60)
    treated, control = planner.scenario.survival
    drop_out = planner.scenario.censoring[1][1]
    late_ratio = np.log(treated.sf(20) / treated.sf(10)) / np.log(control.sf(10))
    found = [control.sf(7.25), late_ratio, drop_out.sf(12)]
    np.testing.assert_allclose(found, [0.5, 0.675, 0.875], rtol=1e-3)


@pytest.mark.parametrize("name", BOXES)
@pytest.mark.parametrize("typed", ["", "0,7", "<b>nan", -3, 10**16])
def test_a_bad_number_stays_in_its_box_and_is_named(plan_with, name, typed):
    planner = plan_with(question=SETTINGS[name].question or "power", **{name: typed})
    assert planner.controls[name].value == typed and planner.result is None
    assert planner.refusal.facts["label"] == planner.controls[name].description
    assert "`" not in planner.error and "<b>" not in planner.message.value


@pytest.mark.parametrize(
    ("typed", "code", "control"),
    [
        ({"treated": 12.5}, "box_needs_a_whole_number", "“Treated patients”"),
        ({"tests": ()}, "no_test_chosen", "“Tests”"),
        ({"end": 0}, "no_follow_up_planned", "“Follow-up (months)”"),
        ({"question": "size", "late": 1}, "planned_groups_alike", "hazard ratio"),
        ({"question": "size", "end": 6}, "planned_groups_alike", "hazard ratio"),
        (
            {"question": "size", "late": 0.9, "largest": 100},
            "power_out_of_reach",
            "“Most patients to try”",
        ),
    ],
)
def test_advice_names_a_control_and_no_keyword(plan_with, typed, code, control):
    planner = plan_with(**typed)
    assert planner.refusal.code == code and control in planner.error
    assert not re.search("[`_]|subjects", planner.error)


def test_a_hidden_box_causes_no_error(plan_with):
    assert plan_with(target="many").error == ""


def test_accrual_spreads_the_end_of_follow_up(plan_with):
    scenario = plan_with(recruitment=18, end=6, median=1200, **CONSTANT_EFFECT).scenario
    ends = scenario.resized(4000).sample(rng=1).query("event == 0")["time"]
    assert stats.kstest(ends, stats.uniform(6, 18).cdf).pvalue > 0.001


def test_the_sample_size_agrees_with_schoenfelds_formula(plan_with):
    planner = plan_with(question="size", recruitment=24, end=12, **CONSTANT_EFFECT)
    events = 4 * stats.norm.ppf([0.975, 0.8]).sum() ** 2 / np.log(0.5) ** 2
    follow_up = np.linspace(12, 36, 1000)
    dying = np.mean([1 - 0.5 ** (follow_up / median) for median in (12, 24)])
    assert planner.result.total == pytest.approx(events / dying, rel=0.12)
    assert planner.scenario.n == planner.result.n
    assert f"about {planner.result.total} patients" in words_in(planner.text.value)


def test_the_code_on_the_screen_repeats_the_answer(plan_with):
    planner = plan_with(
        question="size", allocation=(80, 40), target=90, level=2.5, **CONSTANT_EFFECT
    )
    treated, control = planner.result.n
    assert abs(treated - 2 * control) <= 2
    assert (planner.result.power, planner.result.alpha) == (0.9, 0.025)
    shown = words_in(planner.snippet.value)
    assert shown.endswith(planner.code)
    notebook = {}
    exec(shown.removesuffix(planner.code), notebook)  # noqa: S102
    pd.testing.assert_frame_equal(
        eval(planner.code, notebook).curve, planner.result.curve
    )


@pytest.mark.filterwarnings("error::UserWarning")
def test_failed_trials_get_a_note_in_place_of_a_warning(plan_with, monkeypatch):
    failures = []

    def fragile(time, event, group):
        if time[0] < 3:
            failures.append(time)
            raise ValueError("too early")
        return 0.5

    monkeypatch.setattr(
        "survperm.app.planner.page.power",
        lambda scenario, tests, **run: sp.power(scenario, {"logrank": fragile}, **run),
    )
    planner = plan_with()
    assert f"computed in {len(failures)} of 200" in words_in(planner.text.value)
    with warns("trials_failed", failed=len(failures)):
        sp.power(planner.scenario, fragile, n_simulations=200, rng=1, workers=1)


def test_cancelling_and_running_again(plan_with):
    planner = plan_with()
    expected = planner.result
    planner.bar.observe(planner.cancel, "value")
    planner.refresh()
    planner.bar.unobserve(planner.cancel, "value")
    assert planner.result is None and planner.refusal.code == "run_cancelled"
    planner.status.again.click()
    pd.testing.assert_frame_equal(planner.result, expected)
