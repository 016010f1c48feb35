"""Several endpoints, against separate tests and against enumeration."""

import json

import numpy as np
import plain
import pytest
from expect import noted, raises
from explorer_user import User

import survperm as sp
from survperm.app.cli import main

TIMES, EVENTS = ["death_time", "gvhd_time"], ["death", "gvhd"]


@pytest.fixture
def bmt():
    return sp.load_dataset("bmt")


def together(data, times=TIMES, events=EVENTS, **options):
    return sp.endpoints_test(times, events, "disease", data=data, rng=1, **options)


@pytest.mark.parametrize("group", ["treatment", "celltype"])
def test_one_endpoint_is_the_logrank_test_and_a_copy_costs_nothing(veteran, group):
    options = {"data": veteran.iloc[::2], "weight": "peto", "rng": 1}
    alone = sp.logrank_test("time", "event", group, **options)
    once = sp.endpoints_test(["time"], ["event"], group, **options)
    twice = sp.endpoints_test(["time"] * 2, ["event"] * 2, group, **options)
    assert once.pvalue == twice.pvalue == alone.pvalue
    assert twice.partial["min_p"].tolist() == [alone.pvalue] * 2
    assert twice.partial["bonferroni"].tolist() == [min(2 * alone.pvalue, 1)] * 2


@pytest.mark.parametrize(("n", "k", "strata"), [(9, 2, 1), (7, 3, 1), (10, 2, 2)])
@pytest.mark.parametrize("combine", ["tippett", "fisher"])
def test_against_enumeration(n, k, strata, combine):
    time, event, group, stratum = plain.random_data(1, n=n, k=k, strata=strata)
    other = plain.random_data(2, n=n)[:2]

    def sizes(labels):
        both = [(time, event), other]
        return [abs(plain.logrank((*each, labels, stratum))) for each in both]

    every = [sizes(d[2]) for d in plain.relabellings((time, event, group, stratum))]
    z = np.round([sizes(group), *every], 9)
    p = (z[None, 1:] >= z[:, None]).mean(axis=1)
    combined = (p.min(axis=1) if combine == "tippett" else p.prod(axis=1)).round(12)
    columns = [time, other[0]], [event, other[1]], group
    result = sp.endpoints_test(*columns, strata=stratum, combine=combine)
    assert result.method == "exact"
    assert result.partial["pvalue"].tolist() == pytest.approx(p[0])
    assert result.pvalue == pytest.approx(np.mean(combined[1:] <= combined[0]))


def test_censoring_is_npcs_second_test():
    kidney = sp.load_dataset("kidney")
    options = {"data": kidney, "rng": 1}
    ours = sp.endpoints_test("time", "event", "placement", censoring=True, **options)
    npc = sp.npc_test("time", "event", "placement", **options)
    np.testing.assert_allclose(ours.partial["statistic"], npc.partial["statistic"])
    assert "or that follow-up differs" in " ".join(ours.summary().split())


def test_rows_and_threads_change_nothing(bmt):
    usual = together(bmt, workers=1).partial
    assert together(bmt.sample(frac=1, random_state=1), workers=2).partial.equals(usual)


def test_greater_means_that_the_first_group_does_better(bmt):
    two = bmt[bmt["disease"] != "ALL"]  # The first is then the high-risk group.
    assert together(two, alternative="less").pvalue < 0.01
    assert together(two, alternative="greater").partial.at["death", "pvalue"] > 0.99


def test_a_subject_without_one_endpoint_is_left_out_of_all(bmt):
    gaps = bmt.assign(gvhd_time=bmt["gvhd_time"].mask(bmt.index == 3))
    with raises("missing_values", column="gvhd_time"):
        together(gaps)
    dropped = together(gaps, missing="drop")
    assert dropped.partial.equals(together(bmt.drop(index=3)).partial)
    assert noted(dropped, "rows_left_out", rows=1)


def test_each_endpoint_may_have_its_own_event_value(bmt):
    values = {"outcome": ["relapse", "death"]}
    coded = together(
        bmt, ["time", "gvhd_time"], ["outcome", "gvhd"], event_value=values
    )
    assert (
        coded.pvalue == together(bmt, ["time", "gvhd_time"], ["event", "gvhd"]).pvalue
    )


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"times": ["time"]}, "unpaired_endpoints"),
        ({"events": ["death", "gvdh"]}, "no_such_column"),
        ({"resampling": "ip_t"}, "resampling_not_supported"),
        ({"method": "asymptotic"}, "asymptotic_not_supported"),
        ({"alternative": "less"}, "no_direction"),
        ({"event_value": {"deaths": 1}}, "not_an_endpoint"),
    ],
)
def test_bad_input(bmt, options, code):
    with raises(code):
        together(bmt, **options)


def test_the_plot_has_a_panel_for_each_endpoint(bmt):
    result = together(bmt)
    assert [ax.get_title() for ax in result.plot().axes] == EVENTS
    assert result.plot_curves(endpoint="gvhd").axes[0].get_title() == "gvhd"


@pytest.mark.parametrize("more", [[], ["--where", "event=0,1"]])
def test_the_command_line(bmt, capsys, more):
    words = "--dataset bmt --test endpoints --seed 1 --json --event death,gvhd --time"
    assert main([*words.split(), *TIMES, *more, "--censoring", "dependent"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["partial"] == together(bmt, censoring=True).to_dict()["partial"]


def test_the_explorer(bmt):
    user = User("bmt", time="death_time", event="death", test="endpoints")
    user.set("Second endpoint's time", "gvhd_time")
    assert user.widget.result is None
    user.set("That endpoint's event", "gvhd")
    user.set("Reference group", "ALL")
    assert user.widget.result.partial.equals(together(bmt).partial)


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize("empty", EVENTS)
def test_the_note_names_an_endpoint_without_events(bmt, empty):
    (note,) = noted(together(bmt.assign(**{empty: 0})), "no_events")
    assert note.facts["endpoint"] == empty


def test_the_table_at_chosen_times_names_its_endpoint(capsys):
    flags = "--test endpoints --time gvhd_time,death_time --event gvhd,death --at 365"
    assert main(["--dataset", "bmt", *flags.split()]) == 0
    assert "Share free of 'gvhd'" in capsys.readouterr().out


def test_a_further_endpoint_leaves_the_first_alone(bmt):
    data = bmt.assign(coded=bmt["gvhd"] + 1)
    user = User(data, "death_time", "death", "disease", "endpoints")
    user.set("Second endpoint's time", "gvhd_time")
    user.set("That endpoint's event", "coded")
    assert "'coded'" in user.messages("question")[0]
    assert not any("means the event" in caption for caption in user.buttons())

    user.set("That endpoint's event", "gvhd")
    user.do(("Second endpoint's time", "none"), ("Second endpoint's time", "time"))
    assert user.widget.result is None  # The old event is not paired with a new time.
