"""The widgets, driven from Python. test_browser.py drives them for real."""

import gc
from collections import Counter

import ipywidgets
import pytest
from explorer_user import (
    TABLES,
    User,
    no_pictures,  # noqa: F401
)
from matplotlib.figure import Figure

import survperm as sp
from survperm.methods.catalogue import CATALOGUE


def reproduces(widget, **names):
    assert widget.result is not None, widget.error
    assert eval(widget.code, {"sp": sp, **names}).to_dict() == widget.result.to_dict()


@pytest.mark.parametrize("test", CATALOGUE)
def test_every_control_changes_the_code_and_the_code_gives_the_result(test, request):
    widget = sp.explore(
        "ovarian",
        group="treatment * residual_disease" if test == "casanova" else None,
        test=test,
    )
    assert widget.result.test == test and widget.image.value[:4] == b"\x89PNG"
    request.getfixturevalue("no_pictures")
    widget.n_resamples.value = 199
    if test == "npc":  # which can test each stratum
        widget.steps.groups.roles["strata"].choose(["residual_disease"])
    seed = [widget.seed] if CATALOGUE[test].resamples else []
    # A control that switches others off is changed after them.
    switches = {
        option.only_if[0] for option in CATALOGUE[test].options if option.only_if
    }
    own = widget.controls[test]
    names = sorted(reversed(own), key=switches.__contains__)
    for control in [*map(own.get, names), *seed]:
        before = widget.code
        if isinstance(control, ipywidgets.Dropdown):
            control.index = (control.index + 1) % len(control.options)
        else:
            control.value = (
                control.value[:1]
                if isinstance(control.value, tuple)
                else control.value
                + (1 if control is widget.seed else -1 if control.value > 2 else 1)
            )
        assert widget.code != before
        reproduces(widget)


def test_awkward_column_names(veteran):
    data = veteran.set_axis(
        ['it\'s "time"', "event\\n", "a * b", "<b>cell`type</b>", 7], axis=1
    )
    widget = sp.explore(data, *data.columns[:2], list(data.columns[2:4]))
    reproduces(widget, data=data)
    widget.controls["casanova"]["design"].value = "/"
    reproduces(widget, data=data)
    assert (
        len(widget.result.table) == 2
        and "<b>" not in widget.snippet.value + widget.text.value
    )


def test_a_mixed_formula_is_kept():
    widget = sp.explore("ovarian", group="treatment * ecog + residual_disease")
    assert list(widget.result.table.index) == [
        "treatment",
        "ecog",
        "residual_disease",
        "treatment:ecog",
    ]


def test_errors_clear_the_result_and_can_be_mended(gastric, tmp_path, monkeypatch):
    user = User(test="logrank")
    widget = user.widget
    expected = widget.result.pvalue
    user.upload("empty.csv", b"")
    assert (
        widget.result is None
        and widget.refusal.code == "empty_file"
        and widget.message.value
        and not (widget.text.value or widget.code or widget.image.value)
    )
    content = (
        gastric.assign(event=gastric["event"] + 1)
        .set_axis(["OS days", "Status", "Arm"], axis=1)
        .to_csv(sep=";", index=False)
        .encode()
    )
    user.upload("it's.csv", content)
    assert widget.result is None and widget.refusal.code == "unclear_event_coding"
    assert widget.error == str(widget.refusal)
    widget.columns.menus["event_value"].value = 2
    assert widget.result.pvalue == expected and not widget.message.value
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's.csv").write_bytes(content)
    reproduces(widget)
    widget.source.menu.value = "aml"
    assert widget.result.groups["subjects"].sum() == 23


@pytest.mark.parametrize(
    "arguments",
    [
        {"time": "tme"},
        {"data": "no such file.csv"},
        {"data": {"only": [1, 2]}},
        {"group": "a * b"},
    ],
)
def test_bad_arguments_show_inside(arguments):
    widget = sp.explore(**arguments)
    assert widget.result is None and widget.refusal.code != "unexpected_error"


@pytest.mark.usefixtures("no_pictures")
def test_a_long_run_shows_progress():
    widget, shown = sp.explore(test="wt"), []
    widget.bar.observe(
        lambda change: shown.append((widget.bar.layout.visibility, change["new"])),
        "value",
    )

    widget.n_resamples.value = 99_999
    assert ("visible", 1) in shown and shown[-1] == ("hidden", 0)


def test_nothing_leaks():
    def census():
        gc.collect()
        kinds = Counter(map(type, gc.get_objects()))
        watched = Figure | ipywidgets.Widget
        return sum(n for kind, n in kinds.items() if issubclass(kind, watched))

    widget = sp.explore(test="wt")
    before = census()
    for d in range(1, 4):
        widget.controls["wt"]["d"].value = d
    assert census() <= before


def test_saving_each_kind_of_figure():
    user = User("aml", test="logrank")
    for figure in ("shown", "curves"):
        for kind, mark in [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")]:
            user.widget.downloads.figure.value = figure
            user.widget.downloads.format.value = kind
            assert mark in user.download("Save figure")[:400], (figure, kind)


def test_a_saved_report_belongs_to_the_result_on_show():
    user = User(TABLES / "dates_and_marker.xlsx", test="logrank")
    user.do("Use these dates", ("How p is found", "by the large-sample formula"))
    report = user.download("Save report").decode()
    assert "0.014" in report and "dates_and_marker.xlsx" in report
    user.set("Groups to compare", "Sex")
    assert not user.widget.link.value
