"""The widgets, driven from Python. test_browser.py drives them for real."""

import gc
from datetime import datetime

import ipywidgets
import pytest
from matplotlib.figure import Figure

import survperm as sp
from survperm.methods.catalogue import CATALOGUE


def reproduces(widget, **names):
    assert widget.result is not None, widget.error
    assert eval(widget.code, {"sp": sp, **names}).to_dict() == widget.result.to_dict()


def upload(widget, name, content):
    widget.source.upload.value = [
        {
            "name": name,
            "type": "",
            "size": len(content),
            "content": memoryview(content),
            "last_modified": datetime.now(),
        }
    ]


@pytest.mark.parametrize("test", CATALOGUE)
def test_every_control_changes_the_code_and_the_code_gives_the_result(test):
    widget = sp.explore(
        "ovarian",
        group="treatment * residual_disease" if test == "casanova" else None,
        test=test,
    )
    assert widget.result.test == test
    widget.n_resamples.value = 199
    seed = [widget.seed] if CATALOGUE[test].resamples else []
    for control in [*reversed(widget.controls[test].values()), *seed]:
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
    widget = sp.explore(test="logrank")
    expected = widget.result.pvalue
    upload(widget, "empty.csv", b"")
    assert (
        widget.result is None
        and "empty" in widget.message.value
        and not (widget.text.value or widget.code or widget.image.value)
    )
    content = (
        gastric.assign(event=gastric["event"] + 1)
        .set_axis(["OS days", "Status", "Arm"], axis=1)
        .to_csv(sep=";", index=False)
        .encode()
    )
    upload(widget, "it's.csv", content)
    assert widget.result is None and "event_value" in widget.error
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
    assert widget.result is None and widget.error and "Error:" not in widget.error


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
        return sum(
            isinstance(thing, Figure | ipywidgets.Widget) for thing in gc.get_objects()
        )

    widget = sp.explore(test="wt")
    before = census()
    for d in range(1, 6):
        widget.controls["wt"]["d"].value = d
    assert census() <= before


def test_the_planner():
    widget = sp.plan()
    before = widget.result.loc["logrank", "power"]
    widget.controls["early"].value = 0.4
    assert widget.result.loc["logrank", "power"] > before and eval(
        widget.code, {"sp": sp}
    ).equals(widget.result)
