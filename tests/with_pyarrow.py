"""Parquet files. A test in test_file_formats.py installs pyarrow and runs these."""

import io
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pytest
from expect import raises
from pyarrow import parquet

import survperm as sp
from survperm.files.read import formats
from survperm.inputs.history import row_labels


def test_the_answer_is_rs():
    frame = pd.read_csv(Path(__file__).parent / "tables/r_subset.txt", sep="\t")
    table = sp.read_table(frame.to_parquet())
    assert list(table) == ["id", "arm", "time", "event"]
    assert row_labels(table).tolist() == list(range(1, 22))
    result = sp.logrank_test("time", "event", "arm", data=table, method="asymptotic")
    assert result.pvalue == pytest.approx(0.002125, rel=1e-3)


def test_a_named_index_and_the_order_of_categories():
    dose = pd.Categorical(["high", "low"], ["low", "high"], ordered=True)
    frame = pd.DataFrame({"dose": dose}, index=pd.Index(["a", "b"], name="id"))
    table = sp.read_table(frame.to_parquet())
    assert table["dose"].dtype == dose.dtype and table["dose"].tolist() == list(dose)
    assert table["id"].tolist() == ["a", "b"] and table.index.tolist() == [0, 1]


def test_the_types_of_a_database():
    columns = {
        "time": [Decimal("1.10"), Decimal("999"), None],
        "seen": [date(2021, 1, 3), date(1900, 1, 1), None],
        "site": ["01", "1", "'--"],
        "visits": [[1, 2], [], None],
    }
    file = io.BytesIO()
    parquet.write_table(pyarrow.table(columns), file)
    table = sp.read_table(file.getvalue(), na_values=[999, "1900-01-01"])
    np.testing.assert_equal(table["time"].to_numpy(), [1.1, np.nan, np.nan])
    assert table["seen"].tolist() == [pd.Timestamp("2021-01-03"), pd.NaT, pd.NaT]
    assert table["site"].dropna().tolist() == ["01", "1"]


def test_refusals(monkeypatch):
    content = pd.DataFrame({"time": np.ones(200_000)}).to_parquet()
    with raises("damaged_file", kind="Parquet file"):
        sp.read_table(content[:-20])
    with raises("option_not_for_format", keyword="encoding"):
        sp.read_table(content, encoding="utf-8")
    monkeypatch.setattr(formats, "MAX_BYTES", 2**20)
    with raises("unpacked_too_large", megabytes=1):
        sp.read_table(content)


def test_a_named_index_that_only_counts():
    frame = pd.DataFrame({"time": [3, 5]}, index=pd.RangeIndex(1, 3, name="id"))
    assert sp.read_table(frame.to_parquet())["id"].tolist() == [1, 2]


def test_single_precision_reads_as_typed():
    frame = pd.DataFrame({"time": np.array([12.1, np.nan], np.float32)})
    assert sp.read_table(frame.to_parquet())["time"][0] == 12.1
