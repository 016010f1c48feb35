"""What the explorer says about bad input: never Python, and always a way out."""

import re
from io import BytesIO

import pandas as pd
import pytest
from explorer_user import (
    TABLES,
    User,
    no_pictures,  # noqa: F401
    text_of,
)

import survperm as sp
from survperm.methods.catalogue import CATALOGUE

pytestmark = pytest.mark.usefixtures("no_pictures")
QUOTED = re.compile(r"(?<!\w)'[^']*'")  # the user's own words
PYTHON = re.compile(
    r"`|\w=\S|\w\(\)|\.[a-z_]+\(|[a-z]_[a-z]|\w+Error|\b(pandas|pd|sp|NumPy|DataFrame|"
    r"dict|keyword|argument|prepare|None|True|False)\b"
)
ALWAYS_THERE = re.compile("Save|Next|Cancel")


def assert_plain(user):
    assert "unexpected_error" not in user.codes("error"), user.widget.error
    said = [*user.messages(), text_of(user.widget.text.value), *user.buttons()]
    said.append(text_of(user.widget.details.value))
    text = QUOTED.sub("…", "\n".join(said))
    found = PYTHON.search(text)
    assert not found, text[max(0, found.start() - 200) : found.end() + 100]


def remedies(user):
    return [caption for caption in user.buttons() if not ALWAYS_THERE.match(caption)]


def trial(**changes):
    data = sp.load_dataset("aml").set_axis(["days", "status", "arm"], axis=1)
    return data.assign(**changes)


def spoilt(column, value, rows=(2,)):
    data = trial().astype({column: object})
    data.loc[list(rows), column] = value
    return data


def csv(data):
    return data.to_csv(index=False).encode()


def two_sheets():
    file = BytesIO()
    with pd.ExcelWriter(file) as book:
        trial().to_excel(book, sheet_name="OS", index=False)
        trial().head(20).to_excel(book, sheet_name="PFS", index=False)
    return file.getvalue()


def dated(start, end):
    return csv(trial(entered=start, ended=end).drop(columns="days"))


DAYS = [f"0{1 + row % 9}/0{1 + row % 7}" for row in range(23)]
BAD_FILES = {
    "empty": b"",
    "names only": b"days,status,arm\n",
    "no names": csv(trial()).split(b"\n", 1)[1],
    "a picture": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "a broken workbook": two_sheets()[:500],
    "two sheets": two_sheets(),
    "ragged": csv(trial()) + b"1,1,a,b,c\n5,0,a\n",
    "a total": csv(trial()) + b"Total,18,\n",
    "one column": b"days\n1\n2\n3\n",
    "twin names": csv(trial(other=1)).replace(b"other", b"days"),
    "old encoding": csv(trial()).replace(b"nonm", b"\x8f\xe9\x9d"),
    "a missing time": csv(spoilt("days", None)),
    "a negative time": csv(spoilt("days", -4)),
    "an infinite time": csv(spoilt("days", "inf")),
    "a time with a unit": csv(spoilt("days", "12 days")),
    "a time with a bound": csv(spoilt("days", ">60")),
    "a code for a time": csv(spoilt("days", 9999, rows=(2, 7, 15))),
    "thousands or decimals": csv(trial(days=[f"1.{n}00" for n in "12345" * 5][:23])),
    "one time": csv(trial(days=5)),
    "status 1 and 2": csv(trial(status=lambda data: data["status"] + 1)),
    "three statuses": csv(spoilt("status", 2)),
    "an unknown status": csv(spoilt("status", "unknown")),
    "no events": csv(trial(status=0)),
    "a censoring flag": csv(trial().rename(columns={"status": "censored"})),
    "one group": csv(trial(arm="A").rename(columns={"arm": "group"})),
    "a missing group": csv(spoilt("arm", None)),
    "a group of NA": csv(spoilt("arm", "NA", rows=(2, 15))),
    "a slip of case": csv(spoilt("arm", "Maintained")),
    "every row twice": csv(pd.concat([trial(id=range(23))] * 2)),
    "day or month first": dated(
        [f"{d}/2019" for d in DAYS], [f"{d}/2021" for d in DAYS]
    ),
    "an end before the start": dated(
        "2020-05-01", ["2019-01-13", *["2021-01-13"] * 22]
    ),
    "no such date": dated("2020-05-01", ["2021-02-30", *["2021-01-13"] * 22]),
    "a missing date": dated("2020-05-01", [None, *["2021-01-13"] * 22]),
    **{path.name: path.read_bytes() for path in sorted(TABLES.iterdir())},
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_no_python_on_the_way_through_a_bad_file(name):
    user = User(BAD_FILES[name], test="logrank")
    for _ in range(4):
        assert_plain(user)
        changing = [each for each in remedies(user) if not each.startswith("Go to")]
        if not changing:
            break
        before = user.reads()
        user.click(changing[0])
        assert user.reads() != before, changing[0]


BAD_SETTINGS = [
    ("logrank", [("End follow-up at", -1)]),
    ("logrank", [("End follow-up at", 10), ("Landmark time", 20)]),
    ("logrank", [("Landmark time", 5000)]),
    ("logrank", [("Random seed", -1)]),
    ("logrank", [("Stratify by", "treatment")]),
    ("logrank", [("Subject identifier", "celltype")]),
    ("logrank", [("Event column", "time")]),
    ("logrank", [("Event column", "celltype")]),
    ("logrank", [("Follow-up time", "celltype")]),
    ("logrank", [("Groups to compare", "time")]),
    ("logrank", [("Each row is", "a time, with a column per group")]),
    ("logrank", [("How p is found", "from every possible shuffle")]),
    ("logrank", [("Test for a trend", "with my own scores")]),
    (
        "logrank",
        [("Test for a trend", "with my own scores"), ("Scores of the groups", "1 2 3")],
    ),
    (
        "logrank",
        [
            ("Groups to compare", "celltype"),
            ("Direction", "the first group does better"),
        ],
    ),
    ("logrank", [("Worksheet", "OS")]),
    ("logrank", [("Cell separator", "tab")]),
    ("logrank", [("Row of column names", "there is none")]),
    ("logrank", [("New column names", "a\nb")]),
    ("logrank", [("Lines to skip at the end", 1000)]),
    (
        "logrank",
        [("Marks for missing values", "time=999"), "Leave out incomplete rows"],
    ),
    ("logrank", [("Or open a file by its path", "no such file.csv")]),
    ("compare", [("How p is found", "by the large-sample formula")]),
    ("rmst", [("Horizon (τ)", 5000)]),
    ("maxcombo", [("Weights", [])]),
    ("wt", [("How p is found", "by the large-sample formula")]),
    ("casanova", [("Second factor", "treatment")]),
    ("casanova", [("Second factor", "time")]),
    *[(test, [("Groups to compare", "celltype")]) for test in CATALOGUE],
]


@pytest.mark.parametrize(("test", "actions"), BAD_SETTINGS)
def test_no_python_after_a_bad_setting(test, actions, veteran):
    user = User(csv(veteran), group="treatment", test=test)
    user.do(*actions)
    assert_plain(user)


@pytest.mark.parametrize(
    ("name", "actions", "subjects"),
    [
        ("two sheets", ["Set “Worksheet” to 'PFS'"], 20),
        ("status 1 and 2", ["2 means the event"], 23),
        ("a missing time", ["Leave out incomplete rows"], 22),
        ("every row twice", ["Count each subject once"], 23),
        ("a slip of case", ["Count 'Maintained' as 'maintained'"], 23),
    ],
)
def test_a_remedy_ends_the_trouble(name, actions, subjects):
    user = User(BAD_FILES[name], test="logrank")
    assert user.messages("error|warning")
    user.do(*actions)
    assert not user.messages("error|warning")
    assert user.widget.result.groups["subjects"].sum() == subjects


def test_a_choice_survives_reading_the_file_again():
    user = User(BAD_FILES["an unknown status"], test="logrank")
    user.do("'0' means the event", "Read it as missing", "Leave out incomplete rows")
    zeros = (spoilt("status", "unknown")["status"] == 0).sum()
    assert user.widget.result.groups["events"].sum() == zeros


def test_a_name_that_looks_like_advice_is_left_alone():
    name = "`until=5` or wt_test"
    user = User(spoilt("days", -4).rename(columns={"days": name}), name, test="logrank")
    (message,) = user.messages("error")
    assert repr(name) in message and not remedies(user)


@pytest.mark.parametrize("label", ["`weight` arm", "use gray_test", "{x}"])
def test_a_label_is_never_reworded(label):
    data = trial().replace({"maintained": label})
    data.loc[0, "arm"] = label.upper()
    user = User(data, test="logrank")
    assert repr(label) in user.messages("error|warning")[0]
    user.click(f"Count {label.upper()!r} as {label!r}")
    report = text_of(user.download("Save report").decode())
    mentions = " ".join(user.widget.result.summary(details=True).split()).count(label)
    for text in (text_of(user.widget.text.value + user.widget.details.value), report):
        assert text.count(label) >= mentions > 3 and f"corrected to {label!r}" in text
        assert not re.search("Times that count most|Gray's test", text)
