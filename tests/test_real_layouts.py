"""Tables in the layouts of real exports, from Python and from the command line.

The right answers are the number of subjects and the p-value of R's survdiff.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

import survperm as sp
from survperm.app.cli import main

TABLES = Path(__file__).with_name("tables")

# Each file has the keywords for `prepare`, the same as flags, its column of groups,
# and the right answer.
LAYOUTS = {
    "repeated_subjects.csv": (
        {"subject": "case_id"},
        "--subject case_id",
        "arm",
        20,
        0.1151,
    ),
    "adtte_two_params.csv": (
        {"where": {"PARAMCD": "OS"}, "time": "AVAL", "event": "CNSR", "event_value": 0},
        "--where PARAMCD=OS --time aval --event cnsr --event-value 0",
        "ARM",
        20,
        0.3306,
    ),
    "two_time_columns.tsv": (
        {"time": ["days_to_death", "days_to_last_follow_up"]},
        "--event vital_status --time days_to_death days_to_last_follow_up",
        "arm",
        30,
        0.002025,
    ),
    "dashes_in_group.tsv": ({}, "", "arm", 26, 0.0122),
    "frequency_rows.csv": ({"count": "n"}, "--count n", "arm", 30, 0.0009192),
    "daily_counts.csv": (
        {"time": "day", "counts": ["dead", "censored"]},
        "--time day --counts dead,censored",
        "group",
        10,
        0.004434,
    ),
    "lifespan_counts.csv": (
        {"time": "day", "counts": ["dead", "censored"]},
        "--time day --counts dead censored",
        "strain",
        42,
        8.818e-08,
    ),
    "prism.csv": ({"wide": True}, "--time days --wide", "group", 10, 0.1049),
    "redcap_dates.csv": (
        {"start": "rand_date", "end": "last_date", "event": "died"},
        "--start rand_date --event died --unit months --end last_date",
        "arm",
        16,
        0.7324,
    ),
    "dates_and_marker.xlsx": (
        {"start": "Date of surgery", "end": "Date last seen", "event": "Status"},
        "--start 'date of surgery' --end 'date last seen' --event status",
        "Arm",
        80,
        0.01372,
    ),
    "cbio_pfs.csv": ({}, "", "arm", 30, 0.002025),
    "event_yn.csv": ({}, "", "arm", 30, 0.002025),
    "r_subset.txt": ({}, "", "arm", 21, 0.002125),
}


def run(capsys, name, flags):
    """The command line's result as a dict, or None; and its messages."""
    usual = ["--test", "logrank", "--method", "asymptotic", "--json"]
    code = main([*usual, *shlex.split(flags), str(TABLES / name)])
    out, err = capsys.readouterr()
    return json.loads(out) if code == 0 else None, err


def answer(result):
    subjects = sum(group["subjects"] for group in result["groups"].values())
    return subjects, pytest.approx(result["pvalue"], rel=5e-4)


@pytest.mark.filterwarnings("error::survperm.DataWarning")
@pytest.mark.parametrize("name", LAYOUTS)
def test_from_python(name):
    keywords, _, group, *right = LAYOUTS[name]
    data = sp.prepare(TABLES / name, **keywords)
    result = sp.logrank_test(
        "time", "event", group, data=data, method="asymptotic", missing="drop"
    )
    assert answer(result.to_dict()) == tuple(right)


@pytest.mark.filterwarnings("error::survperm.DataWarning")
@pytest.mark.parametrize(
    ("name", "time", "event", "event_value"),
    [
        ("repeated_subjects.csv", "time", "event", None),
        ("adtte_two_params.csv", "AVAL", "CNSR", 0),
        ("two_time_columns.tsv", "days_to_death", "vital_status", None),
        ("frequency_rows.csv", "time", "event", None),
        ("lifespan_counts.csv", "day", "dead", None),
        ("prism.csv", "Days", "Vehicle", None),
        ("redcap_dates.csv", "last_date", "died", None),
    ],
)
def test_a_remedy_and_its_python_text_give_the_right_answer(
    name, time, event, event_value
):
    data, group = sp.read_table(TABLES / name), LAYOUTS[name][2]
    with pytest.raises((sp.DataWarning, sp.InputError)) as caught:
        sp.logrank_test(time, event, group, data=data, event_value=event_value)
    remedy = caught.value.notice.remedies[0]
    prepared = getattr(sp, remedy.function)(data, **remedy.settings)
    code = re.search(r"`(prepare\(.*\))`", str(caught.value))[1]
    assert eval(code, {"prepare": sp.prepare, "data": data}).equals(prepared)
    result = sp.logrank_test("time", "event", group, data=prepared, method="asymptotic")
    assert answer(result.to_dict()) == LAYOUTS[name][3:]


@pytest.mark.parametrize("name", LAYOUTS)
def test_from_the_command_line(name, capsys):
    _, flags, group, *right = LAYOUTS[name]
    result, messages = run(capsys, name, f"--group {group} --drop-missing {flags}")
    assert answer(result) == tuple(right) and "warning" not in messages


@pytest.mark.parametrize(
    ("name", "first_try"),
    [
        ("repeated_subjects.csv", "--group arm"),
        (
            "adtte_two_params.csv",
            "--time aval --event cnsr --event-value 0 --group arm",
        ),
        (
            "two_time_columns.tsv",
            "--time days_to_death --event vital_status --group arm",
        ),
        ("two_time_columns.tsv", ""),
        ("frequency_rows.csv", "--group arm"),
        ("daily_counts.csv", "--time day --event dead"),
        ("lifespan_counts.csv", "--time day --event dead --group strain"),
        ("prism.csv", ""),
        ("prism.csv", "--time days"),
        ("redcap_dates.csv", "--time last_date --event died --group arm"),
        ("dates_and_marker.xlsx", "--event status --group arm"),
    ],
)
def test_doing_what_the_message_says_gives_the_right_answer(name, first_try, capsys):
    _, message = run(capsys, name, first_try)
    advice = re.findall(r"(?:use|with|as in|such as) (--.*?)(?:\.$|, which)", message)
    assert advice and "`" not in message, message
    result, message = run(capsys, name, f"--group {LAYOUTS[name][2]} {advice[-1]}")
    assert answer(result) == LAYOUTS[name][3:] and "warning" not in message


# Calls of `prepare` that leave something out.
HALF_PREPARED = [
    ("repeated_subjects.csv", {}),
    ("adtte_two_params.csv", {"time": "AVAL", "event": "CNSR", "event_value": 0}),
    ("frequency_rows.csv", {}),
    ("daily_counts.csv", {"time": "day", "event": "dead"}),
    ("lifespan_counts.csv", {"time": "day", "event": True}),
    ("lifespan_counts.csv", {"time": "day", "event": True, "until": 999}),
    ("lifespan_counts.csv", {"time": "day", "event": "dead", "event_value": 1}),
    ("prism.csv", {"time": "Days", "event": "Vehicle"}),
    ("two_time_columns.tsv", {"time": "days_to_death", "event": "vital_status"}),
]


@pytest.mark.filterwarnings("error::survperm.DataWarning")
@pytest.mark.parametrize(("name", "keywords"), HALF_PREPARED)
def test_advice_after_prepare_mends_the_original_call(name, keywords):
    def analyse(keywords):
        data = sp.prepare(TABLES / name, **keywords)
        group = LAYOUTS[name][2]
        return sp.logrank_test("time", "event", group, data=data, method="asymptotic")

    with pytest.raises((sp.DataWarning, sp.InputError)) as caught:
        analyse(keywords)
    notice = caught.value.notice
    remedy = notice.remedies[0]
    assert remedy.function == "prepare" and not remedy.is_whole_call
    replaced = notice.facts.get("replaces", [])
    keywords = {key: keywords[key] for key in keywords if key not in replaced}
    keywords |= remedy.settings
    assert answer(analyse(keywords).to_dict()) == LAYOUTS[name][3:]


@pytest.mark.parametrize(("name", "keywords"), HALF_PREPARED)
def test_advice_after_a_filter_mends_the_command(name, keywords, tmp_path, capsys):
    path = tmp_path / "filtered.csv"
    sp.read_table(TABLES / name).assign(site="Leeds").to_csv(path, index=False)

    def command(keywords):
        flags = [f"--{key.replace('_', '-')} {keywords[key]}" for key in keywords]
        return f"--where site=Leeds --group {LAYOUTS[name][2]} {' '.join(flags)}"

    _, message = run(capsys, path, command(keywords))
    assert "prepare" not in message and "`" not in message
    if "take --event and any --event-value out" in message:
        keywords = {key: keywords[key] for key in keywords if "event" not in key}
    advice = re.search(r"(?:add|as in) (--.*?)(?:\.$|, which)", message)[1]
    if advice.startswith("--time"):
        keywords = {"event": keywords["event"]}
    result, message = run(capsys, path, f"{command(keywords)} {advice}")
    assert answer(result) == LAYOUTS[name][3:] and "warning" not in message


def test_a_missing_mark_among_the_strata(capsys):
    flags = "--group arm --strata site --drop-missing"
    _, message = run(capsys, "na_strata.csv", flags)
    assert "--na-values site=NA" in message
    result, _ = run(capsys, "na_strata.csv", f"{flags} --na-values site=NA")
    assert answer(result) == (24, 0.01523)


@pytest.mark.parametrize(
    "scores",
    ["--scores low=1,medium=2,high=3", "--order low medium high --scores -1 0 1"],
)
def test_a_trend_in_dose_order(scores, capsys):
    result, message = run(capsys, "dose_levels.csv", f"--group arm {scores}")
    assert (
        result["statistic"] == pytest.approx(2.02, abs=0.005) and not result["warnings"]
    )


def test_an_unknown_status_is_made_missing_in_its_own_column_only(tmp_path, capsys):
    path = tmp_path / "unknown.csv"
    path.write_text("time,event,group\n9,1,A\n4,0,A\n5,9,A\n9,0,B\n7,1,B\n")
    _, message = run(capsys, path, "")
    assert "--na-values event=9" in message
    result, _ = run(capsys, path, "--na-values event=9 --drop-missing")
    assert answer(result)[0] == 4
