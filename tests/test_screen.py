"""A screen gives each marker the test that it would get alone."""

import json

import numpy as np
import pandas as pd
import pytest
from expect import noted, raises, warns
from scipy import sparse, stats

import survperm as sp
from survperm.base.notices import setting


@pytest.fixture
def study():
    data = sp.load_dataset("transbig").iloc[:, :15]
    rng = np.random.default_rng(1)
    rare = {f"m{size}": rng.permutation(198) < size for size in (1, 2, 5, 30, 190)}
    return data.assign(**rare).set_axis([f"P{i}" for i in range(198)])


def screened(study, markers=None, **options):
    markers = study.columns[3:] if markers is None else markers
    return sp.screen("time", "event", markers, data=study, **options)


def alone(study, name, **options):
    """The marker's row, from separate calls of `logrank_test`."""
    study = study[study[name].notna()]
    values = study[name].astype(float)
    cut = values.min() if values.nunique() == 2 else values.median()
    columns = "time", "event", values <= cut
    calculated = {"method": "numerical", "studentize": False, "data": study}
    less, greater = (
        sp.logrank_test(*columns, alternative=side, **calculated, **options)
        for side in ("less", "greater")
    )
    usual = sp.logrank_test(*columns, method="asymptotic", data=study, **options)
    p = min(1, 2 * less.pvalue, 2 * greater.pvalue)
    return [(values > cut).sum(), less.statistic, p, usual.pvalue]


@pytest.mark.parametrize("options", [{}, {"strata": "er", "weight": "peto"}])
def test_each_row_is_the_markers_own_test(study, options):
    study = study.astype({"m30": float})
    study.iloc[::7, [4, 5]] = study.iloc[::3, -2] = np.nan
    table = screened(study, missing="drop", **options).table
    assert table.index.tolist() == study.columns[3:].tolist()
    for name, row in table.iterrows():
        expected = alone(study, name, **options)
        assert row.iloc[:4].tolist() == pytest.approx(expected, rel=0.06)
        assert row["statistic"] == pytest.approx(expected[1])
    assert table["fdr"].tolist() == pytest.approx(
        stats.false_discovery_control(table["pvalue"])
    )
    assert table["holm"].min() == pytest.approx(min(17 * table["pvalue"].min(), 1))


def test_follow_up_is_the_same_test_on_censorings():
    rng = np.random.default_rng(2)
    time, event = rng.random(60), rng.random(60) < 0.5
    markers = rng.random((60, 20)) < 0.2
    reversed_roles = sp.screen(time, ~event, markers).table["pvalue"]
    found = sp.screen(time, event, markers).table["follow_up_pvalue"]
    np.testing.assert_allclose(found, reversed_roles, rtol=0.02)


def test_every_kind_of_table_gives_the_same(study):
    frame = study.iloc[:, 3:].astype(float)
    usual = screened(study).table.to_numpy()
    values = frame.to_numpy()
    longer = pd.concat([frame, frame.iloc[:3].rename(index="x{}".format)])
    for markers in (
        longer.sample(frac=1, random_state=1),
        frame.astype(str),
        frame.astype(pd.SparseDtype(float, 0)),
        frame.convert_dtypes(),
        values,
        values.tolist(),
        sparse.csr_matrix(values),
        sparse.coo_array(values),
    ):
        for workers in (1, 2):
            found = screened(study, markers, workers=workers).table
            np.testing.assert_allclose(found, usual, rtol=1e-9)


def test_a_table_is_never_silently_matched_by_position(study):
    genes, numbered = study.iloc[:, 3:], study.reset_index(drop=True)
    cases = [
        (study, genes.T, "markers_transposed"),
        (study, genes.to_numpy().T, "markers_transposed"),
        (study, sparse.csr_array(genes.to_numpy(float).T), "markers_transposed"),
        (numbered, pd.DataFrame(genes.to_numpy().T), "markers_transposed"),
        (study, genes.reset_index(drop=True), "no_marker_label_in_common"),
        (numbered, genes, "no_marker_label_in_common"),
        (numbered, genes.set_axis(range(1, 199)), "markers_half_labelled"),
        (numbered[:150], genes.reset_index(drop=True), "marker_numbers_differ"),
        (study, genes.iloc[[0, *range(198)]], "marker_label_repeats"),
        (study, genes.to_numpy()[1:], "markers_wrong_length"),
        (study, genes.iloc[:, [0, 0]], "markers_share_a_name"),
        (study, genes.mask(genes == genes.iloc[0, 0]), "missing_marker_values"),
        (study, ["m3"], "no_such_marker"),
        (study, [], "no_markers"),
    ]
    for data, markers, code in cases:
        with raises(code):
            screened(data, markers)
    with raises("subjects_without_markers", subjects=["P0", "P1"]):
        screened(study, genes.iloc[2:])
    with raises("no_marker_label_in_common"):
        sp.screen(study["time"].to_numpy(), study["event"].to_numpy(), genes)


def test_subjects_that_are_left_out_take_their_markers_along(study):
    genes, rest = study.iloc[:, 3:], screened(study.iloc[2:]).table
    gaps = study.assign(time=study["time"].mask(study.index == "P0"))
    both = screened(gaps, genes.drop(index="P1"), missing="drop")
    pd.testing.assert_frame_equal(both.table, rest)
    assert noted(both, "subjects_without_markers", count=1)


def test_markers_that_cannot_be_split_are_counted_and_not_adjusted_for(study):
    study = study.assign(same=1, none=np.nan, capped=np.minimum(np.arange(198), 50))
    result = screened(study, ["same", "m30", "none", "capped"], missing="drop")
    assert result.table["pvalue"].isna().tolist() == [True, False, True, True]
    assert result.table.at["m30", "holm"] == result.table.at["m30", "pvalue"]
    assert result.n_constant == 1 and noted(
        result, "constant_markers", markers=["same"]
    )
    assert noted(result, "empty_markers", markers=["none"])
    assert noted(result, "unsplit_markers", markers=["capped"])
    assert "No marker could be tested" in screened(study, ["same"]).to_html()


def test_the_best_split_is_cutpoints_test(study):
    result = screened(study, split="best", rng=1, n_resamples=199)
    for name in study.columns[3:15]:
        own = sp.cutpoint("time", "event", name, data=study, rng=1, n_resamples=199)
        found = result.table.loc[name, ["cut", "statistic", "pvalue"]].tolist()
        assert found == [own.cut, own.statistic, own.pvalue]
    (note,) = noted(result, "floor_of_best_cut", floor=0.005)
    assert note.remedies == [setting(n_resamples=340)]


def test_markers_without_ties_may_share_their_shuffles(study):
    markers = np.random.default_rng(1).random((198, 5))
    options = {"data": study, "rng": 1, "n_resamples": 999}
    table = sp.screen("time", "event", markers, split="best", **options).table
    own = [sp.cutpoint("time", "event", x, **options).pvalue for x in markers.T]
    assert table["pvalue"].tolist() == own


def test_rare_markers_make_no_false_discoveries(study):
    markers = np.random.default_rng(3).random((198, 20_000)) < 0.02
    result = screened(study, markers)
    p, usual = result.table["pvalue"].dropna(), result.table["pvalue_asymptotic"]
    assert (result.table["fdr"] <= 0.05).sum() == 0 and usual.min() < 1e-10
    assert np.mean(p < 0.01) < 0.0125


def test_the_warning_on_follow_up_speaks_only_when_it_should(study):
    assert not noted(screened(study), "unequal_follow_up")
    gene = study.columns[3]
    is_cut_short = (study[gene] > study[gene].median()) & (study["time"] > 2000)
    study.loc[is_cut_short, ["time", "event"]] = 2000, 0
    assert noted(screened(study, [gene, "m5"]), "unequal_follow_up", markers=[gene])


def test_the_outcome_among_the_markers_is_a_doubt(study):
    with warns("outcome_among_markers", markers=["time"]):
        screened(study, ["time", "m5"])


@pytest.mark.parametrize(
    "words", [("methylated", "unmethylated"), ("amplified", "non-amplified"), "ba"]
)
def test_of_two_words_the_high_one_is_named(study, words):
    result = screened(study.assign(m=np.where(study["m30"], *words)), ["m"])
    assert result.table.at["m", "n_high"] == 30
    assert noted(result, "high_values", high={"m": words[0]})


def test_figures_and_report_keep_names_as_text(study):
    name = "<b>$x^$"
    study[name] = np.where(study["m30"], "mutant", "wt")
    result = screened(study, [name, "m5"])
    assert result.table.at[name, "n_high"] == 30
    assert "<b>$" not in result.to_html()
    json.dumps(result.to_dict(), allow_nan=False)
    legend = result.plot_curves(marker=name, pvalue=True).axes[0].get_legend()
    assert [text.get_text() for text in legend.texts][0] == f"{name} = mutant"
    assert result.plot(marker="m5").render("png")
    with raises("marker_not_screened", marker="m6"):
        result.plot(marker="m6")


@pytest.mark.parametrize(
    ("low", "high"),
    [("-", "+"), ("ER-", "ER+"), ("None", "mutant"), ("-", "amplified")],
)
def test_signs_and_none_are_values_of_a_marker(study, low, high):
    is_high = study["er"] == "positive"
    data = study.assign(words=np.where(is_high, high, low), numbers=is_high)
    table = sp.screen("time", "event", ["words", "numbers"], data=data).table
    np.testing.assert_array_equal(table.loc["words"], table.loc["numbers"])
    cut = sp.cutpoint("time", "event", "words", data=data, rng=1)
    assert f"the {is_high.sum()} subjects with words = {high} " in cut.summary()


def test_a_dash_among_numbers_is_a_gap(study):
    data = study.assign(x=["-", *map(str, range(len(study) - 1))])
    table = sp.screen("time", "event", "x", data=data, missing="drop").table
    assert table.at["x", "subjects"] == len(study) - 1


def test_names_in_two_levels_or_in_an_array(study):
    names = study.columns[3:5]
    expected = sp.screen("time", "event", names, data=study).table
    assert sp.screen("time", "event", names.array, data=study).table.equals(expected)
    nested = pd.concat({"rna": study[names]}, axis=1)
    table = sp.screen("time", "event", nested, data=study).table
    assert table.equals(expected.rename(index="rna {}".format))
