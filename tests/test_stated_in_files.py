"""What a file states is honoured or refused: errors, periods, precision, weights."""

import io
import struct
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from expect import noted, raises, warns
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.styles import PatternFill

import survperm as sp
from survperm.inputs.columns.values import as_typed

pytestmark = pytest.mark.filterwarnings("error")
TESTS = Path(__file__).parent
TABLES = TESTS / "tables"
DATES = {"start": "start", "end": ["died", "seen"]}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows, change=lambda sheet: None):
    book, file = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def ods(*rows):
    """A workbook whose cells are given as their attributes and their text."""
    body = "".join(
        "<t:table-row>"
        + "".join(f"<t:table-cell {a}><x:p>{b}</x:p></t:table-cell>" for a, b in row)
        + "</t:table-row>"
        for row in rows
    )
    spaces = " ".join(f'xmlns:{letter}="{letter}"' for letter in "otxc")
    table = f'<o:body {spaces}><t:table t:name="S">{body}</t:table></o:body>'
    return zipped({"content.xml": table})


def record(kind, content=b""):
    head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
    return bytes([*head, len(content)]) + content


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(*rows):
    """A workbook whose cells are given as their record's type and their value."""
    sheet = b"".join(
        record(0, struct.pack("<I", number))
        + b"".join(
            record(kind, struct.pack("<II", column, 0) + value)
            for column, (kind, value) in enumerate(row)
        )
        for number, row in enumerate(rows)
    )
    link = '<R><L Id="r" Type="x/worksheet" Target="sheet.bin"/></R>'
    book = record(156, bytes(8) + wide("r") + wide("S"))
    parts = {"workbook.bin": book, "_rels/workbook.bin.rels": link, "sheet.bin": sheet}
    return zipped({f"xl/{name}": part for name, part in parts.items()})


def with_error_in_ods(attributes):
    day = 'o:value-type="float" o:value="{}"'.format
    return ods(
        [("", name) for name in ("start", "died", "seen")],
        [(day(44000), ""), (day(44100), ""), (day(44050), "")],
        [(day(44001), ""), (attributes, "#REF!"), (day(44051), "")],
    )


def with_error_in_xlsb(error):
    def day(number):
        return 5, struct.pack("<d", number)

    names = [(6, wide(name)) for name in ("start", "died", "seen")]
    first = [day(44000), day(44100), day(44050)]
    return xlsb(names, first, [day(44001), error, day(44051)])


FAILED_FORMULAS = {
    "xlsx": xlsx(
        [["start", "died", "seen"], [44000, 44100, 44050], [44001, "#REF!", 44051]]
    ),
    "ods": with_error_in_ods('t:formula="f" o:string-value="" c:value-type="error"'),
    "older ods": with_error_in_ods('t:formula="f" o:value-type="float" o:value="0"'),
    "xlsb value": with_error_in_xlsb((3, b"\x17")),
    "xlsb formula": with_error_in_xlsb((11, b"\x17" + bytes(10))),
}


@pytest.mark.parametrize("kind", FAILED_FORMULAS)
def test_a_failed_date_of_death_is_refused(kind):
    with raises("unreadable_date", values=["#REF!"], rows=[3]) as caught:
        sp.prepare(FAILED_FORMULAS[kind], **DATES)
    assert not caught.value.notice.remedies


def test_failed_dates_in_an_xls_file():
    with raises("unreadable_date", values=["#REF!"], rows=[3, 6]):
        sp.prepare(TABLES / "error_cells.xls", start="start", end=["died", "last_seen"])


def test_an_xls_file_whose_pieces_form_a_ring():
    content = bytearray((TESTS / "formats/sheet.xls").read_bytes())
    (sector,) = struct.unpack_from("<i", content, 60)  # which lists the small pieces
    struct.pack_into("<i", content, 512 * (sector + 1) + 4, 0)
    with raises("damaged_file", reason="its pieces form a ring"):
        sp.read_table(content)


def test_packed_numbers_in_an_xlsb_file():
    packed = [1210 << 2 | 3, -7 << 2 | 2, 0x3FF8_0000, 0x3FF8_0001]
    rows = [[(2, struct.pack("<i", bits)), (4, b"\1")] for bits in packed]
    table = sp.read_table(xlsb([(6, wide("x")), (6, wide("yes"))], *rows))
    assert table["x"].tolist() == [12.1, -7, 1.5, 0.015]


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_spelled_out():
    with raises("sheet_too_large"):
        sp.read_table(TABLES / "far_cell.ods")


def test_coloured_cells_far_to_the_right_are_empty():
    def colour(sheet):
        for row in range(1, 1402):
            sheet.cell(row, 16_000).fill = PatternFill("solid", fgColor="FFFF00")

    content = xlsx([["time", "event"], *([i, 1] for i in range(1400))], colour)
    assert sp.read_table(content).shape == (1400, 2)


def test_an_answer_names_its_sheet():
    table = sp.read_table(TABLES / "two_cohorts.xlsx", sheet=1)
    assert table.attrs["sheet"] == "Cohort B"


@pytest.fixture
def stata(tmp_path):
    def write(formats, **columns):
        path = tmp_path / "study.dta"
        frame = pd.DataFrame(columns, dtype=float)
        pyreadstat.write_dta(frame, path, variable_format=dict(zip(columns, formats)))
        return path

    return write


def test_monthly_dates():
    path = TABLES / "monthly_dates.dta"
    data = sp.prepare(path, start="ss", end="ee", event="ev", unit="months")
    assert data["time"].tolist()[:4] == [24, 12, 48, 12]


@pytest.mark.parametrize(
    ("shown_as", "start", "first_day", "unit", "steps_per_unit"),
    [
        ("%tw", 3171, "2020-12-23", "weeks", 1),
        ("%tmCCYY-NN", -1, "1959-12-01", "months", 1),
        ("%-tq", 243, "2020-10-01", "years", 4),
        ("%th", 121, "2020-07-01", "years", 2),
        ("%ty", 2020, None, "years", 1),
    ],
)
def test_stata_periods(stata, shown_as, start, first_day, unit, steps_per_unit):
    starts, lengths = start + np.arange(4), np.array([3, 3, 8, np.nan])
    path = stata([shown_as] * 2, a=starts, b=starts + lengths)
    data = sp.prepare(path, start="a", end="b", event=True, unit=unit)
    np.testing.assert_allclose(data["time"], lengths / steps_per_unit)
    assert data["a"][0] == (pd.Timestamp(first_day) if first_day else start)


def test_months_beside_days_are_doubted(stata):
    path = stata(["%tm", "%td"], a=[720, 721], b=[21_925, 21_956])
    with warns("period_as_first_day", column="a"):
        data = sp.prepare(path, start="a", end="b", event=True)
    assert data["time"].tolist() == [10, 10]


@pytest.mark.parametrize("formats", [["%tbmine"] * 2, ["%tg"] * 2, ["%ty", "%td"]])
def test_periods_without_dates_are_refused(stata, formats):
    with raises("period_without_dates", column="a"):
        sp.prepare(stata(formats, a=[2001], b=[22_000]), start="a", end="b", event=True)


def test_leap_seconds(stata):
    midnight = (datetime(2021, 1, 3) - datetime(1960, 1, 1)).total_seconds() * 1000
    table = sp.read_table(stata(["%tc", "%tC"], a=[midnight], b=[midnight + 27_000]))
    assert table["a"][0] == table["b"][0] == pd.Timestamp("2021-01-03")


@pytest.mark.parametrize("read", [sp.read_table, pd.read_stata])
def test_single_precision_reads_as_typed(read):
    table = read(TABLES / "single_precision.dta")
    data = sp.prepare(table, time="t", event="ev", until=12.1)
    assert data["event"].tolist() == [1, 1, 1, 0]
    assert len(sp.prepare(table, time="t", event="ev", where={"dose": 0.1})) == 2
    assert sp.logrank_test("t", "ev", "dose", data=table).sample.labels == (0.1, 0.2)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(-999_999, 999_999), st.integers(0, 12))
def test_six_digits_survive_single_precision(digits, decimals):
    typed = float(f"{digits}e-{decimals}")
    assert as_typed(np.array([typed], np.float32))[0] == typed


def test_numbers_that_sas_cut_short():
    typed = np.array([12.1, 0.1, -365.25, 8191])
    four_bytes = (typed.view(np.uint64) >> np.uint64(32) << np.uint64(32)).view(float)
    assert four_bytes[0] < 12.1
    assert as_typed(four_bytes, 2.0**-20).tolist() == typed.tolist()


def test_old_stata_files_in_either_encoding():
    content = (TABLES / "old_stata_utf8.dta").read_bytes()
    assert sp.read_table(content)["g"][0] == "Größe"
    western = content.replace("Größe".encode(), "Größere".encode("cp1252"))
    assert sp.read_table(western)["g"][0] == "Größere"


def test_whole_codes_stay_whole():
    data = sp.read_table(TABLES / "whole_codes.sav")
    data.loc[0, "Arm"] = np.nan
    result = sp.logrank_test("Time", "Status", "Arm", data=data, missing="drop")
    assert list(result.to_dict()["groups"]) == ["1", "2"]
    assert "1.0 " not in result.summary(details=True)


@pytest.mark.parametrize(("weights", "n_remedies"), [([3, 5] * 3, 1), ([0.5] * 6, 0)])
def test_an_spss_file_that_is_weighted(tmp_path, weights, n_remedies):
    columns = {
        "note": ["x" * 300] * 6,
        "time": range(6),
        "arm": ["placebo arm", "b"] * 3,
    }
    frame = pd.DataFrame(columns | {"event": 1, "gew": weights})
    pyreadstat.write_sav(frame, tmp_path / "plain.sav")
    content = bytearray((tmp_path / "plain.sav").read_bytes())
    content[76:80] = content[68:72]  # The weights are in the last slot of a row.
    with warns("table_of_counts", count="gew"):
        result = sp.logrank_test("time", "event", "arm", data=sp.read_table(content))
    assert len(noted(result, "table_of_counts")[0].remedies) == n_remedies


def test_a_reader_that_crashes_leaves_python_alive(monkeypatch):
    monkeypatch.setattr(
        "survperm.files.read.readstat._PROGRAM", "import os; os.abort()"
    )
    with raises("damaged_file", reason="its reader crashed"):
        sp.read_table(TESTS / "formats/trial.sav")


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ((TABLES / "prism_project.pzfx").read_bytes(), "prism_project"),
        (b"<html><table><tr><td>time, days</td></tr></table></html>", "markup_file"),
    ],
)
def test_markup_is_named(content, code):
    with raises(code):
        sp.read_table(content)


def test_two_unicode_spellings_are_one_label():
    one, other = "trait\u00e9", "traite\u0301"
    arms = [one, other, "b"] * 2
    data = pd.DataFrame({"time": range(6), "event": 1, "arm": arms})
    result = sp.logrank_test("time", "event", "arm", data=data, order=[other, "b"])
    assert result.groups["subjects"].tolist() == [4, 2]
    result = sp.logrank_test("time", "event", "arm", data=data, reference=other)
    assert result.sample.reference == 1
    assert len(sp.prepare(data, where={"arm": other})) == 4
    assert len(sp.prepare(data.assign(time=1), subject="arm")) == 2
    assert sp.read_table(data.to_csv(index=False).encode())["arm"].nunique() == 2
