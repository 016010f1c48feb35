"""What a program can rely on in errors, warnings and notes."""

import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import survperm as sp
from survperm.base.notices import (
    Doubt,
    InPython,
    Notice,
    Phrase,
    Voice,
    call_of,
    other_test,
    setting,
)

ROOT = Path(__file__).parents[1]
COLUMNS = ("time", "event", "arm")


class Shouting(Voice):
    speaks_python = False

    def keyword(self, name):
        return name.upper()

    def remedy(self, remedy):
        return f"{remedy.verb}<{remedy.function}{','.join(remedy.settings)}>"


def notice_about(label):
    way_out = Phrase(
        "{keep:use}{call}",
        keep=call_of("prepare", where={0: [label]}),
        call=InPython(" in `prepare`", "!"),
    )
    return Doubt(
        "odd_label",
        "{label} is in {rows:# row} of `group`: {way_out}",
        label=label,
        rows=np.int64(2),
        way_out=way_out,
        unsaid=[setting(sheet=1), other_test("wt_test")],
    )


def test_each_voice_names_keywords_and_remedies_in_its_own_way():
    notice = notice_about("A")
    assert str(notice) == (
        "A is in 2 rows of `group`: use `prepare(data, where={0: ['A']})` in `prepare`"
    )
    assert notice.text(Shouting()) == "A is in 2 rows of GROUP: use<preparewhere>!"
    assert notice.facts == {"label": "A", "rows": 2}
    assert [(remedy.function, remedy.settings) for remedy in notice.remedies] == [
        ("prepare", {"where": {0: ["A"]}}),
        ("", {"sheet": 1}),
        ("wt_test", {}),
    ]


@given(st.text("`{}=_ 'weight", min_size=1) | st.text(min_size=1))
def test_a_label_stays_text_and_survives_storing(label):
    notice = notice_about(label)
    assert notice.text(Shouting()).startswith(f"{label} is in 2 rows of GROUP")
    restored = Notice.restored(notice.stored())
    assert restored == notice and vars(restored) == vars(notice)


@pytest.fixture
def doubtful():
    """A table with two things to warn of: a slip, and a missing mark."""
    arms = ["Placebo"] * 20 + ["Drug"] * 20 + ["Placbo", "NA"]
    return pd.DataFrame({"time": np.arange(1, 43), "event": 1, "arm": arms})


def analyse(data):
    return sp.logrank_test(*COLUMNS, data=data, n_resamples=9)


def test_a_result_lists_the_notices_behind_its_notes(doubtful):
    prepared = sp.prepare(doubtful, time="time", event="event", until=41.5)
    with pytest.warns(sp.DataWarning) as caught:
        result = analyse(prepared)
    assert tuple(map(str, result.notices)) == result.notes
    assert all(type(note) is str for note in result.notes)
    assert {notice.kind for notice in result.notices} == {"warning", "step", "note"}
    raised = [each.message.notice for each in caught]
    assert raised == [n for n in result.notices if n.kind == "warning"]
    assert {each.category for each in caught} == {sp.DataWarning}


def test_one_kind_of_warning_can_be_silenced(doubtful):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", sp.DataWarning.with_code("label_slip"))
        result = analyse(doubtful)
    (heard,) = [each.message.code for each in caught]
    codes = {notice.code for notice in result.notices if notice.kind == "warning"}
    assert codes == {heard, "label_slip"} and heard != "label_slip"


def test_one_kind_of_warning_can_be_an_error(doubtful):
    with warnings.catch_warnings(), pytest.raises(sp.DataWarning) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", sp.DataWarning.with_code("label_slip"))
        analyse(doubtful)
    assert pickle.loads(pickle.dumps(caught.value)).code == "label_slip"


def test_an_error_keeps_its_notice_in_another_process(doubtful):
    doubtful.loc[3, "time"] = None
    with pytest.raises(sp.InputError) as caught:
        analyse(doubtful)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.code, str(copy)) == ("missing_values", str(caught.value))
    (remedy,) = copy.notice.remedies
    assert remedy.settings == {"missing": "drop"}


@pytest.mark.parametrize("kind", [sp.InputError, sp.DataWarning])
def test_users_can_still_raise_them_with_plain_text(kind):
    own = kind("My `own` {words}.")
    assert (str(own), own.args, own.code) == ("My `own` {words}.", (str(own),), "other")


def test_the_manuals_codes_exist():
    page = (ROOT / "docs/input.md").read_text(encoding="utf-8")
    table = page.partition("| It warns when")[2].partition("\n\n")[0]
    last_cells = [row.split("|")[-2] for row in table.splitlines()]
    codes = re.findall(r"`(\w+)`", " ".join(last_cells))
    modules = (ROOT / "survperm").rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in modules)
    assert len(codes) > 12 and [c for c in codes if f'"{c}"' not in source] == []


def test_the_manuals_example_silences_its_warning(capsys):
    page = (ROOT / "docs/notices.md").read_text(encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("error", sp.DataWarning)
        exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {})
    assert capsys.readouterr().out == "['label_slip']\n"
