"""`reference` turns every effect the same way, and changes nothing else."""

import inspect
from functools import partial

import numpy as np
import pandas as pd
import pytest
from expect import raises

import survperm as sp
from survperm.methods.catalogue import CATALOGUE

BREAST, VETERAN = sp.load_dataset("breast"), sp.load_dataset("veteran")
FIRST, SECOND = sp.hazard_ratio("time", "event", "stain", data=BREAST).groups.index
QUICK = {"n_resamples": 199, "rng": 1}
RATIO = ["estimate", "low", "high"]


def on_breast(test, **options):
    seeded = QUICK if "rng" in inspect.signature(test).parameters else {}
    return test("time", "event", "stain", data=BREAST, **seeded | options)


def on_veteran(test, **options):
    return test("time", "event", "celltype", data=VETERAN, **options)


def ends(result):
    return np.array([result.estimate, result.low, result.high])


def inverse(ratio):
    with np.errstate(divide="ignore"):
        return 1 / np.asarray(ratio, float)[[0, 2, 1]]


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, entry in CATALOGUE.items()
        if entry.outcomes == "one"
        and name not in ("pairwise", "yang_prentice", "hazard_ratio", "time_ratio")
    ],
)
def test_the_reference_changes_no_test(name):
    entry = CATALOGUE[name]
    side = {"alternative": "greater"} if entry.one_sided else {}
    plain = on_breast(entry.function, **side)
    named = entry.procedure.on(plain.sample, reference=SECOND, **QUICK, **side)
    assert (named.pvalue, named.statistic) == (plain.pvalue, plain.statistic)
    pd.testing.assert_frame_equal(named.groups, plain.groups)
    assert (plain._data.others, named._data.others) == ([1], [0])
    assert named._data.winner == plain._data.winner == 0
    np.testing.assert_allclose(
        named._data.ratios.loc[0, RATIO], inverse(plain._data.ratios.loc[1, RATIO])
    )
    assert named.summary()


def test_a_reference_must_be_a_group():
    with raises("not_a_group", label="none"):
        on_breast(sp.wt_test, reference="none")


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_the_difference_in_means_is_negated(alternative):
    plain, first, second = (
        on_breast(sp.rmst_test, reference=label, alternative=alternative)
        for label in (None, FIRST, SECOND)
    )
    assert plain.estimate == pytest.approx(plain.means[0] - plain.means[1])
    np.testing.assert_array_equal(ends(second), ends(plain))
    np.testing.assert_array_equal(ends(first), -ends(plain)[[0, 2, 1]])
    np.testing.assert_array_equal(first.means, plain.means)
    assert plain._difference == first._difference
    assert first._difference[0] == pytest.approx(first.estimate)
    assert second._difference[0] == pytest.approx(second.estimate)
    assert second._difference[1] == -first._difference[2]


def test_compare_points_one_way():
    plain = on_breast(sp.compare)
    for reference, other in [(0, 1), (1, 0)]:
        label = (FIRST, SECOND)[reference]
        result = on_breast(sp.compare, reference=label)
        means = result.rmst["means"]
        assert result.rmst["estimate"] == pytest.approx(means[other] - means[reference])
        assert result._difference == tuple(result.rmst[name] for name in RATIO)
        ratios = on_breast(sp.hazard_ratio, reference=label).table
        pd.testing.assert_frame_equal(result.hazard_ratio, ratios)
    assert plain._difference[0] == -plain.rmst["estimate"]
    assert on_breast(sp.compare, tests="logrank")._difference is None


@pytest.mark.parametrize(
    "options", [{}, {"alternative": "greater"}, {"method": "asymptotic"}]
)
def test_the_time_ratio_is_inverted(options):
    plain = on_breast(sp.time_ratio, null_ratio=2, **options)
    turned = on_breast(sp.time_ratio, null_ratio=0.5, reference=FIRST, **options)
    assert (turned.pvalue, turned.null_ratio) == (plain.pvalue, 0.5)
    np.testing.assert_allclose(ends(turned), inverse(ends(plain)))
    np.testing.assert_allclose(turned.curve["to"][::-1], 1 / plain.curve["from"])
    np.testing.assert_allclose(turned.curve["pvalue"][::-1], plain.curve["pvalue"])
    assert turned._is_open_ended == plain._is_open_ended
    aside = (
        "That is your `null_ratio` of 2, turned over so that the reference is below. "
    )
    said, said_turned = (" ".join(one.summary().split()) for one in (plain, turned))
    assert aside in said and said.replace(aside, "") == said_turned
    dots = [result.plot().axes[-1].lines[-1].get_xdata() for result in (plain, turned)]
    assert dots == [0.5, 0.5]


def test_a_turned_interval_holds_exactly_the_accepted_ratios():
    fit = partial(on_breast, sp.time_ratio, reference=FIRST, confidence_level=0.8)
    for end in ends(fit())[1:]:
        for ratio in (end, end * (1 - 1e-8), end * (1 + 1e-8)):
            result = fit(null_ratio=ratio)
            assert (result.low <= ratio <= result.high) == (result.pvalue > 0.2)


def test_the_time_ratio_against_the_second_group_is_the_plain_one():
    plain, named = (
        on_breast(sp.time_ratio, method="asymptotic", reference=label)
        for label in (None, SECOND)
    )
    np.testing.assert_array_equal(ends(named), ends(plain))
    assert named._shown.estimate == pytest.approx(1 / plain._shown.estimate)


def test_the_reference_is_yang_and_prentices_baseline():
    named = on_breast(sp.yang_prentice_test, reference=SECOND)
    ordered = on_breast(sp.yang_prentice_test, order=[SECOND, FIRST])
    for field in ("short_term", "long_term", "pvalue"):
        assert getattr(named, field) == pytest.approx(getattr(ordered, field))
    assert list(named.groups.index) == [FIRST, SECOND]


def test_every_endpoint_has_the_reference():
    result = sp.endpoints_test(
        ["time", "time"],
        ["event", "other"],
        "stain",
        reference=SECOND,
        **QUICK,
        data=BREAST.assign(other=1 - BREAST["event"]),
    )
    assert [data.others for data in result._endpoints.values()] == [[0], [0]]


def test_pairs_agree_with_the_hazard_ratio():
    named = on_veteran(sp.pairwise_test, reference="large", **QUICK)
    alias = on_veteran(sp.pairwise_test, control="large", **QUICK)
    pd.testing.assert_frame_equal(named.table, alias.table)
    two = VETERAN[VETERAN["celltype"].isin(["large", "squamous"])]
    alone = sp.hazard_ratio("time", "event", "celltype", data=two, reference="large")
    row = named.table.loc["squamous vs large", ["hazard_ratio", "low", "high"]]
    np.testing.assert_allclose(row.astype(float), ends(alone))

    for result in (named, alias, on_veteran(sp.pairwise_test, **QUICK)):
        pair = result["squamous vs large"]
        assert result["large vs squamous"] is pair
        np.testing.assert_allclose(pair._data.ratios.iloc[0][RATIO], ends(alone))
    with pytest.raises(KeyError):
        named["adeno vs squamous"]


def test_control_and_reference_must_agree():
    on_veteran(sp.pairwise_test, control="adeno", reference="adeno", **QUICK)
    with raises("two_references", control="large", reference="adeno"):
        on_veteran(sp.pairwise_test, control="large", reference="adeno")


def cut_of(marker, **options):
    return sp.cutpoint(VETERAN["time"], VETERAN["event"], marker, **QUICK, **options)


def test_a_cut_is_shown_against_its_low_side():
    marker = VETERAN["time"].rank().rename("rank")  # the high side does far better
    plain, low, high = (cut_of(marker, reference=r) for r in (None, "low", "high"))
    assert plain._data.others == low._data.others == [0]
    assert (
        plain._data.ratios.at[0, "estimate"] < 1 < high._data.ratios.at[1, "estimate"]
    )
    assert (high.cut, high.pvalue) == (plain.cut, plain.pvalue)
    pd.testing.assert_frame_equal(high.groups, plain.groups)
    screened = sp.screen(VETERAN["time"], VETERAN["event"], marker.to_frame())
    assert screened._split_by("rank").reference == 1
    with raises("not_a_group", groups=["low", "high"]):
        cut_of(marker, reference=3)


@pytest.mark.parametrize(("low", "high"), [("no", "yes"), (0, 1), (False, True)])
def test_a_marker_with_two_values_may_name_one(low, high):
    marker = pd.Series(np.where(VETERAN["celltype"] == "large", high, low), name="m")
    for label, size in [(high, 27), (low, 110)]:
        sample = cut_of(marker, reference=label).sample
        assert sample.sizes[sample.reference] == size
