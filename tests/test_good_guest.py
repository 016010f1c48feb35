"""Printing on any stream, and using survperm from several threads."""

import io
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout

import matplotlib
import pytest

import survperm as sp
from survperm.methods.catalogue import CATALOGUE


def printed(thing, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    with redirect_stdout(stream):
        print(thing, flush=True)
    return stream.buffer.getvalue().decode(encoding)


def results_with_symbols():
    veteran = sp.load_dataset("veteran")
    quickly = {"data": veteran, "n_resamples": 99, "rng": 1}
    for entry in CATALOGUE.values():
        options = quickly if entry.resamples else {"data": veteran}
        yield entry.function("time", "event", "treatment", **options)
    yield sp.logrank_test("time", "event", "celltype", **quickly)
    yield sp.wt_test("time", "event", "treatment", method="asymptotic", **quickly)
    yield sp.casanova_test("time", "event", "treatment * celltype", **quickly)
    yield sp.pairwise_test("time", "event", "celltype", test="rmst", **quickly)
    yield sp.time_ratio([1, 2, 3, 4, 5, 6], [0, 0, 0, 1, 1, 1], list("AAABBB"), rng=1)


def test_our_own_words_fit_a_western_code_page():
    for result in results_with_symbols():
        summary = result.summary()
        assert summary.encode("cp1252").decode("cp1252") == summary
        assert "\\" not in printed(result, "ascii")


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("utf-8", "对照"), ("gbk", "对照"), ("cp1252", r"\u5bf9\u7167")],
)
def test_labels_print_on_any_stream(encoding, shown):
    result = sp.logrank_test([1, 2, 3, 4], [1, 1, 1, 1], ["对照", "TGF-β"] * 2)
    assert shown in printed(result, encoding)
    assert "TGF-β" in result.summary()


@pytest.fixture
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(interval)


def global_state():
    options = {key: matplotlib.rcParams._get(key) for key in matplotlib.rcParams}
    return list(warnings.filters), options


def test_reports_from_several_threads(gastric, restless_threads):
    data = gastric.assign(treatment=gastric["treatment"].astype(str) + " 对照")
    result = sp.wt_test("time", "event", "treatment", data=data, rng=1)
    alone = result.to_html()
    before = global_state()
    pages = set(restless_threads.map(lambda _: result.to_html(), range(12)))
    assert pages == {alone}
    assert global_state() == before


@pytest.mark.parametrize("form", ["to_excel", "to_csv", "to_stata"])
def test_reading_from_several_threads(gastric, form, restless_threads):
    file = io.BytesIO()
    getattr(gastric, form)(file)
    alone = sp.read_table(file.getvalue())
    before = global_state()
    tables = restless_threads.map(sp.read_table, [file.getvalue()] * 40)
    assert all(table.equals(alone) for table in tables)
    assert global_state() == before
