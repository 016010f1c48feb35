"""Markers on the command line and in the explorer."""

import json

import numpy as np
import pandas as pd
import pytest
from expect import noted, raises
from explorer_user import (
    User,
    no_pictures,  # noqa: F401
    text_of,
)

import survperm as sp
from survperm.app.cli import main
from survperm.app.cli.flags import parse
from survperm.app.cli.outputs import as_spreadsheet_text, check_outputs
from survperm.app.cli.request import analyse

STUDY = sp.load_dataset("transbig").iloc[:, :8]
NAMES = ["TP53", "SEPT2", "=1+1", "größe", "a,b"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = pd.Index(np.arange(198) + 1, name="patient")
    STUDY.iloc[:, :3].set_axis(ids).to_csv("patients.csv")
    genes = STUDY.iloc[:, 3:].set_axis(NAMES, axis=1).set_axis(ids)
    genes = genes.sample(frac=1, random_state=1)
    genes.to_csv("genes.csv")
    genes.T.rename_axis("gene").to_csv("by_gene.csv")


def run(*words):
    return main(["patients.csv", "--id", "patient", *words])


def assert_refused(line, code):
    assert run(*line.split()) == 2
    args = parse(["patients.csv", "--id", "patient", *line.split()])
    with raises(code):
        check_outputs(args)
        analyse(args)


@pytest.mark.parametrize("file", [["genes.csv"], ["by_gene.csv", "--transpose"]])
def test_a_screen_of_a_second_file(files, file):
    for _ in range(2):  # Our own results may be replaced.
        assert run("--test", "screen", "--marker-file", *file, "--csv", "out.csv") == 0
    written = pd.read_csv("out.csv", index_col=0)
    expected = sp.screen("time", "event", STUDY.columns[3:], data=STUDY).table
    np.testing.assert_allclose(written, expected)
    assert written.index.tolist() == ["TP53", "'SEPT2", "'=1+1", "größe", "a,b"]


def test_the_best_cut_from_either_file(files, capsys):
    expected = sp.cutpoint("time", "event", STUDY.columns[3], data=STUDY, rng=1)
    shared = ["--test", "cutpoint", "--seed", "1", "--json", "--plot", "cut.png"]
    assert run(*shared, "--marker-file", "genes.csv", "--markers", "tp53") == 0
    assert json.loads(capsys.readouterr().out)["pvalue"] == expected.pvalue
    assert main(["--dataset", "transbig", "--group", STUDY.columns[3], *shared]) == 0
    assert json.loads(capsys.readouterr().out)["cut"] == expected.cut


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("--test screen --marker-file by_gene.csv", "marker_file_transposed"),
        ("--test screen --marker-file genes.csv --transpose", "identifiers_unmatched"),
        ("--test screen --marker-file absent.csv", "marker_file_unreadable"),
        ("--test screen --marker-file genes.csv --csv genes.csv", "output_exists"),
        ("--test screen --marker-file genes.csv --csv by_gene.csv", "output_exists"),
        ("--test screen --marker-file genes.csv --csv patients.csv", "output_is_input"),
        ("--test screen --marker-file genes.csv --method exact", "flag_of_other_test"),
        ("--test cutpoint --marker-file genes.csv", "one_marker_needed"),
        ("--test logrank --group er", "flag_of_other_test"),
    ],
)
def test_mistakes_are_named_and_harm_nothing(files, tmp_path, line, code):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert_refused(line, code)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_numeric_group_points_to_both_tests(capsys):
    assert main(["--dataset", "transbig", "--group", "202240_at"]) == 2
    error = capsys.readouterr().err
    assert "--test cutpoint" in error and "--test screen" in error


def test_only_names_at_risk_get_an_apostrophe():
    at_risk = [
        "=A1",
        " +1",
        "-x",
        "@x",
        "MARCH1",
        "Dec1",
        "1-Mar",
        "1e5",
        "1/2",
        "TRUE",
    ]
    assert all(as_spreadsheet_text(name) == f"'{name}" for name in at_risk)
    safe = ["TP53", "MARCKS", "202240_at", "DECR1", "HLA-A", "APR"]
    assert list(map(as_spreadsheet_text, safe)) == safe


@pytest.mark.usefixtures("no_pictures")
def test_the_explorer_calculates_a_pvalue_at_the_floor():
    user = User("pbc", test="logrank")
    user.click(next(caption for caption in user.buttons() if "calculation" in caption))
    assert user.widget.result.method == "numerical"
    assert user.widget.result.pvalue < 1e-8


@pytest.mark.parametrize("cut", ["median", "best"])
def test_the_explorer_offers_both_cuts(cut):
    explorer = sp.explore("transbig", group="202240_at", test="logrank")
    assert explorer.result is None
    buttons = [b for b in explorer.remedies.children if cut in b.description]
    buttons[0].click()

    data = sp.load_dataset("transbig")
    gene = data["202240_at"]
    if cut == "best":
        expected = sp.cutpoint("time", "event", gene.name, data=data, rng=1)
    else:
        is_high = gene > gene.median()
        expected = sp.logrank_test("time", "event", is_high, data=data, rng=1)
    assert explorer.result.statistic == pytest.approx(expected.statistic)
    names = {}
    exec(explorer.script, names)
    assert names["result"].pvalue == explorer.result.pvalue == expected.pvalue


@pytest.mark.usefixtures("no_pictures")
def test_a_cut_at_the_median_is_named_in_the_answer_the_report_and_the_script():
    data = STUDY.assign(CA125=np.arange(198) + 0.5)
    user = User(data, "time", "event", "CA125", "hazard_ratio")
    user.set("Cut the numbers", "at the median")
    result = user.widget.result
    assert result.sample.names == ["CA125 ≤ 99", "CA125 > 99"]
    (step,) = noted(result, "cut_at_median", column="CA125")
    for shown in (user.reads(), text_of(user.download("Save report").decode())):
        assert str(step) in shown and "CA125 = " not in shown
    names = {}
    exec(user.widget.script, names)
    assert str(names["result"]) == str(result)
    exec(user.widget.script.replace("99.0, ", "50, ").replace(" 99'", " 50'"), names)
    assert not noted(names["result"], "cut_at_median")


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize("cut", ["at the median", "at the best cut"])
def test_either_side_of_a_cut_can_be_the_reference(cut):
    user = User("transbig", group="202240_at", test="logrank")
    user.do(("Number of shuffles", "199"), ("Cut the numbers", cut))
    for side, sign in [("low", " ≤ "), ("high", " > ")]:
        user.set("Reference group", side)
        names = {}
        exec(user.widget.script, names)
        for sample in (user.widget.result.sample, names["result"].sample):
            assert sign in sample.names[sample.reference]


def screened(*words):
    assert run("--test", "screen", "--marker-file", *words, "--csv", "out.csv") == 0
    return pd.read_csv("out.csv", index_col=0, dtype={0: str})


@pytest.mark.parametrize("options", [{}, {"index_label": False, "sep": "\t"}])
@pytest.mark.parametrize("file", [["genes.csv"], ["by_gene.csv", "--transpose"]])
def test_row_names_are_the_identifiers_or_the_markers_names(files, file, options):
    expected = screened(*file)
    table = pd.read_csv(file[0], index_col=0).rename_axis(None)
    table.to_csv("unnamed.csv", **options)
    assert screened("unnamed.csv", *file[1:]).equals(expected)


@pytest.mark.parametrize("file", [["genes.csv"], ["by_gene.csv", "--transpose"]])
@pytest.mark.parametrize("heading", ["patient", "sample"])
def test_row_numbers_before_the_names_are_left_out(files, file, heading):
    expected = screened(*file)
    pd.read_csv(file[0]).rename(columns={"patient": heading}).to_csv("numbered.csv")
    assert screened("numbered.csv", *file[1:]).equals(expected)


def test_row_numbers_are_not_taken_for_identifiers(files):
    pd.read_csv("genes.csv").drop(columns="patient").to_csv("numbered.csv")
    assert_refused(
        "--test screen --marker-file numbered.csv", "marker_file_only_numbered"
    )


def test_missing_marks_apply_to_the_marker_file(files):
    genes = pd.read_csv("genes.csv")
    genes.loc[:19, "TP53"] = 999
    genes.to_csv("genes.csv", index=False)
    table = screened("genes.csv", "--na-values", "999", "--drop-missing")
    assert table["subjects"].tolist() == [178, 198, 198, 198, 198]


def test_numbers_as_names_stay_whole_beside_a_blank(files):
    genes = pd.read_csv("by_gene.csv").assign(gene=["7157", "", "672", "", "1956"])
    genes.to_csv("by_gene.csv", index=False)
    names = screened("by_gene.csv", "--transpose").index.str.lstrip("'")
    assert names.tolist()[:3] == ["7157", "unnamed marker 2", "672"]


def test_a_subjects_values_are_not_taken_for_names(files):
    pd.read_csv("by_gene.csv").iloc[:, ::-1].to_csv("by_gene.csv", index=False)
    flags = "--test screen --marker-file by_gene.csv --transpose --drop-missing"
    assert_refused(flags, "marker_names_missing")


@pytest.mark.usefixtures("no_pictures")
def test_the_explorer_offers_to_cut_whole_numbers():
    user = User(STUDY.assign(age=40 + np.arange(198) % 30), group="age", test="logrank")
    assert len(user.widget.result.groups) == 30
    assert "may_be_cut" in user.codes("warning") and user.messages("warning")
    user.click(next(caption for caption in user.buttons() if "median" in caption))
    assert len(user.widget.result.groups) == 2 and not user.messages("warning")


@pytest.mark.usefixtures("no_pictures")
def test_the_explorers_median_is_that_of_the_analysed_rows():
    data = STUDY.assign(x=np.arange(198) + 0.5, time=STUDY["time"].iloc[:100])
    user = User(data, "time", "event", "x", "logrank")
    user.do(("Cut the numbers", "at the median"), "Leave out incomplete rows")
    assert user.widget.result.groups["subjects"].tolist() == [50, 50]


@pytest.mark.usefixtures("no_pictures")
def test_the_best_cut_is_free_of_the_method_that_it_replaces():
    user = User(STUDY, "time", "event", STUDY.columns[3], "endpoints")
    user.do(("Cut the numbers", "at the best cut"), ("End follow-up at", 3000))
    assert user.widget.result.test == "cutpoint"


def test_the_text_that_keeps_a_marker_from_being_cut_is_named():
    marker = ["<5", *map(str, np.arange(197) + 5.5)]
    with raises("too_many_levels") as caught:
        sp.logrank_test(STUDY["time"], STUDY["event"], marker)
    assert ["<5"] in caught.value.notice.facts.values()


def test_the_first_files_row_names_can_be_the_identifiers(files):
    expected = screened("genes.csv")
    pd.read_csv("patients.csv", index_col=0).rename_axis(None).to_csv("patients.csv")
    assert screened("genes.csv", "--keep-row-names", "--id", "column 1").equals(
        expected
    )
