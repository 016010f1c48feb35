"""One entry is all that the rest of the package needs to know about a test."""

import inspect
import json
from dataclasses import dataclass
from functools import partial, wraps

import numpy as np
import pytest
from expect import raises
from scipy.stats import expon

import survperm as sp
from survperm.app.cli import main
from survperm.engine.pvalue import upper_tail
from survperm.engine.resample import Statistic, resample
from survperm.engine.risk import risk_table
from survperm.inputs.roles import optional_roles
from survperm.methods.catalogue import CATALOGUE, MARKER_TESTS, register, runnable_tests
from survperm.methods.entry import Entry, Range
from survperm.methods.procedure import Procedure
from survperm.results.keywords import KEYWORD_HELP
from survperm.results.result import result_fields

COLUMNS = ("time", "event", "treatment")


def early_events(sample, table, before):
    """The first group's events before a time, minus the second group's."""
    early = table.time < before

    def compute(block):
        _, all_events, _, first = block.two_groups
        total = all_events[early].sum(axis=0)
        return (2.0 * first[early].sum(axis=0) - total)[None]

    return Statistic(compute)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ToyResult(sp.Result):
    test = "toy"
    citation = "Toy 2000"


def run(sample, plan, *, before) -> ToyResult:
    table = risk_table(sample)
    draws = resample(table, early_events(sample, table, before), plan)
    p = upper_tail(np.abs(draws.values[0]), draws.plan)
    return ToyResult(**result_fields(sample, draws.plan, draws.values[0], p))


TOY = Procedure("toy", run, statistic=early_events)


@TOY.public
def toy_test(
    time,
    event,
    group,
    *,
    before=200,
    data=None,
    order=None,
    resampling="labels",
    n_resamples=9999,
    rng=None,
    progress=None,
    **roles,
):
    return TOY.call(locals())


@pytest.fixture
def toy():
    register(
        Entry(
            name="toy",
            title="Early events",
            symbol="D",
            home=f"{__name__}:TOY",
            roles=(),
            options=(
                Range("before", "Before", "The last time.", low=0, high=900, step=50),
            ),
        )
    )
    yield
    del CATALOGUE["toy"]


def counted_by_hand(data, before):
    early = data[(data["time"] < before) & (data["event"] == 1)]
    first, second = early.groupby("treatment").size()
    return first - second


def test_compare_runs_a_new_test(toy, gastric):
    result = sp.compare(*COLUMNS, data=gastric, tests=["logrank", "toy"], rng=1)
    alone = toy_test(*COLUMNS, data=gastric, resampling="ip_t", rng=1)
    assert result.table.at["toy", "statistic"] == counted_by_hand(gastric, 200)
    assert result.table.at["toy", "pvalue"] == alone.pvalue
    assert "Early events (Toy 2000)" in result.to_html()


def test_a_new_test_leaves_the_default_comparison_alone(toy, gastric):
    assert "toy" not in sp.compare(*COLUMNS, data=gastric, n_resamples=9).table.index


def test_compare_knows_how_many_groups_a_new_test_takes(toy, veteran):
    with raises("more_than_two_groups", tests=["toy"]):
        sp.compare("time", "event", "celltype", data=veteran, tests=["toy"])


def test_pairwise_test_runs_a_new_test(toy, gastric):
    table = sp.pairwise_test(*COLUMNS, data=gastric, test="toy", before=300).table
    assert table["statistic"].item() == counted_by_hand(gastric, 300)


def test_power_runs_a_new_test(toy):
    scenario = sp.Scenario(30, [expon(scale=100), expon(scale=2000)])
    table = sp.power(scenario, ["toy"], n_simulations=20, rng=1, workers=1)
    assert table.loc["toy", ["power", "failed"]].tolist() == [1, 0]


def test_the_command_line_runs_a_new_test(toy, gastric, capsys):
    assert main(["--dataset", "gastric", "--test", "toy", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["statistic"] == counted_by_hand(gastric, 200)
    assert (
        main(["--dataset", "gastric", "--test", "toy", "--json", "--before", "400"])
        == 0
    )
    printed = json.loads(capsys.readouterr().out)
    assert printed["statistic"] == counted_by_hand(gastric, 400)


def test_the_explorer_runs_a_new_test(toy, gastric):
    explorer = sp.explore("gastric", test="logrank")
    explorer.method.label = "Early events"
    assert explorer.result.statistic == counted_by_hand(gastric, 200)
    explorer.controls["toy"]["before"].value = 400
    assert explorer.result.statistic == counted_by_hand(gastric, 400)


def test_compare_follows_the_default_of_a_single_test(gastric, monkeypatch):
    monkeypatch.setitem(sp.wt_test.__kwdefaults__, "d", 2)
    monkeypatch.setitem(CATALOGUE["wt"].procedure.defaults, "d", 2)
    together = sp.compare(*COLUMNS, data=gastric, n_resamples=9).table
    alone = sp.wt_test(*COLUMNS, data=gastric, n_resamples=9)
    assert alone.d == 2 and together.at["wt", "statistic"] == alone.statistic


@pytest.mark.parametrize("name", CATALOGUE)
def test_an_entry_lists_its_functions_own_keywords(name):
    entry = CATALOGUE[name]
    parameters = inspect.signature(entry.function).parameters.values()
    own = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY}
    own -= {*KEYWORD_HELP, *optional_roles()}
    python_only = {"statistic", "contrast"}  # a function and a matrix
    assert set(entry.defaults) == own - python_only
    assert entry.function.__name__ in sp.__all__


@pytest.mark.parametrize("name", runnable_tests())
def test_an_entry_says_truly_what_its_test_accepts(name, veteran):
    entry = CATALOGUE[name]

    def accepts(group="treatment", **options):
        try:
            entry.function(
                "time", "event", group, data=veteran, n_resamples=9, **options
            )
        except (sp.InputError, TypeError):
            return False
        return True

    assert accepts("celltype") == (entry.groups == "two or more")
    assert accepts("treatment * celltype") == (entry.factors == "formula")
    assert accepts(alternative="less") == entry.one_sided
    assert accepts(method="asymptotic") == entry.asymptotic
    for resampling in ("labels", "ip_t", "ip_z"):
        assert accepts(resampling=resampling) == (resampling in entry.resamplings)


@pytest.mark.parametrize(
    "entry", (CATALOGUE | MARKER_TESTS).values(), ids=lambda e: e.name
)
def test_help_and_editors_show_the_roles_that_an_entry_lists(entry):
    assert tuple(filter(entry.takes, optional_roles())) == entry.roles
    assert all(f"{role} : " in entry.function.__doc__ for role in entry.roles)
    assert not entry.takes("roles")
    assert bool(entry.symbol) == (entry.procedure.statistic is not None)


@pytest.mark.parametrize("test", [sp.logrank_test, sp.hazard_ratio, sp.pairwise_test])
def test_a_mistyped_keyword_is_a_type_error(test, gastric):
    with pytest.raises(TypeError, match="unexpected keyword argument 'stata'"):
        test(*COLUMNS, data=gastric, stata="event")


def test_a_resampler_is_refused_with_the_tests_that_have_it(gastric):
    with raises("resampling_not_supported", resampling="ip_z") as caught:
        sp.npc_test(*COLUMNS, data=gastric, resampling="ip_z")
    own, *others = caught.value.notice.remedies
    assert own.settings == {"resampling": "labels"}
    named = {remedy.function for remedy in others}
    assert {"ip_test", "wt_test"} <= named and not {"npc_test", "hazard_ratio"} & named


def test_a_pair_knows_its_columns(veteran):
    data = veteran.rename(columns={"time": "days"})
    options = {"data": data, "strata": "treatment", "rng": 1, "n_resamples": 99}
    pair = sp.pairwise_test("days", "event", "celltype", **options)["adeno vs large"]
    options["data"] = data[data["celltype"].isin(["adeno", "large"])]
    alone = sp.logrank_test("days", "event", "celltype", **options)
    assert pair.to_dict() == alone.to_dict()
    assert pair.to_dict()["strata"] == ["treatment"]
    assert pair.groups.index.name == "celltype"


def test_a_wrapper_of_one_of_our_tests_is_called_for_each_pair(veteran):
    sizes = []

    @wraps(sp.logrank_test)
    def counting(time, *columns, **options):
        sizes.append(len(time))
        return sp.logrank_test(time, *columns, **options)

    call = partial(sp.pairwise_test, "time", "event", "celltype", data=veteran, rng=1)
    wrapped, direct = call(test=counting, n_resamples=99), call(n_resamples=99)
    assert len(sizes) == 6 and wrapped.table.equals(direct.table)
