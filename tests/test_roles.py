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
    "dose",
    "Dose given",
    "How much each subject was given.",
    read=lambda columns: columns[0].to_numpy(float),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DoseResult(sp.Result):
    test = "doses"


def run(sample, plan):
    """Its statistic is right only if every dose is still with its subject's time."""
    doses = sample.further["dose"].values if sample.further else 0
    total = np.array([np.sum(doses * sample.time)])
    return DoseResult(**result_fields(sample, plan, total, PValue(1.0, 0.0)))


DOSES = Procedure("doses", run)


@DOSES.public
def doses_test(
    time, event, group, *, data=None, n_resamples=9, rng=None, progress=None, **roles
):
    return DOSES.call(locals())


@pytest.fixture(autouse=True)
def toy_role(monkeypatch):
    monkeypatch.setitem(ROLES, "dose", TOY_ROLE)
    entry = Entry(
        name="doses",
        title="Doses",
        home=f"{__name__}:DOSES",
        groups="two or more",
        roles=("dose",),
        resamplings=("labels",),
    )
    monkeypatch.setitem(CATALOGUE, "doses", entry)
    pairs = replace(CATALOGUE["pairwise"], roles=("strata", "dose"))
    monkeypatch.setitem(CATALOGUE, "pairwise", pairs)


@pytest.fixture
def trial(veteran):
    doses = np.random.default_rng(1).integers(1, 50, len(veteran))
    return pd.DataFrame(veteran[list(COLUMNS)].to_dict()).assign(mg=doses)


def by_hand(rows):
    return (rows["mg"] * rows["time"]).sum()


def test_in_python(trial):
    assert doses_test(*COLUMNS, data=trial, dose="mg").statistic == by_hand(trial)
    arrays = [trial[name].to_numpy() for name in COLUMNS]
    assert doses_test(*arrays, dose=list(trial["mg"])).statistic == by_hand(trial)


def test_it_is_lined_up_with_the_other_columns(trial):
    with raises("unequal_lengths"):
        doses_test(*COLUMNS, data=trial, dose=[1, 2, 3])
    with pytest.raises(sp.InputError, match="indexes of 'time' and 'mg' differ"):
        doses_test(*COLUMNS, data=trial, dose=trial["mg"][::-1])


def test_its_gaps_are_refused_or_left_out(trial):
    trial.loc[[3, 60], "mg"] = None
    with raises("missing_values"):
        doses_test(*COLUMNS, data=trial, dose="mg")
    sample = make_sample(*COLUMNS, trial, missing="drop", dose="mg")
    assert len(sample.time) == len(trial) - 2
    assert DOSES.on(sample).statistic == by_hand(trial)


def test_it_follows_its_subjects_into_a_pair(trial):
    table = sp.pairwise_test(*COLUMNS, data=trial, test="doses", dose="mg").table
    pair = trial[trial["celltype"].isin(["adeno", "large"])]
    assert table.at["adeno vs large", "statistic"] == by_hand(pair)


@pytest.mark.parametrize("name", [*CATALOGUE, *MARKER_TESTS])
def test_every_other_test_refuses_it_and_names_the_one_that_can(name, trial):
    function = (CATALOGUE | MARKER_TESTS)[name].function
    with raises("role_not_supported", role="dose") as caught:
        function(*COLUMNS, data=trial, dose="mg")
    assert [each.function for each in caught.value.notice.remedies] == ["doses_test"]


def test_compare_combines_only_the_tests_that_support_it(trial, monkeypatch):
    for name in ("compare", "casanova"):
        entry = replace(CATALOGUE[name], roles=("strata", "dose"))
        monkeypatch.setitem(CATALOGUE, name, entry)
    options = {"data": trial, "dose": "mg", "n_resamples": 9}
    assert list(sp.compare(*COLUMNS, **options).table.index) == ["casanova"]
    with raises("role_not_supported", role="dose"):
        sp.compare(*COLUMNS, tests=["casanova", "logrank"], **options)


def test_in_help():
    def with_the_keyword(time, event, group, *, dose=None):
        """{options}"""

    assert TOY_ROLE.help in Procedure("doses", run).public(with_the_keyword).__doc__


def test_on_the_command_line(trial, tmp_path, capsys):
    trial.to_csv(tmp_path / "trial.csv", index=False)
    words = [str(tmp_path / "trial.csv"), "--group", "celltype", "--dose", "mg"]

    assert main([*words, "--test", "doses", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["statistic"] == by_hand(trial)

    assert main([*words, "--test", "doses", "--json", "--until", "100"]) == 0
    cut_off = trial.assign(time=trial["time"].clip(upper=100))
    assert json.loads(capsys.readouterr().out)["statistic"] == by_hand(cut_off)

    assert main([*words, "--test", "logrank"]) == 2
    refusal = capsys.readouterr().err
    assert "--dose" in refusal and "--test doses" in refusal


def test_in_the_explorer(trial):
    user = User(trial, *COLUMNS, "doses")
    user.do(("Dose given", "mg"))
    assert user.widget.result.statistic == by_hand(trial)
    assert "dose='mg'" in user.widget.code

    user.do(("Method", "Log-rank"))
    assert "dose" not in user.widget.code and "Dose given" not in user.reads()


def test_take_moves_every_array(trial):
    sample = make_sample(*COLUMNS, trial, dose="mg", strata=trial["mg"] % 3)
    sample = replace(sample, competing=sample.time > 100)
    rows = np.flatnonzero(sample.stratum != 1)[::2]
    part = sample.take(rows)
    for name in ("time", "event", "group", "competing"):
        assert np.array_equal(getattr(part, name), getattr(sample, name)[rows])
    doses = part.further["dose"].values
    assert np.array_equal(doses, sample.further["dose"].values[rows])
    assert [part.stratum_names[code] for code in part.stratum] == [
        f"{dose % 3:g}" for dose in doses
    ]
