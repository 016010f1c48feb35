import json
import os
import re
import shlex
import subprocess
import sys
import warnings
from html import unescape

import pytest
from expect import raises

import survperm as sp
from survperm.app.cli import main
from survperm.app.cli.flags import FLAGS, make_parser, parse
from survperm.app.cli.request import analyse
from survperm.base.notices import call_of
from survperm.methods.catalogue import CATALOGUE

COLUMNS = ["--time", "months ", "--event", "STATUS", "--group", "arm"]


@pytest.fixture
def trial(tmp_path, veteran):
    path = tmp_path / "trial.csv"
    frame = veteran.set_axis(["Months", "Status", "Arm", "Cell Type", "Prior"], axis=1)
    frame.assign(
        Code=frame["Status"] + 1,
        Dose=10 * (frame["Arm"] == "test"),
        Gaps=frame["Months"].mask(frame.index == 2),
    ).to_csv(path, sep=";", index=False)
    return str(path)


def as_json(capsys, *arguments):
    assert main([*arguments, "--json", "--seed", "1", "--n-resamples", "199"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("test", [n for n, e in CATALOGUE.items() if e.resamples])
def test_json_is_the_librarys_result(test, gastric, capsys):
    expected = (
        CATALOGUE[test]
        .function("time", "event", "treatment", data=gastric, n_resamples=199, rng=1)
        .to_dict()
    )
    assert as_json(capsys, "--dataset", "gastric", "--test", test) == expected


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (["--strata", "cell type", "prior"], {"strata": ["celltype", "prior_therapy"]}),
        (["--strata", "cell type,prior"], {"strata": ["celltype", "prior_therapy"]}),
        (["--order", "test", "standard"], {"order": ["test", "standard"]}),
        (["--group", "dose", "--order", "10,0"], {"order": ["test", "standard"]}),
        (["--event", "code", "--event-value", "2"], {}),
        (["--resampling", "ip_z"], {"resampling": "ip_z"}),
    ],
)
def test_options(trial, veteran, capsys, arguments, options):
    got, expected = (
        as_json(capsys, trial, *COLUMNS, "--test", "logrank", *arguments),
        sp.logrank_test(
            "time",
            "event",
            "treatment",
            data=veteran,
            n_resamples=199,
            rng=1,
            **options,
        ),
    )
    assert (got["statistic"], got["pvalue"]) == (expected.statistic, expected.pvalue)


@pytest.mark.parametrize(
    ("flags", "test", "options"),
    [
        (
            "--weight fh(0,1) --no-studentize",
            "logrank",
            {"weight": "fh(0,1)", "studentize": False},
        ),
        ("--d 4 --c 1.5", "wt", {"d": 4, "c": 1.5}),
        (
            "--weights fh(0,1),gehan peto",
            "maxcombo",
            {"weights": ["fh(0,1)", "gehan", "peto"]},
        ),
        (
            "--tau 730 --confidence-level 0.9",
            "rmst",
            {"tau": 730, "confidence_level": 0.9},
        ),
        ("--scheme heinze --at 365", "ip", {"scheme": "heinze", "at": 365}),
        (
            "--combine fisher --censoring-weight peto",
            "npc",
            {"combine": "fisher", "censoring_weight": "peto"},
        ),
        ("--tests wt,fh(1,1)", "compare", {"tests": ["wt", "fh(1,1)"]}),
        (
            "--pair-test wt --d 3 --control CHEMOTHERAPY --adjust sidak",
            "pairwise",
            {"test": "wt", "d": 3, "control": "chemotherapy", "adjust": "sidak"},
        ),
        ("--reference CHEMOTHERAPY", "pairwise", {"reference": "chemotherapy"}),
        ("--reference Chemotherapy", "rmst", {"reference": "chemotherapy"}),
        ("--pair-test ip --resampling ip_z", "pairwise", {"test": "ip", "scheme": "Z"}),
    ],
)
def test_a_tests_own_options(flags, test, options, gastric, capsys):
    expected = CATALOGUE[test].function(
        "time", "event", "treatment", data=gastric, n_resamples=199, rng=1, **options
    )
    got = as_json(capsys, "--dataset", "gastric", "--test", test, *flags.split())
    assert bool(got.pop("survival", None)) == ("--at" in flags)
    assert got == expected.to_dict()


@pytest.mark.parametrize(
    "line",
    [
        "FILE --time months --event status --group arm --strata prior",
        "--strata prior --event status --group arm --time months FILE",
        "--time months FILE --event status --group arm --strata prior",
        "--time months --event status --group arm --strata prior FILE",
        "FILE --ti=months --event status --g arm --st prior",
    ],
)
def test_the_file_may_stand_anywhere_and_flags_may_be_short(
    line, trial, veteran, capsys
):
    words = [trial if word == "FILE" else word for word in line.split()]
    expected = sp.compare(
        "time",
        "event",
        "treatment",
        data=veteran,
        strata="prior_therapy",
        n_resamples=199,
        rng=1,
    )
    assert as_json(capsys, *words)["pvalue"] == expected.pvalue


def test_preparing(trial, veteran, capsys):
    flags = [
        "--where",
        "cell type=large,adeno",
        "--where",
        "PRIOR=no",
        "--until",
        "200",
    ]
    got = as_json(
        capsys, trial, *COLUMNS, *flags, "--landmark", "10", "--event", "true"
    )
    rows = veteran.query(
        "celltype in ['large', 'adeno'] and prior_therapy == 'no' and time > 10"
    )
    expected = sp.compare(
        rows["time"].clip(upper=200) - 10,
        rows["time"] <= 200,
        rows["treatment"],
        n_resamples=199,
        rng=1,
    )
    assert got["pvalue"] == expected.pvalue and got["preparation"][0].startswith("Kept")


def test_a_doubt_stands_above_the_verdict_in_flags(tmp_path, capsys):
    table = os.path.join(os.path.dirname(__file__), "tables", "repeated_subjects.csv")
    assert main([table, "--group", "arm", "--html", str(tmp_path / "report.html")]) == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in (" ".join(capsys.readouterr().out.split()), report):
        assert text.index("--subject case_id") < text.index("There is")


def test_advice_can_be_pasted_into_a_shell():
    value = "it's $(x) `y`"
    message = FLAGS.remedy(call_of("prepare", where={"a b": value}, dayfirst=False))
    assert shlex.split(message) == ["--where", f"a b={value}", "--no-dayfirst"]


def test_a_formula(trial, capsys):
    table = as_json(capsys, trial, *COLUMNS, "--group", "ARM * cell type")["table"]
    assert table["Arm:Cell Type"]["statistic"] == pytest.approx(7.40208298)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--event", "code"], "--event-value"),
        (
            ["--time", "gaps"],
            "(row 4 of the file)",
        ),
        (["--time", "gaps"], "leave those rows out with --drop-missing"),
        (["--time", "monts"], "Did you mean 'Months'"),
        (["--seed", "-1"], "--seed"),
        (["--n-resamples", "0"], "--n-resamples"),
        (["--test", "npc", "--resampling", "ip_t"], "--resampling labels"),
        (["--test", "wt", "--group", "cell type"], "--test pairwise"),
        (["--group", "arm * prior", "--test", "wt"], "--test casanova"),
        (["--order", "test"], "--order"),
        (["--sheet", "x"], "--sheet"),
        (["--test", "wt", "--d", "0"], "--d must be"),
        (["--where", "arm=tset"], "Did you mean 'test'"),
        (["--start", "gaps"], "both --start and --end"),
        (["--html", "no/such/folder/x.html"], "Cannot write"),
    ],
)
def test_errors_speak_in_flags(trial, capsys, arguments, message):
    assert main([trial, *COLUMNS, *arguments]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and "`" not in err


@pytest.mark.parametrize(
    ("flags", "code", "facts"),
    [
        ("--test ip --resampling labels", "test_always_imputes", {"test": "ip"}),
        ("--dataset aml", "file_or_dataset", {}),
        ("--tau 5", "flag_of_other_test", {"flag": "--tau", "tests": ["rmst"]}),
        ("--test logrank --scores a,b", "typed_scores", {"typed": "a,b"}),
        ("--where arm", "typed_condition", {"typed": "arm"}),
        ("--strata site", "typed_column_unknown", {"flag": "--strata"}),
    ],
)
def test_mistakes_in_the_flags(trial, capsys, flags, code, facts):
    words = [trial, *COLUMNS, *flags.split()]
    with raises(code, **facts):
        analyse(parse(words))
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert not out and err.startswith("survperm: error: ") and "`" not in err


@pytest.mark.parametrize("label", ["`weight` arm", "use gray_test", "{x}"])
def test_a_label_is_never_reworded(label, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = sp.load_dataset("aml").replace({"maintained": label})
    data.to_csv("trial.csv", index=False)
    words = ["trial.csv", "--group", "treatment", "--test", "logrank", "--seed", "1"]
    assert main([*words, "--details", "--html", "report.html"]) == 0
    report = unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    result = sp.logrank_test("time", "event", "treatment", data=data, rng=1)
    mentions = " ".join(result.summary(details=True).split()).count(label)
    assert mentions > 2  # in the tables and the sentences
    assert " ".join(capsys.readouterr().out.split()).count(label) == mentions
    assert report.count(label) >= mentions and not re.search(
        "--weight|--test g", report
    )
    assert main([*words, "--order", "absent"]) == 2
    assert repr(label) in capsys.readouterr().err


def test_a_librarys_warning_is_shown_as_it_is(monkeypatch, capsys):
    def warning_analyse(args):
        warnings.warn("Check `time` and {x}.", stacklevel=1)
        return analyse(args)

    monkeypatch.setattr("survperm.app.cli.command.analyse", warning_analyse)
    assert main(["--dataset", "aml", "--test", "logrank"]) == 0
    assert capsys.readouterr().err == "survperm: warning: Check `time` and {x}.\n"


def test_nothing_is_overwritten(trial, tmp_path, capsys):
    os.link(trial, tmp_path / "link.html")
    (tmp_path / "other.csv").write_text("precious")
    (tmp_path / "old.html").write_text("old report")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for target in (trial, tmp_path / "link.html", tmp_path / "other.csv", tmp_path):
        assert main([trial, *COLUMNS, "--html", str(target)]) == 2
    assert (
        main([trial, *COLUMNS, "--event", "code", "--html", str(tmp_path / "old.html")])
        == 2
    )
    assert {
        path: path.read_bytes() for path in tmp_path.iterdir()
    } == before and not capsys.readouterr().out


def test_as_a_module_on_an_ascii_terminal(tmp_path):
    command = [
        sys.executable,
        "-m",
        "survperm",
        "--dataset",
        "gastric",
        "--html",
        str(tmp_path / "report.html"),
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        check=True,
    )
    assert "evidence that the survival curves differ" in done.stdout
    assert "Wyłupek" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_short_help_fits_a_screen_and_is_true(capsys):
    with pytest.raises(SystemExit):
        parse(["--hel"])
    text = capsys.readouterr().out
    lines = text.splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 80
    flags = set(re.findall(r"--[\w-]+", text))
    assert "--help-all" in flags
    assert flags <= set(re.findall(r"--[\w-]+", make_parser().format_help()))
    examples = [line.split()[1:] for line in lines if line.startswith("  survperm ")]
    assert examples and all(map(parse, examples))


@pytest.mark.parametrize(
    ("short", "whole"),
    [
        ("--d 3", "--d=3"),
        ("--de ,", "--decimal ,"),
        ("--da aml", "--dataset aml"),
        ("--dr", "--drop-missing"),
        ("--re ip_t", "--resampling ip_t"),
        ("--ref A", "--reference A"),
    ],
)
def test_abbreviations_keep_their_meaning(short, whole):
    assert parse(short.split()) == parse(whole.split())


def test_the_details_are_a_flag_away(capsys):
    words = ["--dataset", "aml", "--test", "logrank"]
    assert main(words) == 0
    short = capsys.readouterr().out
    assert main([*words, "--details"]) == 0
    long = capsys.readouterr().out
    assert "--details" in short and "--details" not in long and len(long) > len(short)


@pytest.mark.parametrize("test", CATALOGUE)
def test_every_test_takes_a_reference(test):
    words = ["--dataset", "veteran", "--test", test, "--reference", "TEST"]
    quickly = ["--n-resamples", "99"] if CATALOGUE[test].resamples else []
    sample = analyse(parse(words + quickly)).sample
    assert sample.labels == ("standard", "test") and sample.reference == 1


def test_a_side_of_the_best_cut_as_the_reference():
    words = "--dataset transbig --markers 202240_at --n-resamples 99 --reference high"
    sample = analyse(parse([*words.split(), "--test", "cutpoint"])).sample
    assert " > " in sample.names[sample.reference]
    with raises("flag_of_other_test", flag="--reference"):
        analyse(parse([*words.split(), "--test", "screen"]))
