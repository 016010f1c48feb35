"""SPSS, Stata, SAS and Parquet files give the table that their writers were given."""

import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from expect import raises, warns

import survperm as sp
from survperm.base.notices import call_of
from survperm.files.read import formats
from survperm.inputs.history import row_labels

ROOT = Path(__file__).parents[1]
FORMATS = ROOT / "tests/formats"
LABELLED = ["trial.sav", "trial.zsav", "trial.dta", "trial_stata8.dta"]
UNLABELLED = ["trial_v5.xpt", "trial_v8.xpt", "trial.sas7bdat.gz"]
CHI_SQUARED = 1.034362  # from R's survdiff, in formats/write.R


def content_of(name):
    content = (FORMATS / name).read_bytes()
    return gzip.decompress(content) if name.endswith(".gz") else content


@pytest.fixture
def sav(tmp_path):
    def write(columns, labels=None, **options):
        path = tmp_path / "study.sav"
        frame = pd.DataFrame(columns)
        pyreadstat.write_sav(frame, path, variable_value_labels=labels, **options)
        return path

    return write


@pytest.mark.parametrize("name", LABELLED + UNLABELLED)
def test_files_written_by_haven(name):
    table = sp.read_table(content_of(name))
    assert table["id"].tolist() == [f"00{i}" for i in range(1, 9)]
    assert table["site"].fillna("gap").tolist()[:3] == ["North", "South", "gap"]
    np.testing.assert_equal(table["age"].to_numpy()[:3], [61, 55, np.nan])
    assert table["seen"].tolist() == [*pd.date_range("2021-01-03", periods=7), pd.NaT]
    assert isinstance(table.index, pd.RangeIndex)
    assert row_labels(table).tolist() == list(range(1, 9))
    died = "Died" if name in LABELLED else 1
    result = sp.logrank_test(
        "days", "status", "arm", data=table, event_value=died, method="asymptotic"
    )
    assert result.statistic**2 == pytest.approx(CHI_SQUARED, abs=1e-6)


@pytest.mark.parametrize("name", LABELLED)
def test_labels_are_in_the_order_of_their_codes(name):
    table = sp.read_table(FORMATS / name)
    assert table["arm"].cat.categories.tolist() == ["Placebo", "Drug"]
    assert table["arm"].tolist() == ["Placebo"] * 4 + ["Drug"] * 4
    assert json.loads(json.dumps(table.attrs))["value_labels"] == {
        "status": {"Alive": 0, "Died": 1},
        "arm": {"Placebo": 1, "Drug": 2},
    }


@pytest.mark.parametrize("catalogue", ["formats.sas7bcat", "trial.sas7bcat"])
def test_a_catalogue_beside_a_sas_file(tmp_path, catalogue):
    (tmp_path / "trial.sas7bdat").write_bytes(content_of("trial.sas7bdat.gz"))
    (tmp_path / catalogue).write_bytes(content_of("formats.sas7bcat.gz"))
    table = sp.read_table(tmp_path / "trial.sas7bdat")
    assert table["arm"].tolist() == ["Placebo"] * 4 + ["Drug"] * 4
    with raises("sas_catalogue"):
        sp.read_table(tmp_path / catalogue)


def test_a_partly_labelled_time_stays_a_number(sav):
    path = sav({"days": [5, 12, 999, 0]}, {"days": {999: "Unknown", 0: "Same day"}})
    with warns("labelled_time", column="days", values=[999]) as caught:
        assert sp.read_table(path)["days"].tolist() == [5, 12, 999, 0]
    assert caught[0].category is sp.DataWarning
    (remedy,) = caught[0].message.notice.remedies
    assert remedy == call_of("read_table", na_values={"days": [999]})
    table = sp.read_table(path, **remedy.settings)
    np.testing.assert_equal(table["days"].to_numpy(), [5, 12, np.nan, 0])


def test_unusual_labels(sav):
    columns = {"arm": [3, 2, 1, 4], "sex": ["m", "f", "", "f"], "pain": [1, 2, 3, 5]}
    labels = {
        "arm": {1: "Drug", 2: "Other", 3: "Other", 9: "Unused"},
        "sex": {"m": "Male", "f": "Female"},
        "pain": {1: "None", 5: "Worst"},
    }
    table = sp.read_table(sav(columns, labels))
    assert table["arm"].tolist() == ["Other (3)", "Other (2)", "Drug", "4"]
    assert table["sex"].dropna().tolist() == ["Male", "Female", "Female"]
    assert table["pain"].tolist() == [1, 2, 3, 5]
    codes = {"Drug": 1, "Other (2)": 2, "Other (3)": 3, "4": 4, "Unused": 9}
    assert table.attrs["value_labels"]["arm"] == codes


@pytest.mark.parametrize("missing", [9, "9", "Unknown"])
def test_na_values_name_a_code_or_a_label(sav, missing):
    path = sav({"arm": [1, 9, 2]}, {"arm": {1: "A", 2: "B", 9: "Unknown"}})
    arm = sp.read_table(path, na_values=missing)["arm"]
    assert arm.cat.categories.tolist() == ["A", "B"]
    assert arm.isna().tolist() == [False, True, False]


def test_missing_ranges_and_long_durations(sav):
    path = sav(
        {"score": [-8, 3], "span": [36 * 3600, 90], "site": ["XX", "A"]},
        missing_ranges={"score": [{"lo": -9, "hi": -1}], "site": ["XX"]},
        variable_format={"span": "TIME8"},
    )
    table = sp.read_table(path)
    assert table[["score", "site"]].isna().to_numpy().tolist() == [[1, 1], [0, 0]]
    assert table["span"].tolist() == [pd.Timedelta(hours=36), pd.Timedelta(seconds=90)]


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_files_written_by_pandas(version):
    moments = pd.to_datetime(["2021-01-03 12:30", None])
    frame = pd.DataFrame({"seen": moments, "n": pd.array([3, None], "Int8")})
    file = io.BytesIO()
    frame.to_stata(file, version=version, write_index=False)
    table = sp.read_table(file.getvalue())
    assert table["seen"].tolist() == moments.tolist()
    np.testing.assert_equal(table["n"].to_numpy(), [3, np.nan])


def test_the_advised_encoding_reads_an_old_transport_file():
    content = content_of("trial_v5.xpt").replace(b"South", b"S\xfcden")
    with raises("wrong_encoding") as caught:
        sp.read_table(content)
    assert caught.value.notice.remedies == [call_of("read_table", encoding="cp1252")]
    assert sp.read_table(content, encoding="cp1252")["site"][1] == "Süden"


@pytest.mark.parametrize("name", [*LABELLED, *UNLABELLED, "sheet.xls", "sheet.ods"])
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_file_that_was_cut_short(name, share):
    content = content_of(name)
    with raises("damaged_file"):
        sp.read_table(content[: int(share * len(content))])


def test_transport_files_that_would_lose_or_gain_rows():
    content = content_of("trial_v5.xpt")
    with raises("damaged_file"):
        sp.read_table(content[:-80])
    with raises("several_tables"):
        sp.read_table(content + content[240:])


def test_the_limit_on_a_compressed_file(sav, monkeypatch):
    path = sav({"time": np.ones(200_000)}, compress=True)
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    with raises("unpacked_too_large", megabytes=1):
        sp.read_table(path)


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("trial.sav", {"header_row": 0}),
        ("trial.sav", {"sheet": 0}),
        ("trial.dta", {"thousands": " "}),
        ("trial_v5.xpt", {"skip_footer": 1}),
        ("sheet.ods", {"sep": ";"}),
        ("sheet.xls", {"encoding": "cp1252"}),
    ],
)
def test_options_that_do_not_apply(name, option):
    with raises("option_not_for_format", keyword=next(iter(option))):
        sp.read_table(FORMATS / name, **option)


def test_parquet_without_pyarrow(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with raises("needs_pyarrow") as caught:
        sp.read_table(b"PAR1\x15\x04\x00PAR1")
    assert 'pip install ".[parquet]"' in str(caught.value)
    assert list(sp.read_table(b"PAR1,time\n1,2\n")) == ["PAR1", "time"]


def test_parquet_with_the_extra(tmp_path):
    """pyarrow changes how pandas stores text, so it stays out of the other tests."""
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile"]
    where = ["--target", tmp_path, "--constraint", ROOT / "constraints.txt"]
    subprocess.run([*install, *where, "pyarrow"], check=True)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", ROOT / "tests/with_pyarrow.py"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout
