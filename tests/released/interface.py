"""Describe survperm's public interface as a flat dict of facts.

Running this file adds today's facts to interface.json. It never changes or removes
one that is recorded there.
"""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd

import survperm as sp
from survperm.app.cli import main

RECORD = Path(__file__).with_name("interface.json")

# Attributes that results have but that the documentation does not offer.
INTERNAL_MEMBERS = {"sample", "citation"}
NOT_CONSTRUCTED_BY_USERS = {"InputError", "DataWarning", "Result"}
WIDGET_MEMBERS = {
    "explore": ["result", "code", "error"],
    "plan": ["result", "code", "scenario"],
}

# Each is the function, the data set, the group and further keywords.
SEEDED_CALLS = {
    "logrank": (sp.logrank_test, "gastric", "treatment", {}),
    "logrank, exact": (sp.logrank_test, "aml", "treatment", {"method": "exact"}),
    "logrank, strata": (
        sp.logrank_test,
        "veteran",
        "treatment",
        {"strata": "celltype", "weight": "peto", "alternative": "greater"},
    ),
    "logrank, trend": (
        sp.logrank_test,
        "veteran",
        "celltype",
        {"scores": [1, 2, 4, 1]},
    ),
    "logrank, ip_z": (sp.logrank_test, "kidney", "placement", {"resampling": "ip_z"}),
    "wt": (sp.wt_test, "gastric", "treatment", {}),
    "npc": (sp.npc_test, "kidney", "placement", {}),
    "npc, independent": (
        sp.npc_test,
        "kidney",
        "placement",
        {"censoring": "independent"},
    ),
    "ip": (sp.ip_test, "breast", "stain", {}),
    "ip, Z": (sp.ip_test, "breast", "stain", {"scheme": "Z"}),
    "ip, heinze": (sp.ip_test, "breast", "stain", {"scheme": "heinze"}),
    "ip, at": (sp.ip_test, "breast", "stain", {"at": 60}),
    "time_ratio": (sp.time_ratio, "breast", "stain", {}),
    "casanova": (sp.casanova_test, "gastric", "treatment", {}),
    "casanova, factorial": (sp.casanova_test, "veteran", "treatment * celltype", {}),
    "maxcombo": (sp.maxcombo_test, "gastric", "treatment", {}),
    "renyi": (sp.renyi_test, "gastric", "treatment", {}),
    "partitioned": (sp.partitioned_test, "ovarian", "treatment", {}),
    "rmst": (sp.rmst_test, "ovarian", "treatment", {}),
    "rmst, tau": (sp.rmst_test, "gastric", "treatment", {"tau": 730}),
    "compare": (sp.compare, "ovarian", "treatment", {}),
    "compare, labels": (sp.compare, "kidney", "placement", {"resampling": "labels"}),
    "compare, four groups": (sp.compare, "veteran", "celltype", {}),
    "endpoints": (sp.endpoints_test, "bmt", "disease", {}),
    "gray": (sp.gray_test, "bmt", "disease", {}),
    "lin_wang": (sp.lin_wang_test, "gastric", "treatment", {}),
    "two_stage": (sp.two_stage_test, "ovarian", "treatment", {}),
    "cutpoint": (sp.cutpoint, "transbig", "203306_s_at", {}),
    "screen": (sp.screen, "transbig", ["203306_s_at"], {"split": "best"}),
    "hazard_ratio": (sp.hazard_ratio, "gastric", "treatment", {}),
    "pairwise": (sp.pairwise_test, "veteran", "celltype", {}),
}


def parameter_facts(name, function):
    """How each argument may be passed, and its default."""
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(parameters):
        passed = parameter.kind.description
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            passed += f" {position}"
        default = parameter.default
        if default is not parameter.empty:
            passed += f", default {getattr(default, '__name__', None) or repr(default)}"
        yield f"{name}({parameter.name})", passed


def member_facts(name, thing):
    """The public attributes, the methods' arguments and the tables' columns."""
    for member in dir(thing):
        if member.startswith("_") or member in INTERNAL_MEMBERS:
            continue
        value = getattr(thing, member)
        yield f"{name}.{member}", True
        if inspect.isroutine(value):
            yield from parameter_facts(f"{name}.{member}", value)
        elif isinstance(value, pd.DataFrame):
            yield from column_facts(f"{name}.{member}", value)


def column_facts(name, table):
    for position, column in enumerate(table.columns):
        yield f"{name}[{column}]", position


def public_name_facts():
    for name in sp.__all__:
        yield name, True
        if name not in NOT_CONSTRUCTED_BY_USERS:
            yield from parameter_facts(name, getattr(sp, name))
    for name, members in WIDGET_MEMBERS.items():
        widget = getattr(sp, name)()
        for member in members:
            yield f"{name}().{member}", hasattr(widget, member)


def result_facts():
    for name, (test, dataset, group, options) in SEEDED_CALLS.items():
        data = sp.load_dataset(dataset)
        seed = {} if test is sp.hazard_ratio else {"rng": 1}
        result = test("time", "event", group, data=data, **seed, **options)
        yield from member_facts(f"{test.__name__}()", result)
        for key in result.to_dict():
            yield f"{test.__name__}().to_dict()[{key}]", True
        if result.pvalue is not None:
            yield f"seeded p-value of {name}", result.pvalue
        if hasattr(result, "table"):
            for row, pvalue in result.table["pvalue"].items():
                yield f"seeded p-value of {name}: {row}", pvalue


def planning_facts():
    scenario = sp.Scenario.named("wylupek-1")
    quickly = {"n_simulations": 50, "n_resamples": 99, "rng": 1, "workers": 1}
    yield from member_facts("Scenario()", scenario)
    yield from member_facts("PiecewiseHazard()", sp.PiecewiseHazard([], [1]))
    yield from column_facts("Scenario().sample()", scenario.sample(1))
    for name in sp.Scenario.names():
        yield f"Scenario.named({name})", True

    table = sp.power(scenario, ["logrank"], **quickly)
    yield from column_facts("power()", table)
    yield "seeded power of logrank", table.at["logrank", "power"]
    needed = sp.sample_size(scenario, **quickly)
    yield from member_facts("sample_size()", needed)
    yield "seeded sample size of logrank", needed.total


def command_line_facts():
    """The flags and their choices, as `--help-all` lists them."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.suppress(SystemExit),
    ):
        main(["--help-all"])
    for flag, choices in re.findall(
        r"(?m)^  (--[\w-]+)(?: \{(.*?)\})?", output.getvalue()
    ):
        yield f"survperm {flag}", True
        for choice in filter(None, choices.split(",")):
            yield f"survperm {flag} {choice}", True


def describe():
    """Every fact about the package as it is now."""
    return {
        **dict(public_name_facts()),
        **dict(result_facts()),
        **dict(planning_facts()),
        **dict(command_line_facts()),
    }


def recorded():
    return json.loads(RECORD.read_text(encoding="utf-8"))


if __name__ == "__main__":
    facts = describe() | recorded()
    text = json.dumps(facts, indent=0, sort_keys=True, ensure_ascii=False)
    RECORD.write_text(text + "\n", encoding="utf-8")
