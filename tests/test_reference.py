"""Values from R, from a separate NumPy implementation, and from the papers."""

import json
from pathlib import Path

import pytest
from scipy.stats import norm

import survperm as sp

CASES = json.loads((Path(__file__).parent / "reference.json").read_text())


def field(result, path):
    name, *cell = path.split("/")
    if not cell:
        return getattr(result, name)
    row, column = cell
    return getattr(result, name).loc[int(row) if row.isdigit() else row, column]


@pytest.mark.parametrize(
    "case", CASES, ids=lambda case: f"{case['test']}-{case['data']}"
)
def test_reference_case(case):
    data = sp.load_dataset(case["data"])
    columns = case.get("time", "time"), case.get("event", "event"), case["group"]
    result = getattr(sp, case["test"])(*columns, data=data, **case["options"])
    for path, (value, tolerance) in case["expect"].items():
        assert field(result, path) == pytest.approx(value, abs=tolerance, rel=0), path


COIN = {
    "logrank": 1.649219,
    "gehan": 0.04648715,
    "tarone-ware": 0.6499643,
    "peto": 1.218751,
    "fh(1,0)": 1.21344,
    "fh(1,2)": 3.170118,
    "modified-fh(1,2)": 3.075224,
}


@pytest.mark.parametrize(("weight", "z"), COIN.items())
def test_weights_against_coin(weight, z):
    options = {
        "data": sp.load_dataset("kidney"),
        "studentize": False,
        "method": "asymptotic",
    }
    assert norm.isf(
        sp.logrank_test("time", "event", "placement", weight=weight, **options).pvalue
        / 2
    ) == pytest.approx(z, abs=1e-6)


def test_four_groups_against_coin(veteran):
    result = sp.logrank_test(
        "time", "event", "celltype", data=veteran, studentize=False, method="asymptotic"
    )
    assert result.statistic == pytest.approx(21.4188, abs=1e-4)


def test_veteran_without_squamous():
    data = sp.load_dataset("veteran").query("celltype != 'squamous'")
    table = sp.casanova_test(
        "time", "event", "treatment * celltype", data=data, method="asymptotic"
    ).table
    assert table["statistic"].tolist() == pytest.approx(
        [8.37895, 16.56762, 1.87318], abs=1e-5
    )
    assert table["pvalue"].tolist() == pytest.approx([0.0152, 0.0023, 0.759], abs=3e-4)


@pytest.mark.parametrize(("transplant", "expected"), [(0, 0.82), (1, 0.71)])
def test_pbc_censoring(transplant, expected):
    pbc = sp.load_dataset("pbc")
    event = pbc["event"] | (pbc["transplant"] * transplant)
    partial = sp.npc_test(
        pbc["time"], event, pbc["edema"], n_resamples=99_999, rng=1
    ).partial
    assert partial.loc["events", "pvalue"] < 0.001
    assert partial.loc["censoring", "pvalue"] == pytest.approx(expected, abs=0.012)
