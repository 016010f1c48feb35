"""The figure of curves: nothing is hidden, cut off, or left behind."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from expect import raises, warns
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import survperm as sp
from survperm.app.cli import main
from survperm.results.figures import lettering

COLUMNS = ("time", "event", "arm")
LONG = "Pembrolizumab plus platinum chemotherapy at dose level {} every three weeks"


def trial(groups, name="Arm {}"):
    rng = np.random.default_rng(groups)
    arm = np.arange(30 * groups) % groups
    time = rng.exponential(10 + 4 * arm)
    arms = [name.format(number + 1) for number in arm]
    return pd.DataFrame({"time": time.clip(0, 60), "event": time < 60, "arm": arms})


def drawn(figure):
    FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def assert_all_is_visible(figure):
    ax = drawn(figure)
    parts = [*ax.texts, ax.xaxis.label, ax.yaxis.label, ax.title, ax.get_legend()]
    boxes = [part.get_window_extent() for part in parts if part is not None]
    boxes = [box for box in boxes if box.width > 0]
    for number, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.padded(-1).overlaps(other) for other in boxes[:number])
    if legend := ax.get_legend():
        for line in ax.lines:
            if line.get_drawstyle() == "steps-post":
                path = line.get_path().transformed(line.get_transform())
                assert not path.intersects_bbox(legend.get_window_extent(), False)


@pytest.mark.parametrize("name", ["Arm {}", LONG])
@pytest.mark.parametrize(
    ("groups", "size"), [(2, None), (4, None), (8, None), (2, (3.5, 3)), (4, (3.5, 4))]
)
def test_nothing_is_cut_off_or_covered(groups, size, name):
    data = trial(groups, name)
    figure = sp.plot_curves(*COLUMNS, data=data, size=size, title="Survival")
    assert_all_is_visible(figure)
    ax = figure.axes[0]
    assert set(data["arm"]) <= {" ".join(text.get_text().split()) for text in ax.texts}
    steps = [line for line in ax.lines if line.get_drawstyle() == "steps-post"]
    assert len({line.get_color() for line in steps}) == groups


def test_a_figure_is_laid_out_again_when_resized():
    figure = sp.plot_curves(*COLUMNS, data=trial(3))
    figure.set_size_inches(3.5, 3)
    assert_all_is_visible(figure)


def test_a_figure_that_is_too_small_says_so():
    with warns("no_room_for_table", width=3.5, height=3):
        sp.plot_curves(*COLUMNS, data=trial(8, LONG), size=(3.5, 3))


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_the_numbers_follow_the_ticks_of_the_users_axes(layout):
    data, figure = trial(2), Figure(layout=layout)
    assert sp.plot_curves(*COLUMNS, data=data, ax=figure.subplots()) is figure
    figure.axes[0].set_xticks([0, 7, 31])
    assert_all_is_visible(figure)
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert [int(text) for text in texts if text.isdigit()] == [
        (rows["time"] >= t).sum() for _, rows in data.groupby("arm") for t in (0, 7, 31)
    ]


def test_text_stays_editable(tmp_path):
    result = sp.logrank_test(*COLUMNS, data=trial(2), method="asymptotic")
    figure = result.plot_curves(pvalue=True, percent=True, labels={"Arm 1": "_$5 a$"})
    figure.savefig(tmp_path / "figure.svg")
    figure.savefig(tmp_path / "figure.pdf")
    texts = re.findall(r">([^<]+)</text>", (tmp_path / "figure.svg").read_text("utf-8"))
    assert texts.count("_$5 a$") == 2 and "100%" in texts
    assert f"Log-rank test, p = {result.pvalue:.2g}" in texts
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf


def test_a_warning_from_a_results_plot_names_the_users_line(monkeypatch):
    monkeypatch.setattr(lettering, "_family_for", lambda character: None)
    result = sp.logrank_test(*COLUMNS, data=trial(2, "ⓐ {}"), n_resamples=9)
    with warns("no_font") as caught:
        result.plot()
    assert caught[0].filename == __file__


def test_a_script_that_the_usual_font_lacks(monkeypatch):
    # Matplotlib's own STIX fonts have this letter, and DejaVu Sans does not.
    data = trial(2, "ⓐ {}")
    fonts = lettering.font_manager.fontManager.ttflist
    stix = [font.fname for font in fonts if font.name == "STIXGeneral"]
    monkeypatch.setattr(lettering, "_FOUND", [])
    for installed, complaints in [([], 1), (stix, 0)]:
        monkeypatch.setattr(lettering, "_installed_fonts", installed.copy)
        lettering._family_for.cache_clear()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure = sp.plot_curves(*COLUMNS, data=data)
        assert [w.message.code for w in caught] == ["no_font"] * complaints
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib warns of each box
        drawn(figure)
    lettering._family_for.cache_clear()


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"labels": ["x", "x"]}, "same_labels"),
        ({"labels": ["x"]}, "not_one_per_group"),
        ({"colors": {"Arm 3": "red"}}, "not_a_group"),
        ({"colors": ["red", "bleu"]}, "not_a_colour"),
        ({"size": 3}, "unusable_size"),
        ({"xlim": (5, 1)}, "unusable_limits"),
        ({"legend": "outside"}, "not_a_choice"),
        ({"kind": "hazard", "percent": True}, "percent_of_hazard"),
    ],
)
def test_bad_options(options, code):
    with raises(code):
        sp.plot_curves(*COLUMNS, data=trial(2), **options)


def test_the_log_rank_plot_ends_at_observed_minus_expected(veteran):
    result = sp.logrank_test("time", "event", "celltype", data=veteran, n_resamples=9)
    ends = [line.get_ydata()[-1] for line in result.plot().axes[1].lines[:4]]
    assert ends == pytest.approx([10.3062, -8.5495, 14.8979, -16.6547], abs=1e-4)  # R


@pytest.mark.parametrize(
    ("name", "start"), [("a.pdf", b"%PDF"), ("a.svg", b"<?xml"), ("a.PNG", b"\x89PNG")]
)
def test_the_command_line_draws_it(name, start, tmp_path):
    words = ["--dataset", "aml", "--test", "hazard_ratio", "--plot"]
    assert main([*words, str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_figure_never_replaces_the_input(tmp_path, capsys):
    path = tmp_path / "data.svg"
    path.write_text(content := trial(2).to_csv(index=False))
    assert main([str(path), "--group", "arm", "--plot", str(path)]) == 2
    assert "is the input file" in capsys.readouterr().err
    assert path.read_text() == content
