"""Every form of a file gives the clean table, or an error that names the way out."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from expect import raises, warns
from openpyxl import Workbook, load_workbook

import survperm as sp
from survperm.base.notices import Keyword, call_of
from survperm.files.read import formats
from survperm.inputs.history import history_of, row_labels

CLEAN = pd.DataFrame(
    {
        "time": [1234.5, 12.25, np.nan, 7.0, 20000.0],
        "event": [1, 0, 1, 1, 0],
        "days": [1200, 30, 4, 1_000_000, 5],
        "arm": ["None", "placébo", "NA", "drug, high; daily", "None"],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = TEXT.splitlines()


def written(**options):
    return CLEAN.to_csv(**{"index": False, "lineterminator": "\n", **options})


def grouped(thousands, decimal, sep):
    marks = str.maketrans({",": thousands, ".": decimal})
    numbers = {
        name: CLEAN[name].map(lambda x: f"{x:,}".translate(marks), na_action="ignore")
        for name in ("time", "days")
    }
    return CLEAN.assign(**numbers).to_csv(index=False, sep=sep)


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


CELLS = [
    list(CLEAN),
    *CLEAN.astype(object).where(CLEAN.notna(), None).to_numpy().tolist(),
]
CBIOPORTAL_COMMENTS = (
    "#Time\tEvent\tDays\tArm\n#NUMBER\tNUMBER\tNUMBER\tSTRING\n#1\t1\t1\t1\n"
)
FORMS = {
    "clean": TEXT,
    "tabs": written(sep="\t"),
    "pipes": written(sep="|"),
    "semicolons": written(sep=";"),
    "decimal commas": written(sep=";", decimal=","),
    "quoted decimal commas": written(decimal=","),
    "tabs and commas": written(sep="\t", decimal=","),
    "thousands": grouped(",", ".", ","),
    "German": grouped(".", ",", ";"),
    "French": grouped("\u202f", ",", ";"),
    "Swiss": grouped("'", ".", ";"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "CRCRLF": TEXT.replace("\n", "\r\r\n"),
    "no last line end": TEXT.strip(),
    "all quoted": written(quoting=csv.QUOTE_ALL),
    "gzip": gzip.compress(TEXT.encode()),
    **{
        encoding: TEXT.encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    },
    "title": "Trial 7\n\n" + TEXT,
    "padded title": "Trial 7,,,\nExported:,2024,,\n,,,\n" + TEXT,
    "title with commas": "Trial, final, by arm, locked\n" + TEXT,
    "cBioPortal": CBIOPORTAL_COMMENTS + written(sep="\t", na_rep="[Not Available]"),
    "comment with a quote": '# the "final, cut\n' + TEXT,
    "title above comments": "Trial 7, final, all\n#days,status,count,arm\n" + TEXT,
    "commented header": "# " + TEXT,
    "sep line": "sep=;\n" + written(sep=";", decimal=","),
    "R's write.csv": written(index=True, quoting=csv.QUOTE_NONNUMERIC, na_rep="NA"),
    "R's write.table": "\n".join(
        [HEADER, *(f'"{i + 1}",{line}' for i, line in enumerate(LINES))]
    ),
    "empty rows": TEXT.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in [HEADER, *LINES]),
    "trailing separators": "\n".join([HEADER, *(line + "," for line in LINES)]),
    "trailing separator in the header": "\n".join([HEADER + ",", *LINES]),
    "spaces": written(sep="\t").replace("\t", " \t ").replace("\n", "\xa0\n"),
    **{
        f"missing as {mark}": written(na_rep=mark)
        for mark in ["'--", "NA", ".", "N/A", "n/A ", "#N/A", "[Not Available]", "NULL"]
    },
    "xlsx": workbook(data=CELLS),
    "xlsx with notes": workbook(
        notes=[["Read me"]], data=[["Trial 7"], [], *([None, *row] for row in CELLS)]
    ),
    "xlsx with text numbers": workbook(
        data=[[" NA " if cell is None else str(cell) for cell in row] for row in CELLS]
    ),
}


def encoded(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("form", FORMS)
def test_form(form):
    pd.testing.assert_frame_equal(sp.read_table(encoded(FORMS[form])), CLEAN)


def test_sources(tmp_path):
    path = tmp_path / "misnamed.xlsx"
    path.write_text(TEXT, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (
            path,
            str(path),
            binary,
            text,
            io.StringIO(TEXT),
            bytearray(TEXT.encode()),
        ):
            pd.testing.assert_frame_equal(sp.read_table(source), CLEAN)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["placébo", "Größe µg"]),
        ("cp1251", ["контрольная группа", "химиотерапия"]),
        ("cp1250", ["leczenie łączone", "grupa wyjściowa żeńska"]),
        ("cp1253", ["ομάδα ελέγχου", "χημειοθεραπεία"]),
        ("cp932", ["プラセボ群", "化学療法のみ"]),
    ],
)
def test_code_pages(encoding, labels):
    frame = pd.DataFrame({"time": [1, 2], "arm": labels})
    content = frame.to_csv(index=False).encode(encoding)
    pd.testing.assert_frame_equal(sp.read_table(content, encoding=encoding), frame)
    with warns("guessed_encoding"):
        pd.testing.assert_frame_equal(sp.read_table(content), frame)


def test_the_warning_about_a_guessed_encoding_points_at_the_caller():
    with warns("guessed_encoding", encoding="cp1252") as caught:
        sp.read_table(TEXT.encode("cp1252"))
    assert caught[0].filename == __file__


LONG = "t;e\n" + "5;1\n" * 3000


TWO_SHEETS = workbook(one=[["t", "e"], [1, 1]], two=[["t", "e"], [2, 0]])
FOOTER = "t,e\n1,1\n2,0\nSource: registry\n"
TWO_HEADERS = "a,b\nt,e\n1,1\n2,0\n"
TWO_SEPARATORS = "a,b;c,d\n1,5;2,5\n"


def short_id(value):
    return value if isinstance(value, str) and len(value) < 30 else ""


@pytest.mark.parametrize(
    ("content", "code", "facts"),
    [
        ("t;e\n1,5;0\n2.5;1\n", "mixed_decimal_marks", {"values": ["2.5", "1,5"]}),
        ("t,e\n1,1\n2,0,9\n3,1\n", "ragged_row", {"line": 3, "n_cells": 3}),
        ("t,e\n1,1,9\n2,0\n3,1\n", "ragged_row", {"line": 2, "n_cells": 3}),
        ("t,e\n7,5,1\n2,5,0\n", "ragged_row", {}),
        ("t,e\nSmith\n2,0\n3,1\n", "ragged_row", {"line": 2, "n_cells": 1}),
        ("t,e,g\n1,1,a\n2,0\n3,1,b\n", "ragged_row", {"line": 3, "n_cells": 2}),
        (LONG + "5\n5;1\n", "ragged_row", {"line": 3002}),
        (LONG + "5;1;7\n5;1\n", "ragged_row", {"line": 3002}),
        ('t,e,g\n1,1,"a\n2,0,b\n3,1,c"\n4,1,d\n', "unclosed_quote", {"row": 2}),
        ('t,e,g\n1,1,a\n2,0,"b\n', "unclosed_quote", {"row": 3}),
        ("", "empty_file", {}),
        (" \n,,\n", "empty_file", {}),
        ("t,e\n", "no_data_rows", {}),
        (workbook(one=[]), "empty_file", {}),
        (bytes(range(256)), "binary_file", {}),
        ("t,g\n1,éééé\n2,".encode() + b"\xe9\n", "mixed_encodings", {}),
        (b"**COMPRESSED** ", "sas_cport_file", {}),
        (
            b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500),
            "damaged_file",
            {"kind": "xls workbook"},
        ),
        (gzip.compress(TEXT.encode())[:-9], "damaged_file", {"kind": "gzip file"}),
        (TWO_SHEETS[:-40], "damaged_file", {"kind": "workbook"}),
    ],
    ids=short_id,
)
def test_refused(content, code, facts):
    with raises(code, **facts):
        sp.read_table(encoded(content))


@pytest.mark.parametrize(
    ("content", "code", "settle", "last"),
    [
        (
            't,e\n5,0\n"1,234",1\n',
            "ambiguous_decimal_mark",
            {"thousands": ","},
            [1234, 1],
        ),
        ("t;e\n5;0\n1,234;1\n", "ambiguous_decimal_mark", {"decimal": ","}, [1.234, 1]),
        (
            "t;e\n5;0\n1.234;1\n",
            "ambiguous_decimal_mark",
            {"thousands": "."},
            [1234, 1],
        ),
        (LONG + "1.234;1\n", "ambiguous_decimal_mark", {"decimal": "."}, [1.234, 1]),
        (FOOTER, "ragged_row", {"skip_footer": 1}, [2, 0]),
        ("t,t\n1,1\n", "duplicate_column_names", {"names": ["t", "e"]}, [1, 1]),
        ("1,1\n2,0\n", "no_header", {"names": ["t", "e"]}, [2, 0]),
        (TWO_HEADERS, "ambiguous_header", {"header_row": 2}, [2, 0]),
        (TWO_SEPARATORS, "ambiguous_separator", {"sep": ";"}, [1.5, 2.5]),
        (TWO_SHEETS, "several_sheets", {"sheet": "two"}, [2, 0]),
    ],
    ids=short_id,
)
def test_refused_and_settled(content, code, settle, last):
    with raises(code) as caught:
        sp.read_table(encoded(content))
    notice, (keyword,) = caught.value.notice, settle
    offered = [remedy.settings for remedy in notice.remedies]
    assert settle in offered or Keyword(keyword) in notice.said()
    assert sp.read_table(encoded(content), **settle).iloc[-1].tolist() == last


@pytest.mark.parametrize(
    ("content", "options", "keyword", "values"),
    [
        ("t;e\n5;0\n1,234;1\n", {}, "decimal", [".", ","]),
        (FOOTER, {}, "skip_footer", [1]),
        (TWO_HEADERS, {}, "header_row", [1, 2]),
        (TWO_SEPARATORS, {}, "sep", [";", ","]),
        (TWO_SHEETS, {}, "sheet", ["one", "two"]),
        (TWO_SHEETS, {"sheet": "three"}, "sheet", ["one", "two"]),
    ],
    ids=short_id,
)
def test_each_choice_is_a_remedy(content, options, keyword, values):
    with pytest.raises(sp.InputError) as caught:
        sp.read_table(encoded(content), **options)
    offered = [remedy.settings for remedy in caught.value.notice.remedies]
    assert offered == [{keyword: value} for value in values]


def test_a_hidden_sheet_is_offered():
    book = load_workbook(io.BytesIO(workbook(front=[], data=CELLS)))
    book["data"].sheet_state = "hidden"
    book.save(file := io.BytesIO())
    with raises("only_hidden_sheets", sheets=["data"]) as caught:
        sp.read_table(file.getvalue())
    (remedy,) = caught.value.notice.remedies
    table = sp.read_table(file.getvalue(), **remedy.settings)
    pd.testing.assert_frame_equal(table, CLEAN)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"sep": ", "}, "invalid_separator"),
        ({"decimal": ",", "thousands": ","}, "same_number_marks"),
        ({"names": "time"}, "names_not_a_list"),
        ({"header_row": 9}, "header_row_past_end"),
        ({"na_values": [[999]]}, "invalid_na_values"),
        ({"encoding": "ascii"}, "wrong_encoding"),
    ],
)
def test_options_that_cannot_be_used(options, code):
    with raises(code):
        sp.read_table(TEXT.encode(), **options)


@pytest.mark.parametrize(
    ("content", "first_column"),
    [
        ("id,t\n#1,5\n#2,6\n", ["#1", "#2"]),
        ("t,e\n>3,1\n4,0\n5,0\n", [">3", "4", "5"]),
        ("dose,t\nNone,1\n10,2\n20,3\n", ["None", "10", "20"]),
        ('g,t\n"two\nlines",1\nb,2\n', ["two\nlines", "b"]),
        ("g,t,e\na,NA,NA\nb,2,1\nc,3,0\n", ["a", "b", "c"]),
        ("t,e\n1.234,1\n5.678,0\n", [1.234, 5.678]),
        (LONG + "1,5;1\n", [5] * 3000 + [1.5]),
    ],
    ids=range(7),
)
def test_no_row_is_lost(content, first_column):
    assert sp.read_table(content.encode()).iloc[:, 0].tolist() == first_column


def test_a_column_that_turns_to_text_far_down():
    frame = sp.read_table(b"dose,t\n" + b"10,1\n" * 400_000 + b"None,2\n")
    assert frame["dose"].unique().tolist() == ["10", "None"]


def test_a_first_row_without_numbers_is_not_the_header():
    frame = sp.read_table(b"t,,e,arm\nNA,x,NA,a\n2,y,1,b\n3,z,0,b\n")
    assert frame["arm"].tolist() == ["a", "b", "b"]


def test_a_long_row_at_the_start_of_one_of_pandas_chunks():
    with raises("ragged_row"):
        sp.read_table(b"t,e\n" + b"5,1\n" * 2**18 + b"7,5,1\n" + b"5,1\n" * 9)


def test_limits(monkeypatch, tmp_path):
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    big = b"t,e\n" + b"1,1\n" * 2**19
    (tmp_path / "big.csv").write_bytes(big)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/worksheets/sheet1.xml", big)
    for source in (big, tmp_path / "big.csv", io.BytesIO(big)):
        with raises("file_too_large", megabytes=1):
            sp.read_table(source)
    for source in (gzip.compress(big), archive.getvalue()):
        with raises("unpacked_too_large", megabytes=1):
            sp.read_table(source)


TABLES = Path(__file__).parent / "tables"


def logrank_pvalue(table, columns=("time", "event", "arm")):
    return sp.logrank_test(*columns, data=table, method="asymptotic").pvalue


@pytest.mark.parametrize("header_row", [1, 2, 3])
def test_three_rows_of_names(header_row):
    path = TABLES / "three_header_rows.txt"
    with raises("ambiguous_header", rows=[1, 2, 3]) as caught:
        sp.read_table(path)
    assert caught.value.notice.remedies[0] == call_of("read_table", header_row=1)
    table = sp.read_table(path, header_row=header_row)
    assert row_labels(table).tolist() == list(range(4, 34))
    skipped = [(step.code, step.facts["row"]) for step in history_of(table).steps]
    assert skipped == [("name_row_skipped", row) for row in range(header_row + 1, 4)]
    _, arm, time, event = table.columns
    assert logrank_pvalue(table, (time, event, arm)) == pytest.approx(0.002025, 1e-3)


@pytest.mark.parametrize(
    "first_row",
    [
        "S00,C,moved,away",
        "Smith,A,moved,away",
        "Smith,C,unknown,lost",
        "Smith,C,>60,dead",
        "Smith,C,NA,NA",
        "Smith,C,,",
        "Smith,C,xx,xx",
    ],
)
def test_a_patient_without_numbers_is_not_a_row_of_names(first_row):
    content = f"id,arm,time,event\n{first_row}\nS01,A,5,1\nS02,B,7,0\nS03,B,9,1\n"
    assert len(sp.read_table(content.encode(), header_row=1, na_values="xx")) == 4


@pytest.mark.parametrize("sep", ["\t", " ", ",", ";"])
@pytest.mark.parametrize("ends_with_sep", [False, True])
def test_row_names_of_a_subset(sep, ends_with_sep):
    content = (TABLES / "r_subset.txt").read_bytes().replace(b"\t", sep.encode())
    if ends_with_sep:
        content = content.replace(b"\n", sep.strip(" ").encode() + b"\n")
    table = sp.read_table(content)
    assert list(table) == ["id", "arm", "time", "event"] and len(table) == 21
    assert logrank_pvalue(table) == pytest.approx(0.002125, rel=1e-3)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,event", "{0},{0}5,1"),
        ("time\tevent", "{0}\t1\tA"),
        ("id time", "{0} {0} 1"),
    ],
)
def test_a_short_header_is_not_always_row_names(header, row):
    lines = [header, *(row.format(number) for number in range(3, 30, 2))]
    with raises("ragged_row"):
        sp.read_table("\n".join(lines).encode())


@pytest.mark.parametrize("form", ["clean", "German", "xlsx", "xlsx with text numbers"])
@pytest.mark.parametrize(
    "na_values",
    [
        [12.25, 1200, "NA"],
        ["12.25", "1200", "NA"],
        {"time": 12.25, "days": [1200.0], "arm": "NA"},
    ],
)
def test_na_values(form, na_values):
    table = sp.read_table(encoded(FORMS[form]), na_values=na_values)
    pd.testing.assert_frame_equal(table, CLEAN.mask(CLEAN.isin([12.25, 1200, "NA"])))
    (step,) = history_of(table).steps
    assert step.code == "read_as_missing" and step.facts["counts"]["days"] == 1


def test_na_values_leave_numbers_behind():
    table = sp.read_table(b"t;e\nlost;-1\n2,5;0\n-1,0;1\n", na_values=["lost", -1])
    assert table.fillna(9).to_dict("list") == {"t": [9, 2.5, 9], "e": [9, 0, 1]}
    with raises("unknown_na_column", column="Time", hint=" Did you mean 'time'?"):
        sp.read_table(TEXT.encode(), na_values={"Time": 999})


def test_the_mark_of_the_genomic_data_commons_is_no_label():
    assert sp.read_table(b"g,t\nA,1\n'--,2\n")["g"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("x", ["1.1", "1.10", "1.1", "1.10"]),
        ("x", ["1"] * 3000 + ["01"]),
        ("x", ["1.1"] * 3000 + ["1.10"]),
        ("x", [f"1.{i}" for i in range(1, 300)]),
        ("id", [*map(str, range(1, 3000)), "007"]),
    ],
    ids=range(5),
)
def test_labels_that_look_like_numbers(name, cells):
    content = f"{name},t\n" + "".join(f"{cell},5\n" for cell in cells)
    assert sp.read_table(content.encode())[name].tolist() == cells


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("OS_MONTHS", ["1.1", "1.10", "05", "5"]),
        ("dose", ["0.5", "0.50"]),
        ("arm", ["5", "5.0", "6"]),
        ("id", ["001", "002", "002"]),
        ("marker", ["1.1", "1.10", *(f"{i}.25" for i in range(20))]),
    ],
    ids=range(5),
)
def test_numbers_in_several_spellings(name, cells):
    content = f"{name},t\n" + "".join(f"{cell},5\n" for cell in cells)
    assert sp.read_table(content.encode())[name].tolist() == list(map(float, cells))


@pytest.mark.parametrize("stem", ["1" * 16, "1" * 22])
def test_long_identifiers_beside_a_gap(stem):
    content = f"id,t\n{stem}1,5\n{stem}2,5\n,5\n"
    assert sp.read_table(content.encode())["id"].nunique() == 2


def test_labels_below_a_thousand_missing_marks():
    table = sp.read_table(b"x,t\n" + b"NA,5\n" * 1500 + b"01,5\n1,5\n")
    assert table["x"].dropna().tolist() == ["01", "1"]


def test_times_that_were_taken_for_labels_still_work():
    content = b"Zeit;event;arm\n1,1;1;A\n1,10;1;B\n5;1;A\n5,0;0;B\n7;1;B\n"
    table = sp.read_table(content)
    numbers = table.assign(Zeit=[1.1, 1.1, 5, 5, 7])
    columns = ("Zeit", "event", "arm")
    assert logrank_pvalue(table, columns) == logrank_pvalue(numbers, columns)


def test_chunks_of_different_types():
    content = b"t,g,note\n" + b"1,a,x\n" * 100_000 + b"2.5,b,\n" * 200_000
    table = sp.read_table(content)
    assert table["t"].sum() == 600_000 and table["note"].count() == 100_000
    assert table["g"].value_counts().to_dict() == {"b": 200_000, "a": 100_000}


SPREAD_OUT = '"Trial 7\nfinal"\n\nt,e,"long\nname"\n1,1,"a\nb"\n\n,,\n2,0,c\n'


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        ("t,e\n1,1\n2,0\n", {}, [2, 3]),
        ("1,1\n2,0\n", {"names": ["t", "e"]}, [1, 2]),
        ("Trial 7\r\n\r\nt,e\r\n1,1\r\n2,0\r\n", {}, [4, 5]),
        (SPREAD_OUT, {}, [4, 7]),
        (SPREAD_OUT, {"header_row": 3}, [4, 7]),
        (SPREAD_OUT, {"header_row": 4}, [4, 7]),
        (workbook(data=[["Trial 7"], [], ["t", "e"], [1, 1], [], [2, 0]]), {}, [4, 6]),
    ],
    ids=range(7),
)
def test_rows_have_a_spreadsheets_numbers(content, options, rows):
    table = sp.read_table(encoded(content), **options)
    assert row_labels(table).tolist() == rows
    pd.testing.assert_index_equal(table.index, pd.RangeIndex(2), exact=True)


def test_a_ragged_row_has_a_spreadsheets_number():
    with raises("ragged_row", row=8, line=11):
        sp.read_table(f"{SPREAD_OUT}3,1\n4,0,d\n".encode())


@pytest.mark.parametrize("ending", ["3,1\n", "note\n4,0,b\n"])
def test_no_advice_drops_patients(ending):
    with raises("ragged_row") as caught:
        sp.read_table(f"t,e,g\n1,1,a\n2,0,b\n{ending}".encode())
    notice = caught.value.notice
    assert not notice.remedies and Keyword("skip_footer") not in notice.said()


def test_a_very_wide_table_reads_as_a_narrow_one():
    """Its lines are longer than the longest cell that Python's csv module allows."""
    odd = {
        "cage": ["1.1", "1.10"] * 6,
        "id": ["01", "1"] * 6,
        "region": ["NA", "EU"] * 6,
        "late gap": ["2.5"] * 11 + ["N/A"],
        "late word": ["1"] * 11 + ["lost"],
    }
    genes = {
        f"gene number {i}": [f"{i + r / 8:.3f}" for r in range(12)] for i in range(9000)
    }
    wide = sp.read_table(pd.DataFrame(genes | odd).to_csv(index=False).encode())
    narrow = sp.read_table(pd.DataFrame(odd).to_csv(index=False).encode())
    pd.testing.assert_frame_equal(wide[list(odd)], narrow)
    assert wide["gene number 8999"][11] == 9000.375
