"""One snapshot of the words for each kind of result, in the folder `words`.

Other tests assert codes and fields. After a change of wording, refresh the snapshots
with `python tests/test_words.py`, and read their differences before you commit them.
Imputed p-values may differ between versions of the libraries, so where a test imputes,
its digits are masked.
"""

import re
from functools import cache
from pathlib import Path

import pytest
from test_layers import MODULES, imports_of

import survperm as sp
from survperm.methods.catalogue import CATALOGUE, MARKER_TESTS
from survperm.results.text.answer import methods_paragraph
from survperm.results.text.references import REFERENCES

FOLDER = Path(__file__).with_name("words")
ENTRIES = CATALOGUE | MARKER_TESTS
COMBINED = ["logrank", "gehan", "wt", "rmst", "npc"]

# Each test's data set, its group and further keywords.
CALLS = {
    "logrank": ("kidney", "placement", {}),
    "maxcombo": ("gastric", "treatment", {}),
    "renyi": ("gastric", "treatment", {"alternative": "less"}),
    "partitioned": ("gastric", "treatment", {}),
    "wt": ("gastric", "treatment", {}),
    "casanova": ("veteran", "treatment * celltype", {}),
    "rmst": ("pbc", "edema", {}),
    "ip": ("pbc", "edema", {"at": 1000}),
    "time_ratio": ("ovarian", "treatment", {"n_imputations": 5}),
    "npc": ("kidney", "placement", {}),
    "endpoints": (
        "bmt",
        "disease",
        {"time": ["death_time", "gvhd_time"], "event": ["death", "gvhd"]},
    ),
    "gray": ("bmt", "disease", {"event": "outcome", "event_value": "relapse"}),
    "lin_wang": ("gastric", "treatment", {}),
    "two_stage": ("gastric", "treatment", {}),
    "yang_prentice": ("gastric", "treatment", {}),
    "hazard_ratio": ("veteran", "celltype", {}),
    "compare": ("gastric", "treatment", {"resampling": "labels", "tests": COMBINED}),
    "pairwise": ("veteran", "celltype", {"test": "rmst", "control": "large"}),
    "cutpoint": ("transbig", "202240_at", {}),
    "screen": ("transbig", ["er", "202240_at", "203306_s_at"], {}),
}


@cache
def result_of(name):
    dataset, group, options = CALLS[name]
    options = {
        "time": "time",
        "event": "event",
        "data": sp.load_dataset(dataset),
    } | options
    if ENTRIES[name].resamples:
        options |= {"n_resamples": 399, "rng": 1}
    columns = options.pop("time"), options.pop("event"), group
    return ENTRIES[name].function(*columns, **options)


def words_of(result):
    methods = methods_paragraph(result, result._words())
    parts = [
        result.summary(details=True),
        f"Codes: {', '.join(notice.code for notice in result.notices)}".strip(),
        f"Caption: {result._picture().caption}",
        f"Methods: {methods.text}",
    ]
    if result.n_imputations or result.pvalue_imputed is not None:
        parts = [" ".join(p.split()) for part in parts for p in part.split("\n\n")]
        parts = [re.sub(r"\d([\d.,]*\d)?", "#", part) for part in parts]
    return "\n\n".join(parts) + "\n"


def test_every_kind_of_result_has_a_snapshot():
    assert set(ENTRIES) == set(CALLS) == {path.stem for path in FOLDER.glob("*.txt")}


@pytest.mark.parametrize("name", CALLS)
def test_the_words_are_as_recorded(name):
    recorded = (FOLDER / f"{name}.txt").read_text(encoding="utf-8")
    assert words_of(result_of(name)) == recorded


@pytest.mark.parametrize("name", CALLS)
def test_the_references_are_those_that_the_methods_cite(name):
    result = result_of(name)
    methods = methods_paragraph(result, result._words())
    cited = [text for key, text in REFERENCES.items() if key in methods.text]
    assert methods.references == cited


@pytest.mark.parametrize("name", CALLS)
def test_notes_are_the_notices_as_plain_text(name):
    result = result_of(name)
    assert result.notes == tuple(notice.text() for notice in result.notices)
    assert all(type(note) is str for note in result.notes)


def test_notices_are_the_warnings_then_the_steps_then_the_notes():
    kidney = sp.load_dataset("kidney")
    kidney.loc[0, "placement"] = "surgcal"
    prepared = sp.prepare(kidney, time="time", event="event", until=20)
    with pytest.warns(sp.DataWarning):
        result = sp.logrank_test("time", "event", "placement", data=prepared, rng=1)
    kinds = [notice.kind for notice in result.notices]
    assert list(dict.fromkeys(kinds)) == ["warning", "step", "note"]
    assert kinds == sorted(kinds, reverse=True)


def test_nothing_is_worked_out_until_it_is_asked_for_and_then_only_once(gastric):
    result = sp.logrank_test("time", "event", "treatment", data=gastric, n_resamples=9)
    assert "_data" not in vars(result)
    result.summary()
    found = dict(vars(result._data))
    result.to_dict()
    assert "cox" in found
    assert all(value is found[name] for name, value in vars(result._data).items())


@pytest.mark.parametrize(
    ("folder", "may_import"),
    [
        ("findings", set()),
        ("text", {"findings"}),
        ("figures", {"findings", "text", "keywords"}),
    ],
)
def test_findings_come_before_words_and_figures(folder, may_import):
    own = [
        module for module in MODULES if module.startswith(f"survperm.results.{folder}.")
    ]
    imported = [name.split(".") for module in own for name in imports_of(module)]
    assert own
    assert {name[2] for name in imported if name[1] == "results"} <= {
        folder,
        *may_import,
    }


if __name__ == "__main__":
    for name in CALLS:
        words = words_of(result_of(name))
        (FOLDER / f"{name}.txt").write_text(words, encoding="utf-8", newline="\n")
