"""NPC by cause and by stratum, against plain formulas and enumeration."""

import json

import numpy as np
import pandas as pd
import plain
import pytest
from expect import raises
from explorer_user import (
    User,
    no_pictures,  # noqa: F401
)
from scipy.stats import norm

import survperm as sp
from survperm.app.cli import main

CAUSES = {"event_value": 1, "competing": [2, 3]}


def study(seed, n, strata=1):
    time, event, group, stratum = plain.random_data(seed, n=n, strata=strata, times=4)
    status = event * np.random.default_rng(seed).integers(1, 4, n)
    status[:4] = [0, 1, 2, 3]
    return time, status, group, stratum


def parts(data, form="mantel-cox", survivors=True):
    """The statistic of each cause, and then that of censoring."""
    time, status, *rest = data
    causes = [plain.npc_parts((time, status == c, *rest), form)[0] for c in (1, 2, 3)]
    return [*causes, plain.npc_parts((time, status > 0, *rest), form, survivors)[1]]


def ranked(values):
    """For each column of `values`, the share of the rows that are at least as large."""
    values = np.round(values, 9)
    return (values[np.newaxis] >= values[:, np.newaxis]).mean(axis=1)


def combined(values, rule):
    pvalues = ranked(values)
    return {
        "tippett": -pvalues.min(axis=1),
        "fisher": -np.log(pvalues).sum(axis=1),
        "liptak": norm.isf(pvalues - 0.5 / len(values)).sum(axis=1),
        "direct": values.sum(axis=1),
    }[rule]


def every_assignment(data, statistics):
    """The sizes of the `statistics` in each assignment, and the real one's row."""
    others = list(plain.relabellings(data))
    real = next(i for i, other in enumerate(others) if (other[2] == data[2]).all())
    return np.abs([statistics(other) for other in others]), real


@pytest.mark.parametrize("form", ["mantel-cox", "anderson-darling"])
@pytest.mark.parametrize("at_risk", ["survivors", "all"])
def test_each_causes_statistic(form, at_risk):
    *columns, stratum = data = study(1, 60, strata=2)
    options = {"form": form, "censoring_at_risk": at_risk, "n_resamples": 9}
    result = sp.npc_test(*columns, strata=stratum, **CAUSES, **options)
    assert list(result.partial.index) == ["events", "event 2", "event 3", "censoring"]
    expected = parts(data, form, at_risk == "survivors")
    np.testing.assert_allclose(result.partial["statistic"], expected, atol=1e-10)


@pytest.mark.parametrize("weight", list(plain.WEIGHTS))
def test_a_cause_is_weighted_as_if_it_were_the_only_one(weight):
    time, status, group, stratum = study(2, 60, strata=2)
    options = {"strata": stratum, "weight": weight, "n_resamples": 9}
    result = sp.npc_test(time, status, group, **CAUSES, **options)
    alone = [(time, status == cause, group, stratum) for cause in (1, 2, 3)]
    expected = [plain.logrank(data, plain.WEIGHTS[weight]) for data in alone]
    np.testing.assert_allclose(result.partial["statistic"][:3], expected, atol=1e-10)


@pytest.mark.parametrize("rule", ["tippett", "fisher", "liptak", "direct"])
@pytest.mark.parametrize("seed", [3, 4])
def test_causes_by_enumeration(seed, rule):
    data = study(seed, 8)
    values, real = every_assignment(data, parts)
    result = sp.npc_test(*data[:3], **CAUSES, combine=rule, method="exact")
    np.testing.assert_allclose(result.partial["pvalue"], ranked(values)[real])
    assert result.pvalue == pytest.approx(ranked(combined(values, rule))[real])


@pytest.mark.parametrize("rule", ["tippett", "fisher", "liptak", "direct"])
@pytest.mark.parametrize("seed", [5, 6])
def test_strata_by_enumeration(seed, rule):
    def in_each_stratum(data):
        own = [[column[data[3] == s] for column in data] for s in (0, 1)]
        return np.ravel([plain.npc_parts(each) for each in own])

    *columns, stratum = data = plain.random_data(seed, n=11, strata=2, times=5)
    values, real = every_assignment(data, in_each_stratum)
    within = np.column_stack([combined(each, rule) for each in np.hsplit(values, 2)])
    result = sp.npc_test(
        *columns, strata=stratum, by_stratum=True, combine=rule, method="exact"
    )
    assert result.pvalue == pytest.approx(ranked(combined(within, rule))[real])
    first = result.partial.drop("combined", level="test")
    np.testing.assert_allclose(first["pvalue"], ranked(values)[real])
    second, pvalues = result.partial.xs("combined", level="test"), ranked(within)
    np.testing.assert_allclose(second["pvalue"], pvalues[real])
    best = (pvalues.min(axis=1) <= pvalues[real].min()).mean()
    assert second["min_p"].min() == pytest.approx(best)


def test_opposite_effects_are_found_and_their_strata_named():
    rng = np.random.default_rng(7)
    site, arm = np.repeat(["north", "south", "west"], 60), np.arange(180) % 2
    scale = np.exp(1.5 * arm * ((site == "north") * 1 - (site == "south")))
    data = pd.DataFrame({"time": rng.exponential(scale), "site": site, "arm": arm})
    options = {"data": data.assign(event=1), "strata": "site", "rng": 1}
    assert sp.npc_test("time", "event", "arm", **options).pvalue > 0.05
    result = sp.npc_test("time", "event", "arm", by_stratum=True, **options)
    said = " ".join(str(result).split())
    assert "site north (adjusted" in said and "site south (adjusted" in said
    assert "site west" not in said and "hazard ratio" not in said
    assert len(result.plot().axes) >= 3 and "north" in result.to_html()


@pytest.fixture
def bmt():
    return sp.load_dataset("bmt").query("disease != 'ALL'")


def test_causes_give_incidence_and_no_medians(bmt):
    columns = "time", "outcome", "disease"
    options = {"data": bmt, "event_value": "relapse", "competing": ["death"], "rng": 1}
    result, gray = sp.npc_test(*columns, **options), sp.gray_test(*columns, **options)
    pd.testing.assert_frame_equal(result.incidence_at(365), gray.incidence_at(365))
    assert "median" not in result.summary(details=True) + json.dumps(result.to_dict())


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"by_stratum": True}, "by_stratum_without_strata"),
        (
            {"competing": "death", "censoring": "independent"},
            "options_of_other_version",
        ),
        ({"competing": "relapse"}, "event_also_competes"),
    ],
)
def test_refusals(bmt, options, code):
    with raises(code):
        sp.npc_test(
            "time", "outcome", "disease", data=bmt, event_value="relapse", **options
        )


def test_pairs_never_ignore_the_causes():
    options = {"test": "npc", "event_value": "relapse", "competing": ["death"]}
    with raises("causes_not_read"):
        sp.pairwise_test(
            "time", "outcome", "disease", data=sp.load_dataset("bmt"), **options
        )


@pytest.mark.usefixtures("no_pictures")
def test_the_command_line_and_the_explorer_agree_with_python(bmt, capsys):
    columns = "time", "outcome", "disease"
    options = {"event_value": "relapse", "competing": "death", "strata": "gvhd"}
    result = sp.npc_test(*columns, data=bmt, by_stratum=True, rng=1, **options)
    words = ["--dataset", "bmt", "--where", "disease=AML low risk,AML high risk"]
    words += ["--test", "npc", "--event", "outcome", "--event-value", "relapse"]
    words += ["--competing", "death", "--strata", "gvhd", "--by-stratum"]
    assert main([*words, "--seed", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["partial"] == result.to_dict()["partial"]
    user = User(bmt, *columns, test="npc")
    user.do("'relapse' means the event", ("Competing event", "death"))
    user.do(("Stratify by", "gvhd"), ("Test each stratum", "yes"))
    pd.testing.assert_frame_equal(user.widget.result.partial, result.partial)
