"""A workbook gives what its cells hold, whichever program saved it."""

import io
import re
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, time, timedelta
from pathlib import Path

import pandas as pd
import pytest
from expect import raises, warns
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH

import survperm as sp
from survperm.inputs.history import history_of, row_labels

pytestmark = pytest.mark.filterwarnings("error")
TESTS = Path(__file__).parent
UNCALCULATED = (TESTS / "tables/uncalculated.xlsx").read_bytes()


def workbook(rows, first_format=None, **settings):
    book = Workbook()
    for name, value in settings.items():
        setattr(book, name, value)
    for row in rows:
        book.active.append(row)
    if first_format:
        for cell in book.active["A"][1:]:
            cell.number_format = first_format
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, replacements):
    """The workbook with each pattern replaced in all its XML."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in replacements.items():
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_sheet_saved_by_libreoffice(suffix):
    table = sp.read_table((TESTS / f"formats/sheet.{suffix}").read_bytes())
    spans = [timedelta(hours=6), timedelta(hours=36), timedelta(days=70.5)]
    expected = {
        "cage": ["1.1", "1.10", "1.1"],
        "id": ["01", "1", "2"],
        "days": [5, 12, 30],
        "seen": [datetime(2021, 1, 3), None, datetime(2021, 3, 1)],
        "h:mm": spans,
        "[h]:mm": spans,
        "mm:ss": [timedelta(seconds=90), timedelta(hours=36), timedelta(0)],
        "twice": [10, 24, 60],
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected))
    assert row_labels(table).tolist() == [4, 5, 7]


@pytest.mark.parametrize(
    ("number_format", "stored", "expected"),
    [
        ("h:mm:ss", 2.25, timedelta(hours=54)),
        ("[mm]:ss", 0.5, timedelta(hours=12)),
        ('h "hours a day"', 0.5, timedelta(hours=12)),
        ("h:mm AM/PM", 0.5, time(12)),
        ("h:mm", 44199.5, datetime(2021, 1, 3, 12)),
        ("d/m/yy h:mm", 44199.5, datetime(2021, 1, 3, 12)),
        ('0.0 "days"', 2.5, 2.5),
    ],
)
def test_number_formats(number_format, stored, expected):
    content = workbook([["x", "n"], [stored, 1]], number_format)
    assert sp.read_table(content)["x"].tolist() == [expected]


@pytest.mark.parametrize("mark", ["NA", "'--", "None", " ", "unknown"])
@pytest.mark.parametrize("settings", [{}, {"epoch": MAC_EPOCH}, {"iso_dates": True}])
def test_dates_among_missing_marks(mark, settings):
    rows = [["seen", "n"], [datetime(2021, 1, 3), 1], [mark, 2]]
    seen = sp.read_table(workbook(rows, **settings), na_values="unknown")["seen"]
    assert seen.dtype.kind == "M" and seen.tolist() == [datetime(2021, 1, 3), pd.NaT]


def test_text_stays_apart_from_numbers_but_times_are_numbers():
    rows = [["x", "months"], [1.1, "1.1"], ["1.10", "1.10"], ["NA", 5]]
    table = sp.read_table(workbook(rows))
    assert table["x"].dropna().tolist() == ["1.1", "1.10"]
    assert table["months"].tolist() == [1.1, 1.1, 5]


def test_escape_codes():
    rows = [["Time_x000D_\n(days)", "a_x005F_x000D_"], [1, "A_x000D_"], [2, "A_x0009_"]]
    table = sp.read_table(workbook(rows))
    assert table.to_dict("list") == {"Time (days)": [1, 2], "a_x000D_": ["A", "A"]}


def test_strict_open_xml():
    rows = [["span", "seen", "arm"], [time(1, 30), datetime(2021, 1, 3), "A"]]
    usual = "http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    content = workbook(rows, "h:mm", iso_dates=True)
    strict = edited(content, {usual: r"http://purl.oclc.org/ooxml/\1/"})
    expected = [timedelta(minutes=90), datetime(2021, 1, 3), "A"]
    assert sp.read_table(strict).iloc[0].tolist() == expected


def test_placeholders_are_refused():
    with raises("placeholder_formulas", columns=["time"]):
        sp.read_table(UNCALCULATED)


@pytest.mark.parametrize("nothing", ["", "<v/>"])
def test_formulas_without_a_value_are_missing(nothing):
    content = edited(UNCALCULATED, {"</f><v>0</v>": f"</f>{nothing}"})
    with warns("formulas_without_results", columns=["time"]) as caught:
        assert sp.read_table(content)["time"].isna().all()
    assert caught[0].category is sp.DataWarning


def test_zeros_beside_calculated_formulas_are_doubted():
    total = '<row r="40"><c r="A40"><f>3+4</f><v>7</v></c></row>'
    with warns("formulas_all_zero", columns=["time"]):
        table = sp.read_table(edited(UNCALCULATED, {"(?=</sheetData>)": total}))
    assert [doubt.code for doubt in history_of(table).doubts] == ["formulas_all_zero"]


@pytest.mark.parametrize(
    "replacements",
    [
        {' fullCalcOnLoad="1"': ""},
        {r"(C2-B2</f><v>)0": r"\g<1>503"},
        {r"(><f>[^<]*</f>)<v>0</v>": r' t="str"\1<v></v>'},
    ],
    ids=["true zeros", "results from the writer", "empty texts"],
)
def test_calculated_formulas_pass_quietly(replacements):
    assert len(sp.read_table(edited(UNCALCULATED, replacements))) == 30


def test_a_placeholder_outside_the_table_does_no_harm():
    rows = [["Trial 7"], ["t", "e", "g"], [3, 1, "A"], [5, 0, "B"], ["=A3+A4", "sum"]]
    content = edited(workbook(rows), {"<v ?/>|<v></v>": "<v>0</v>"})
    assert sp.read_table(content, skip_footer=1)["t"].tolist() == [3, 5]


def test_a_separator_for_an_xlsx_file_gets_a_warning():
    with warns("option_not_for_format", keyword="sep") as caught:
        assert len(sp.read_table(workbook([["t", "e"], [1, 1]]), sep=";")) == 1
    assert caught[0].category is sp.DataWarning


def test_rows_that_end_early():
    table = sp.read_table(workbook([["t", "e", "g"], [3, 1, "A"], [5, 0]]))
    assert table["g"].isna().tolist() == [False, True]


def test_reading_in_threads_raises_no_warning_and_sets_no_filter():
    extension = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst>'
    odd_workbook = edited(
        workbook([["t", "e"], *[[1, 1]] * 500]),
        {"<cellStyles.*</cellStyles>": "", "(?=</worksheet>)": extension},
    )
    turns_to_text = b"dose,t\n" + b"10,1\n" * 300_000 + b"None,2\n"
    silenced = ("ignore", None, Warning, None, 0)
    raised = ("error", None, pd.errors.DtypeWarning, None, 0)
    with ThreadPoolExecutor(4) as pool:
        jobs = [
            pool.submit(sp.read_table, c) for c in [odd_workbook, turns_to_text] * 4
        ]
        while not all(job.done() for job in jobs):
            assert silenced not in warnings.filters and raised not in warnings.filters
    assert [len(job.result()) for job in jobs] == [500, 300_001] * 4
