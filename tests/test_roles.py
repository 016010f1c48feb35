"""One row in the table of roles is all that a new kind of column needs."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from expect import raises
from explorer_user import User

import survperm as sp
from survperm.app.cli import main
from survperm.engine.pvalue import PValue
from survperm.inputs.reading import make_sample
from survperm.inputs.roles import ROLES, Role
from survperm.methods.catalogue import CATALOGUE, MARKER_TESTS
from survperm.methods.entry import Entry
from survperm.methods.procedure import Procedure
from survperm.results.result import result_fields

COLUMNS = ("time", "event", "celltype")
TOY_ROLE = Role(
    "jellybeans",
    "Jelly beans",
    "How many each subject ate.",
    read=lambda columns: columns[0].to_numpy(float),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BeanResult(sp.Result):
    test = "beans"


def run(sample, plan):
    """Its statistic is right only if every count is still with its subject's time."""
    beans = sample.further["jellybeans"].values if sample.further else 0
    total = np.array([np.sum(beans * sample.time)])
    plan = replace(plan, method="montecarlo")  # as resampling settles it
    return BeanResult(**result_fields(sample, plan, total, PValue(1.0, 0.0)))


BEANS = Procedure("beans", run)


@BEANS.public
def beans_test(
    time, event, group, *, data=None, n_resamples=9, rng=None, progress=None, **roles
):
    return BEANS.call(locals())


@pytest.fixture(autouse=True)
def toy_role(monkeypatch):
    monkeypatch.setitem(ROLES, "jellybeans", TOY_ROLE)
    entry = Entry(
        name="beans",
        title="Beans",
        home=f"{__name__}:BEANS",
        groups="two or more",
        roles=("jellybeans",),
        resamplings=("labels",),
    )
    monkeypatch.setitem(CATALOGUE, "beans", entry)
    pairs = replace(CATALOGUE["pairwise"], roles=("strata", "jellybeans"))
    monkeypatch.setitem(CATALOGUE, "pairwise", pairs)


@pytest.fixture
def trial(veteran):
    beans = np.random.default_rng(1).integers(1, 50, len(veteran))
    return pd.DataFrame(veteran[list(COLUMNS)].to_dict()).assign(eaten=beans)


def by_hand(rows):
    return (rows["eaten"] * rows["time"]).sum()


def test_in_python(trial):
    assert beans_test(*COLUMNS, data=trial, jellybeans="eaten").statistic == by_hand(
        trial
    )
    arrays = [trial[name].to_numpy() for name in COLUMNS]
    assert beans_test(*arrays, jellybeans=list(trial["eaten"])).statistic == by_hand(
        trial
    )


def test_it_is_lined_up_with_the_other_columns(trial):
    with raises("unequal_lengths"):
        beans_test(*COLUMNS, data=trial, jellybeans=[1, 2, 3])
    with pytest.raises(sp.InputError, match="indexes of 'time' and 'eaten' differ"):
        beans_test(*COLUMNS, data=trial, jellybeans=trial["eaten"][::-1])


def test_its_gaps_are_refused_or_left_out(trial):
    trial.loc[[3, 60], "eaten"] = None
    with raises("missing_values"):
        beans_test(*COLUMNS, data=trial, jellybeans="eaten")
    sample = make_sample(*COLUMNS, trial, missing="drop", jellybeans="eaten")
    assert len(sample.time) == len(trial) - 2
    assert BEANS.on(sample).statistic == by_hand(trial)


def test_it_follows_its_subjects_into_a_pair(trial):
    table = sp.pairwise_test(
        *COLUMNS, data=trial, test="beans", jellybeans="eaten"
    ).table
    pair = trial[trial["celltype"].isin(["adeno", "large"])]
    assert table.at["adeno vs large", "statistic"] == by_hand(pair)


@pytest.mark.parametrize("name", [*CATALOGUE, *MARKER_TESTS])
def test_every_other_test_refuses_it_and_names_the_one_that_can(name, trial):
    function = (CATALOGUE | MARKER_TESTS)[name].function
    with raises("role_not_supported", role="jellybeans") as caught:
        function(*COLUMNS, data=trial, jellybeans="eaten")
    assert [each.function for each in caught.value.notice.remedies] == ["beans_test"]


def test_compare_combines_only_the_tests_that_support_it(trial, monkeypatch):
    for name in ("compare", "casanova"):
        entry = replace(CATALOGUE[name], roles=("strata", "jellybeans"))
        monkeypatch.setitem(CATALOGUE, name, entry)
    options = {"data": trial, "jellybeans": "eaten", "n_resamples": 9}
    assert list(sp.compare(*COLUMNS, **options).table.index) == ["casanova"]
    with raises("role_not_supported", role="jellybeans"):
        sp.compare(*COLUMNS, tests=["casanova", "logrank"], **options)


def test_in_help():
    def with_the_keyword(time, event, group, *, jellybeans=None):
        """{options}"""

    assert TOY_ROLE.help in Procedure("beans", run).public(with_the_keyword).__doc__


def test_on_the_command_line(trial, tmp_path, capsys):
    trial.to_csv(tmp_path / "trial.csv", index=False)
    words = [
        str(tmp_path / "trial.csv"),
        "--group",
        "celltype",
        "--jellybeans",
        "eaten",
    ]

    assert main([*words, "--test", "beans", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["statistic"] == by_hand(trial)

    assert main([*words, "--test", "beans", "--json", "--until", "100"]) == 0
    cut_off = trial.assign(time=trial["time"].clip(upper=100))
    assert json.loads(capsys.readouterr().out)["statistic"] == by_hand(cut_off)

    assert main([*words, "--test", "logrank"]) == 2
    refusal = capsys.readouterr().err
    assert "--jellybeans" in refusal and "--test beans" in refusal


def test_in_the_explorer(trial):
    user = User(trial, *COLUMNS, "beans")
    user.do(("Jelly beans", "eaten"))
    assert user.widget.result.statistic == by_hand(trial)
    assert "jellybeans='eaten'" in user.widget.code

    user.do(("Method", "Log-rank"))
    assert "jellybeans" not in user.widget.code and "Jelly beans" not in user.reads()


def test_take_moves_every_array(trial):
    sample = make_sample(*COLUMNS, trial, jellybeans="eaten", strata=trial["eaten"] % 3)
    sample = replace(sample, competing=sample.time > 100)
    rows = np.flatnonzero(sample.stratum != 1)[::2]
    part = sample.take(rows)
    for name in ("time", "event", "group", "competing"):
        assert np.array_equal(getattr(part, name), getattr(sample, name)[rows])
    beans = part.further["jellybeans"].values
    assert np.array_equal(beans, sample.further["jellybeans"].values[rows])
    assert [part.stratum_names[code] for code in part.stratum] == [
        f"{count % 3:g}" for count in beans
    ]
