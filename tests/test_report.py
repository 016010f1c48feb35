"""Names from the data stay text, in pages and in plots."""

import re
from base64 import b64decode
from xml.etree import ElementTree

import pytest

import survperm as sp
from survperm.base.notices import Note, call_of
from survperm.methods.catalogue import CATALOGUE
from survperm.results.report import as_html
from survperm.results.text.answer import Summary

NAMES = ["<script>alert('x')</script>", '$5 < dose \\frac{ $9 "对照" & {{7*7}}']


@pytest.fixture
def hostile(gastric):
    data = gastric.assign(
        treatment=gastric["treatment"].map(
            dict(zip(gastric["treatment"].unique(), NAMES))
        )
    )
    return data.set_axis(["$\\time<i>$", "<i>event", "$\\arm<i>$"], axis=1)


@pytest.mark.parametrize("test", CATALOGUE)
def test_names_stay_text(test, hostile):
    quickly = {"n_resamples": 99, "rng": 1} if CATALOGUE[test].resamples else {}
    result = CATALOGUE[test].function(*hostile.columns, data=hostile, **quickly)
    page = result.to_html()
    for html in (page, result._repr_html_()):
        assert (
            "<script" not in html
            and "<i>" not in html
            and "&lt;script&gt;" in html
            and "{{7*7}}" in html
        )
    picture = ElementTree.fromstring(b64decode(re.search(r"base64,([^\"]+)", page)[1]))
    lettering = " ".join(" ".join(picture.itertext()).split())  # names may be wrapped
    assert all(name in lettering for name in NAMES)
    assert result.plot(null=True).render("png")


def test_only_keywords_and_remedies_are_set_as_code():
    kidney = sp.load_dataset("kidney").replace({"surgical": "`weight` arm"})
    result = sp.logrank_test("time", "event", "placement", data=kidney, n_resamples=9)
    for text in (result.summary(details=True), result._repr_html_(), result.to_html()):
        assert "in the `weight` arm" in " ".join(text.split())
    code = re.findall("<code>(.*?)</code>", result._repr_html_())
    assert "resampling=&#34;ip_t&#34;" in code and "weight" not in code


def test_a_backtick_in_a_remedys_value_stays():
    note = Note("example", "{rows:Use}.", rows=call_of("prepare", where={"`a`": 1}))
    html = as_html(Summary("Title", [], {}, [], [note]))
    assert "Use <code>prepare(data, where={&#39;`a`&#39;: 1})</code>." in html


def test_the_report_is_complete_and_self_contained(gastric, tmp_path):
    sp.compare("time", "event", "treatment", data=gastric, rng=12345).to_html(
        tmp_path / "report.html"
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"(src|href)=\"(?!data:)|https?://", page)
    for part in [
        "seed was 12345",
        f"survperm {sp.__version__}",
        "confidence interval",
        "Wang R, Lagakos SW",
        "Outside the combination",
        "median",
    ]:
        assert part in page
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_the_numbers_at_risk(gastric):
    ax = (
        sp.logrank_test("time", "event", "treatment", data=gastric, n_resamples=9)
        .plot_curves()
        .axes[0]
    )
    shown = [
        (text.get_position()[0], int(text.get_text()))
        for text in ax.texts
        if text.get_text().isdigit()
    ]
    ticks = sorted({t for t, _ in shown})
    assert len(ticks) > 3 and shown == [
        (t, (rows["time"] >= t).sum())
        for _, rows in gastric.groupby("treatment")
        for t in ticks
    ]
