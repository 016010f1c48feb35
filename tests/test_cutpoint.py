"""The best cut, against a plain search and against every order of the marker."""

import itertools

import numpy as np
import pandas as pd
import plain
import pytest
from expect import raises
from hypothesis import given
from hypothesis import strategies as st

import survperm as sp
from survperm.base.notices import Keyword


def plain_search(time, event, marker, stratum, min_share, weight=plain.ONE):
    """|Z| at each allowed cut."""
    strata = [stratum == s for s in np.unique(stratum)]
    scores = np.zeros(len(time))
    for members in strata:
        scores[members] = plain.scores(time[members], event[members], weight)
    found = {}
    for cut in np.unique(marker)[:-1]:
        low = marker <= cut
        if min(low.sum(), (~low).sum()) >= min_share * len(low) - 1e-9:
            variance = sum(
                (low & s).sum() * (~low & s).sum() * scores[s].var(ddof=1) / s.sum()
                for s in strata
            )
            found[cut] = abs(plain.ratio(scores[low].sum(), variance))
    return pd.Series(found)


@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(list(plain.WEIGHTS)))
def test_against_a_plain_search(seed, strata, weight):
    time, event, _, stratum = plain.random_data(seed, n=40, strata=strata)
    marker = np.random.default_rng(seed).integers(12, size=40)
    options = {"strata": stratum, "weight": weight, "min_share": 0.2, "n_resamples": 9}
    result = sp.cutpoint(time, event, marker, **options)
    curve = plain_search(time, event, marker, stratum, 0.2, plain.WEIGHTS[weight])
    assert result.curve.index.tolist() == curve.index.tolist()
    np.testing.assert_allclose(result.curve["statistic"], curve, atol=1e-9)
    assert result.cut == curve.round(9).idxmax()
    assert result.groups["subjects"].iloc[0] == np.sum(marker > result.cut)


@pytest.mark.parametrize("stratum", [[0] * 6, [0, 1, 0, 1, 0, 1]])
def test_against_every_order_of_the_marker(stratum):
    time, event = np.array([2, 3, 3, 5, 7, 8]), np.array([1, 1, 1, 0, 1, 0], bool)
    marker, stratum = np.array([9, 6, 6, 2, 7, 1]), np.array(stratum)
    orders = [list(o) for o in itertools.permutations(range(6))]
    largest = [
        plain_search(time, event, marker[order], stratum, 0.1).max()
        for order in orders
        if (stratum[order] == stratum).all()
    ]
    exact = np.mean(np.array(largest) >= largest[0] - 1e-9)
    assert sp.cutpoint(time, event, marker, strata=stratum).pvalue == pytest.approx(
        exact
    )
    sampling = {"method": "montecarlo", "n_resamples": 10**5, "rng": 1}
    result = sp.cutpoint(time, event, marker, strata=stratum, **sampling)
    assert result.pvalue == pytest.approx(exact, abs=4.5 * result.pvalue_se)


@pytest.fixture
def transbig():
    return sp.load_dataset("transbig")


def test_rows_threads_and_scale_change_nothing(transbig):
    def outcome(data, workers):
        options = {"data": data, "strata": "er", "rng": 1, "workers": workers}
        result = sp.cutpoint("time", "event", "211762_s_at", **options)
        return result.pvalue, round(result.statistic, 9), *result.groups["subjects"]

    other = transbig.sample(frac=1, random_state=1)
    other["211762_s_at"] = np.exp(other["211762_s_at"])
    assert outcome(transbig, 1) == outcome(other, 2)


def test_the_naive_pvalue_and_the_critical_value(transbig):
    for gene in transbig.columns[3:23]:
        options = {"data": transbig, "n_resamples": 199, "rng": 1}
        result = sp.cutpoint("time", "event", gene, **options)
        columns = transbig["time"], transbig["event"], transbig[gene] > result.cut
        usual = sp.logrank_test(*columns, method="asymptotic")
        assert result.naive_pvalue == pytest.approx(usual.pvalue)
        assert (result.statistic > result.critical_value) == (result.pvalue <= 0.05)
    assert "overstated" in result.summary() and "overstate" in result.to_html()


def test_a_marker_with_gaps(transbig):
    gene = transbig["202240_at"]
    transbig["marker"] = gene.astype(str).mask(transbig.index % 10 == 0, "NA")
    with raises("missing_values", column="marker"):
        sp.cutpoint("time", "event", "marker", data=transbig)
    dropped = sp.cutpoint("time", "event", "marker", data=transbig, missing="drop")
    rest = sp.cutpoint("time", "event", gene.name, data=transbig[gene.index % 10 > 0])
    assert (dropped.cut, dropped.statistic) == (rest.cut, rest.statistic)


@pytest.mark.parametrize(
    ("marker", "options", "code"),
    [
        ([1] * 20, {}, "constant_marker"),
        ([0] * 19 + [1], {}, "no_cut"),
        (range(20), {"min_share": 0.6}, "not_in_range"),
        (list("abcd") * 5, {}, "marker_not_numbers"),
        (range(19), {}, "unequal_lengths"),
        (range(20), {"method": "exact"}, "too_many_assignments"),
    ],
)
def test_bad_input(marker, options, code):
    with raises(code):
        sp.cutpoint(np.arange(20) + 1, np.ones(20), list(marker), **options)


def test_several_markers_are_sent_to_screen(transbig):
    for markers, code in [
        (["er"], "several_markers"),
        (["er", "202240_at"], "several_markers"),
        (transbig[["er"]], "not_one_column"),
    ]:
        with raises(code):
            sp.cutpoint("time", "event", markers, data=transbig)


def test_with_one_cut_nothing_was_searched(transbig):
    summary = sp.cutpoint("time", "event", "er", data=transbig).summary()
    assert "only cut" in summary and "search" not in summary


def test_a_numeric_group_points_here(transbig):
    with raises("too_many_levels") as caught:
        sp.compare("time", "event", "202240_at", data=transbig)
    assert {"cutpoint", "screen"} <= {
        p.name for p in caught.value.notice.said() if isinstance(p, Keyword)
    }
