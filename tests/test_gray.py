"""Gray's test and the incidence curves, against R's cmprsk and against enumeration."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import pytest
from expect import noted, raises
from explorer_user import User
from scipy import stats

import survperm as sp
from survperm.app.cli import main
from survperm.base.notices import other_test

FROM_R = Path(__file__).with_name("from_r")
STUDIES = pd.read_csv(FROM_R / "gray_studies.csv")
ANSWERS = pd.read_csv(FROM_R / "gray.csv", index_col="study")


@pytest.fixture
def bmt():
    return sp.load_dataset("bmt")


def relapse(bmt, **options):
    options = {"event_value": "relapse", "rng": 1} | options
    return sp.gray_test("time", "outcome", "disease", data=bmt, **options)


@pytest.mark.parametrize("study", ANSWERS.index)
def test_against_cmprsk(study):
    data, answer = STUDIES[STUDIES["study"] == study], ANSWERS.loc[study]
    options = {"strata": "stratum", "event_value": 1, "method": "asymptotic"}
    result = sp.gray_test("time", "status", "group", data=data, **options)
    assert result.statistic == pytest.approx(answer["statistic"], rel=1e-8)
    assert result.df == data["group"].nunique() - 1

    row, incidence = result.incidence_at(answer["at"]).iloc[0], answer["incidence"]
    if incidence == 0:
        assert row["incidence"] == 0 and row[["low", "high"]].isna().all()
        return
    spread = 1.959964 * answer["variance"] ** 0.5 / (incidence * np.log(incidence))
    expected = [incidence, incidence ** np.exp(-spread), incidence ** np.exp(spread)]
    assert row[["incidence", "low", "high"]].tolist() == pytest.approx(expected)


def chi_square(time, status, group, stratum=None):
    options = {"event_value": 1, "competing": [2] if 2 in status else []}
    if 1 not in status:
        return 0.0
    test = sp.gray_test(
        time, status, group, strata=stratum, method="asymptotic", **options
    )
    return test.statistic


def test_the_exact_pvalue_against_every_assignment():
    time, status = (
        np.array([1, 2, 2, 2, 3, 4, 5, 6]),
        np.array([1, 1, 2, 0, 2, 1, 0, 1]),
    )
    group = np.array([0, 0, 1, 0, 1, 1, 1, 1])
    every = [
        chi_square(*d) for d in plain.relabellings((time, status, group, 0 * time))
    ]
    result = sp.gray_test(time, status, group, event_value=1, method="exact")
    np.testing.assert_allclose(
        np.sort(result.null_distribution), np.sort(every), atol=1e-9
    )


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize("scheme", ["ip_t", "ip_z"])
def test_imputing_carries_the_cause_along(scheme):
    time, event, group, stratum = plain.random_data(7, n=20)
    status = event * np.random.default_rng(1).integers(1, 3, 20)
    ticks = 3 * time + np.where(event, status - 1, 2)
    rng, by_hand = np.random.default_rng(2), []
    for _ in range(600):
        t, happened, g, _ = plain.ip_resample(
            (ticks, event, group, stratum), scheme, rng
        )
        by_hand.append(chi_square(t // 3, happened * (t % 3 + 1).astype(int), g))
    options = {"resampling": scheme, "n_imputations": 300, "rng": 1}
    ours = sp.gray_test(time, status, group, event_value=1, **options)
    assert (
        stats.ks_2samp(np.round(by_hand, 7), ours.null_distribution.round(7)).pvalue
        > 1e-3
    )


def test_the_incidences_and_survival_add_up_to_one(bmt):
    times = [30, 365, 1000]
    both = [relapse(bmt, event_value=cause) for cause in ("relapse", "death")]
    total = sum(result.incidence_at(times)["incidence"] for result in both)
    np.testing.assert_allclose(total + both[0].survival(times)["survival"], 1)
    assert both[0].incidence_at(9999)["incidence"].isna().all()


def test_what_it_says_and_draws(bmt):
    result = relapse(bmt)
    assert result.groups["events"].tolist() == [12, 21, 9]
    assert "'death' counted as a competing event" in " ".join(result.summary().split())
    assert not noted(result, "other_causes_censored")
    assert "Kaplan" not in result.to_html()
    ax = result.plot_curves(pvalue=True).axes[0]
    assert "Number at risk" in [text.get_text() for text in ax.texts]
    tops = {
        round(line.get_ydata()[-1], 6) for line in ax.lines if len(line.get_ydata())
    }
    assert result.incidence.loc["ALL", "incidence"].iloc[-1].round(6) in tops


@pytest.mark.parametrize(
    ("options", "code", "facts"),
    [
        ({"event_value": None}, "unclear_event_coding", {}),
        (
            {"competing": "deaht"},
            "absent_event_value",
            {"keyword": "competing", "value": "deaht"},
        ),
        (
            {"competing": ["death", "relapse"]},
            "event_also_competes",
            {"values": ["relapse"]},
        ),
        ({"alternative": "less"}, "no_direction", {}),
    ],
)
def test_bad_input(bmt, options, code, facts):
    with raises(code, **facts):
        relapse(bmt, **options)


def test_a_competing_cause_need_not_occur(bmt):
    alive = bmt[bmt["outcome"] != "death"]
    assert relapse(alive, competing="death").pvalue == relapse(alive).pvalue


def test_pairs_are_refused_because_they_would_lose_the_causes(bmt):
    options = {"data": bmt, "event_value": "relapse", "test": sp.gray_test}
    with raises("not_a_pair_test"):
        sp.pairwise_test("time", "outcome", "disease", **options)


def test_other_tests_point_here_only_when_a_cause_may_be_censored(bmt):
    def points_here(data, event="outcome", **options):
        result = sp.logrank_test("time", event, "disease", data=data, **options)
        return any(other_test("gray_test") in n.remedies for n in result.notices)

    prepared = sp.prepare(bmt, time="time", event="outcome", event_value="relapse")
    assert points_here(bmt, event_value="relapse") and points_here(prepared, "event")
    assert not points_here(bmt, event_value=["relapse", "death"])
    assert not points_here(bmt.replace("death", "lost"), event_value="relapse")
    assert not points_here(bmt.assign(outcome=bmt["event"] + 1), event_value=2)


@pytest.mark.parametrize("more", [[], ["--where", "death=0,1", "--competing", "DEATH"]])
def test_the_command_line(bmt, capsys, more):
    words = "--dataset bmt --test gray --event outcome --event-value relapse --seed 1"
    assert main([*words.split(), "--json", "--at", "365", *more]) == 0
    printed, expected = json.loads(capsys.readouterr().out), relapse(bmt)
    assert printed["pvalue"] == expected.pvalue
    assert (
        printed["incidence_at"][0]["incidence"] == expected.incidence_at(365).iat[0, 1]
    )


def test_the_explorer_follows_the_note_here(bmt):
    user = User("bmt", event="outcome", test="logrank")
    user.set("Value that means the event", "relapse")
    user.click("Switch to Gray's test")
    assert user.widget.result.statistic == relapse(bmt).statistic
    user.set("Competing event", "death")
    names = {}
    exec(user.widget.script, names)
    assert names["result"].pvalue == user.widget.result.pvalue


@pytest.mark.parametrize(
    ("label", "competes"),
    [
        ("Death (unknown cause)", True),
        ("unknown cause of death", True),
        ("Died after withdrawal", True),
        ("non-relapse mortality", True),
        ("living donor transplant", True),
        ("hydrops", True),
        ("withdrew before relapse", False),
        ("Lost to follow-up", False),
        ("dropped out", False),
        ("relapse-free and censored", False),
    ],
)
def test_which_labels_compete_by_default(bmt, label, competes):
    counts = relapse(bmt.replace({"outcome": {"death": label}})).groups
    assert counts["competing"].sum() == (41 if competes else 0)


def test_a_misspelt_cause_is_refused_even_if_it_sounds_censored(bmt):
    with raises("absent_event_value", value="withdrawn"):
        relapse(bmt.replace({"outcome": {"death": "withdraw"}}), competing="withdrawn")


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_ties_that_make_the_variance_negative(method):
    time = [1] * 5 + [2] * 13 + [3] * 16
    status = [1] * 5 + [0] + [1] * 23 + [0] * 3 + [2] * 2
    group = [0] * 6 + [1] * 28  # Five of these six have the event before all others.
    result = sp.gray_test(time, status, group, event_value=1, method=method, rng=1)
    assert result.df == 1 and result.pvalue < 0.05
    assert noted(result, "ties_ignored")


def test_a_doubtful_guess_is_noted(bmt):
    def is_noted(data, **options):
        return noted(relapse(data, **options), "guessed_causes")

    renamed = bmt.replace({"outcome": {"death": "in remission"}})
    assert is_noted(renamed)
    assert not is_noted(bmt) and not is_noted(renamed, competing="in remission")


def test_preparing_in_the_explorer_keeps_the_causes(bmt):
    data = bmt.assign(id=range(len(bmt)))
    user = User(data, "time", "outcome", "disease", "gray")
    user.do(("Value that means the event", "relapse"), ("Subject identifier", "id"))
    assert user.widget.result.statistic == relapse(bmt).statistic
    assert "'relapse' counted as an event" not in user.reads()
    assert "'death' counted as an event" not in user.reads()

    user = User(data, "time", "event", "disease", "gray")
    user.set("Competing event", "0")
    before = user.widget.result.statistic
    user.set("Subject identifier", "id")
    assert user.widget.result.statistic == before
