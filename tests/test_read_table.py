"""Every form of a file gives the clean table, or an error that names the way out."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

import survperm as sp
from survperm.files import unpack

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
        for mark in ["NA", ".", "N/A", "n/A ", "#N/A", "[Not Available]", "NULL"]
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
    with pytest.warns(UserWarning, match="encoding"):
        pd.testing.assert_frame_equal(sp.read_table(content), frame)


def test_the_warning_about_a_guessed_encoding_points_at_the_caller():
    with pytest.warns(UserWarning, match="cp1252") as caught:
        sp.read_table(TEXT.encode("cp1252"))
    assert caught[0].filename == __file__


LONG = "t;e\n" + "5;1\n" * 3000


@pytest.mark.parametrize(
    ("content", "message", "settle", "last"),
    [
        ('t,e\n5,0\n"1,234",1\n', "two ways.*decimal", {"thousands": ","}, [1234, 1]),
        ("t;e\n5;0\n1,234;1\n", "two ways", {"decimal": ","}, [1.234, 1]),
        ("t;e\n5;0\n1.234;1\n", "two ways", {"thousands": "."}, [1234, 1]),
        (LONG + "1.234;1\n", "two ways", {"decimal": "."}, [1.234, 1]),
        ("t;e\n1,5;0\n2.5;1\n", "mixes", None, None),
        ("t,e\n1,1\n2,0,9\n3,1\n", "line 3 has 3 cells", None, None),
        ("t,e\n1,1,9\n2,0\n3,1\n", "line 2 has 3 cells", None, None),
        ("t,e\n7,5,1\n2,5,0\n", "ragged", None, None),
        ("t,e,g\n1,1,a\n2,0\n3,1,b\n", "line 3 has 2 cells", None, None),
        (LONG + "5\n5;1\n", "line 3002", None, None),
        (LONG + "5;1;7\n5;1\n", "line 3002", None, None),
        (
            "t,e\n1,1\n2,0\nSource: registry\n",
            "skip_footer",
            {"skip_footer": 1},
            [2, 0],
        ),
        ('t,e,g\n1,1,"a\n2,0,b\n3,1,c"\n4,1,d\n', "quote", None, None),
        ('t,e,g\n1,1,a\n2,0,"b\n', "quote", None, None),
        ("t,t\n1,1\n", "duplicate.*names", {"names": ["t", "e"]}, [1, 1]),
        ("1,1\n2,0\n", "header_row", {"names": ["t", "e"]}, [2, 0]),
        ("a,b\nt,e\n1,1\n2,0\n", "header_row", {"header_row": 2}, [2, 0]),
        ("a,b;c,d\n1,5;2,5\n", "`sep`", {"sep": ";"}, [1.5, 2.5]),
        (
            workbook(one=[["t", "e"], [1, 1]], two=[["t", "e"], [2, 0]]),
            "'one', 'two'.*sheet",
            {"sheet": "two"},
            [2, 0],
        ),
        ("", "empty", None, None),
        (" \n,,\n", "empty", None, None),
        ("t,e\n", "no rows", None, None),
        (workbook(one=[]), "empty", None, None),
        (bytes(range(256)), "binary", None, None),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500), "xls", None, None),
        (gzip.compress(TEXT.encode())[:-9], "damaged", None, None),
        (workbook(data=CELLS)[:-40], "damaged", None, None),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refused_and_settled(content, message, settle, last):
    with pytest.raises(sp.InputError, match=message):
        sp.read_table(encoded(content))
    if settle:
        assert sp.read_table(encoded(content), **settle).iloc[-1].tolist() == last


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
    with pytest.raises(sp.InputError, match="ragged"):
        sp.read_table(b"t,e\n" + b"5,1\n" * 2**18 + b"7,5,1\n" + b"5,1\n" * 9)


def test_limits(monkeypatch, tmp_path):
    monkeypatch.setattr(unpack, "MAX_BYTES", 2**20)
    big = b"t,e\n" + b"1,1\n" * 2**19
    (tmp_path / "big.csv").write_bytes(big)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("xl/worksheets/sheet1.xml", big)
    for source in (
        big,
        tmp_path / "big.csv",
        io.BytesIO(big),
        gzip.compress(big),
        archive.getvalue(),
    ):
        with pytest.raises(sp.InputError, match="more than 1 MB"):
            sp.read_table(source)
