"""An answer is short, points one way, and claims no more than the data show."""

import html
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from expect import noted
from scipy.stats import expon, norm, uniform

import survperm as sp
from survperm.app.cli import main
from survperm.methods.catalogue import CATALOGUE
from survperm.results.report import as_plain
from survperm.results.text.answer import results_paragraph
from survperm.results.text.wording import figures, ratio_figures, share_figures

COLUMNS = "time", "event", "group"
STUDIES = ["gastric", "pbc", "kidney", "breast", "ovarian"]
NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


def run(name, data, group=None, **options):
    if isinstance(data, str):
        data = sp.load_dataset(data)
    if CATALOGUE[name].resamples:
        options = {"n_resamples": 199, "rng": 1} | options
    if name == "time_ratio":
        options = {"n_imputations": 10} | options
    group = group or data.attrs.get("group", "group")
    return CATALOGUE[name].function("time", "event", group, data=data, **options)


usual = cache(run)


def flat(text):
    return " ".join(text.split())


def short(result):
    return flat(result.summary())


def visible(page):
    return flat(html.unescape(re.sub(r"</?code>", "`", page))).replace("`", "")


def for_a_paper(result):
    return results_paragraph(result._summary())


def label(result):
    return result._figure_pvalue()


def numbers(text):
    return [float(found.replace(",", "")) for found in re.findall(NUMBER, text)]


def table_of(result):
    return result._summary().tables[""]


# The form


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.parametrize("name", CATALOGUE)
def test_an_answer_fits_on_one_screen(name, study):
    summary = usual(name, study)._summary()
    # So few resamples are not the default, and their note is no part of the answer.
    notes = [note for note in summary.notes if note.code != "borderline_pvalue"]
    text = as_plain(summary._replace(notes=notes))
    assert len(text.splitlines()) <= 18 and len(text.split()) <= 180, text
    _, verdict, table, *_ = text.split("\n\n")
    assert re.search(r"there is (strong |no clear )?evidence", flat(verdict), re.I)
    assert all(line.startswith("  ") for line in table.splitlines())


@pytest.mark.parametrize("name", ["logrank", "compare", "pairwise", "hazard_ratio"])
def test_a_warning_stands_before_the_verdict_and_that_before_the_table(name, gastric):
    with pytest.warns(sp.DataWarning):
        result = run(name, gastric.assign(patient=np.arange(90) // 2))
    text, page = result.summary(), result._repr_html_()
    assert text.index("Warning:") < text.index("evidence") < text.index("\n\n  ")
    assert page.index("Warning:") < page.index("evidence") < page.index("<table")


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_details_keep_every_note(name):
    for study in ("kidney", "breast"):
        result = usual(name, study)
        whole = flat(result.summary(details=True))
        assert whole.startswith(short(result).split(" More: ")[0])
        assert all(flat(note).replace("≤", "<=") in whole for note in result.notes)
        assert all(flat(text) in whole for text in result._summary().details.tables)


def test_the_report_unfolds_what_a_notebook_folds():
    result = usual("compare", "gastric")
    report, (above, folded) = result.to_html(), result._repr_html_().split("<details>")
    tables = result._summary().details.tables
    assert "<details" not in report and above.count("<table") == 1
    assert folded.count("<table") == len(tables) == report.count("<table") - 1 > 1
    assert result.notes
    for text in [*result.notes, *tables]:
        assert visible(text) in visible(report)
        assert visible(text) in visible(above + folded)


def test_the_first_run_names_the_papers_tests(capsys):
    assert main(["--dataset", "gastric", "--seed", "1"]) == 0
    answer = capsys.readouterr().out
    assert "W_T" in answer and "CASANOVA" in answer
    assert len(answer.splitlines()) <= 18 and len(answer.split()) <= 180


def test_a_mean_that_rests_on_one_subject_is_left_to_the_details():
    result = usual("compare", "gastric")
    for text in (short(result), for_a_paper(result)):
        assert not re.search("mean|RMST|horizon", text)
    assert "the mean survival was" in flat(result.summary(details=True))
    assert noted(result, "few_at_horizon")


def test_a_group_is_called_by_its_name(gastric):
    arms = {"chemotherapy": "Lev+5FU", "chemotherapy + radiation": "Obs"}
    data = gastric.assign(rx=gastric["treatment"].map(arms))
    result = run("compare", data, "rx")
    for text in (short(result), for_a_paper(result)):
        assert "in the Lev+5FU group" in text and "rx =" not in text
    assert "the group with edema = no" in short(usual("logrank", "pbc"))


# Digits


@pytest.mark.parametrize(
    ("form", "values", "text"),
    [
        (figures, (-3.311, -349.7, 343.1), "-3 (-350 to 343)"),
        (figures, (11.52, 0.03, 24.6), "12 (0.03 to 25)"),
        (figures, (1.2345, 1.1111, 1.3579), "1.23 (1.11 to 1.36)"),
        (figures, (-0.2, -30.4, 30.0), "0 (-30 to 30)"),
        (figures, (3584, 3222, 4191), "3,584 (3,222 to 4,191)"),
        (ratio_figures, (1.114, 0.721, 1.718), "1.11 (0.72 to 1.72)"),
        (ratio_figures, (2.4, 1.0004, np.inf), "2.40 (1.0004 to ∞)"),
        (ratio_figures, (0.5, 0.25, 0.9996), "0.50 (0.25 to 0.9996)"),
        (share_figures, (0.9, 0.7, 0.999), "90% (70% to 99.9%)"),
    ],
)
def test_the_digits_follow_the_interval(form, values, text):
    assert str(form(*values)) == text


@pytest.mark.parametrize(
    ("form", "scale"), [(figures, np.positive), (ratio_figures, np.exp)]
)
def test_rounding_never_moves_an_end_onto_or_past_no_effect(form, scale):
    rng = np.random.default_rng(1)
    for _ in range(1000):
        near = rng.choice([-1, 0, 1]) * 10 ** rng.uniform(-11, 0)
        far = near + rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 1.3)
        low, high = scale(sorted([near, far]))
        shown = form(scale((near + far) / 2), low, high)
        for value, text in [(low, shown.low), (high, shown.high)]:
            printed = float(text.replace(",", ""))
            assert np.sign(printed - scale(0)) == np.sign(value - scale(0)), shown


# One direction

SCALES = {"fast": 100, "medium": 300, "slow": 900}


def lives(*names):
    """Groups whose lives are in the proportions of `SCALES`, without any noise."""
    unit = expon.ppf((np.arange(40) + 0.5) / 40)
    times = [SCALES[name] * unit for name in names]
    frame = {"time": np.concatenate(times), "group": np.repeat(names, 40)}
    return pd.DataFrame(frame).assign(event=1)


@pytest.mark.parametrize("reference", [None, "slow"])
@pytest.mark.parametrize("name", [name for name in CATALOGUE if name != "gray"])
def test_every_effect_is_that_of_the_other_group(name, reference):
    result = run(name, lives("fast", "slow"), reference=reference)
    other, base = ("fast", "slow") if reference == "slow" else ("slow", "fast")
    whole, gains = flat(result.summary(details=True)), other == "slow"

    heading, column = next(
        (heading, column)
        for heading, column in table_of(result).items()
        if re.match("hazard ratio|time ratio|difference", heading)
    )
    (effect,) = column[column != "reference"].items()
    assert effect[0] in (other, f"{other} vs {base}", "event")
    limit = 0 if heading.startswith("difference") else 1
    is_above = gains != heading.startswith("hazard")
    assert all((value > limit) == is_above for value in numbers(effect[1]))

    for pattern, limit, is_above in [
        (f"hazard ratio of the (\\w+) group .*? (?:was|at) ({NUMBER})", 1, not gains),
        (f"Times in the (\\w+) group are estimated to be ({NUMBER})", 1, gains),
        (
            f"was {NUMBER} in the (\\w+) group and .*? difference of ({NUMBER})",
            0,
            gains,
        ),
    ]:
        for group, value in re.findall(pattern, whole):
            assert group == other and (numbers(value)[0] > limit) == is_above


@pytest.mark.parametrize("reference", [None, *SCALES])
def test_each_pair_is_named_as_its_ratio_points(reference):
    table = table_of(run("pairwise", lives(*SCALES), reference=reference))
    assert len(table) == (2 if reference else 3)
    for pair, text in table.iloc[:, 0].items():
        other, base = pair.split(" vs ")
        _, low, high = numbers(text)
        assert low < SCALES[base] / SCALES[other] < high
        assert base == reference if reference else SCALES[other] > SCALES[base]


@pytest.mark.parametrize("reference", [None, *SCALES])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_one_sided_pairs_reject_where_their_sentence_is_true(alternative, reference):
    options = {"alternative": alternative, "reference": reference}
    result = run("pairwise", lives(*SCALES), test="rmst", **options)
    (asked,) = re.findall(r"mean is (higher|lower) in a than in b", short(result))
    for pair, p in table_of(result)["p"].items():
        a, b = pair.split(" vs ")
        assert (numbers(p)[0] <= 0.05) == (
            (SCALES[a] > SCALES[b]) == (asked == "higher")
        )


# Answers that could mislead


@pytest.mark.parametrize("seed", range(3))
def test_npc_does_not_pass_unequal_follow_up_off_as_survival(seed):
    follow_up = [uniform(24, 36), uniform(6, 24)]
    data = sp.Scenario(150, expon(scale=24), follow_up).sample(seed)
    by_time = run("npc", data, censoring="independent")
    assert by_time.summary().split("\n\n")[1].startswith("Follow-up differs")
    for text in (flat(by_time.summary(details=True)), for_a_paper(by_time)):
        assert not re.search(r"differ clearly|between \d|higher|longer", text)
    assert "follow-up differs" in label(by_time)

    by_role = run("npc", data)
    assert "Subjects are censored more in group 2." in short(by_role)
    assert re.search("p for survival .* and p for censoring", label(by_role))


def test_casanova_says_what_it_used_and_on_what_scale():
    data = pd.read_csv(Path(__file__).with_name("tables") / "lifespan_factorial.csv")
    result = sp.casanova_test(
        "days", "dead", "genotype * diet", data=data, n_resamples=999, rng=1
    )
    cells = data.groupby(["genotype", "diet"])["days"]
    assert cells.max().min() == 637
    assert noted(result, "events_unused", last_time=637, merge=None)
    assert "up to 637 days" in short(result)
    assert "genotype and diet, on the scale of additive hazards" in short(result)
    table = table_of(result)
    medians = [numbers(text)[0] for text in table["median days (95% CI)"]]
    assert medians == pytest.approx(list(cells.median()), abs=0.5)
    assert "hazard ratio (95% CI)" in table


def test_casanova_says_when_the_logrank_weight_alone_sees_more():
    data = lives("fast", "medium")
    for factor, is_missed in [(0.54, True), (1, False)]:
        closer = data["time"] * np.where(data["group"] == "medium", factor, 1)
        both, alone = (
            run("casanova", data.assign(time=closer), n_resamples=999, **options)
            for options in ({}, {"weights": ["logrank"]})
        )
        assert (alone.pvalue <= 0.05 < both.pvalue) == is_missed
        assert ("The log-rank weight alone sees" in short(both)) == is_missed


@pytest.mark.parametrize(
    "name", ["wt", "casanova", "partitioned", "maxcombo", "renyi", "two_stage"]
)
@pytest.mark.parametrize(
    ("study", "ahead"),
    [
        ("gastric", "higher in the chemotherapy group at first, and the gap closes"),
        ("pbc", "edema = no lived longer"),
    ],
)
def test_a_test_of_any_difference_says_who_is_ahead_as_compare_does(name, study, ahead):
    assert ahead in short(usual("compare", study))
    assert ahead in short(usual(name, study))
    assert "component" not in short(usual(name, study))


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"method": "asymptotic"}, "Log-rank test, p "),
        ({}, "Log-rank test, permutation p "),
        ({"resampling": "ip_t"}, "resampled (IP_T) p "),
        ({"strata": "celltype"}, "stratified by celltype, permutation p "),
        ({"alternative": "less"}, "one-sided permutation p "),
    ],
)
def test_a_figure_says_how_its_pvalue_was_found(options, parts, veteran):
    result = run("logrank", veteran, "treatment", **options)
    assert parts in label(result)
    if "strata" in options:
        figure = result.plot_curves(pvalue=True)
        drawn = [text.get_text() for text in figure.findobj(is_text)]
        assert label(result) in flat(" ".join(drawn))


def is_text(artist):
    return hasattr(artist, "get_text")


@pytest.mark.parametrize("reference", ["no", "yes"])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_a_one_sided_answer_has_a_one_sided_interval(alternative, reference):
    both = run("hazard_ratio", "pbc", reference=reference).table.iloc[0]
    error = np.log(both["high"] / both["low"]) / (2 * norm.ppf(0.975))
    reach = np.exp(norm.ppf(0.95) * error)

    result = run("logrank", "pbc", alternative=alternative, reference=reference)
    (text,) = set(table_of(result)["hazard ratio (one-sided 95% CI)"]) - {"reference"}
    # "greater" asks if the first group, "no", lives longer.
    if (alternative == "greater") == (reference == "no"):
        expected = [both["estimate"], both["estimate"] / reach]
        assert text.endswith("to ∞)")
    else:
        expected = [both["estimate"], 0, both["estimate"] * reach]
    assert numbers(text) == pytest.approx(expected, abs=0.005)
    assert "one-sided p" in short(result) and "one-sided 95% CI" in for_a_paper(result)


@pytest.mark.parametrize("name", ["maxcombo", "renyi", "rmst", "ip", "time_ratio"])
def test_every_one_sided_answer_says_so(name):
    result = run(name, "ovarian", alternative="less")
    assert "one-sided p" in short(result)
    assert "(one-sided 95% CI)" in table_of(result).columns[-1]


@pytest.mark.parametrize("name", ["hazard_ratio", "logrank", "compare", "pairwise"])
def test_a_ratio_that_is_not_estimable_has_no_size(name):
    data = pd.DataFrame({"time": range(1, 13), "event": [0] * 6 + [1] * 6})
    result = run(name, data.assign(group=np.repeat(["early", "late"], 6)))
    whole = flat(result.summary(details=True))
    assert "not estimable" in short(result)
    assert not re.search(
        r"\bnan\b|longer|higher|poor summary|ratio [^.]* was \d", whole
    )


def test_gray_gives_each_incidence_as_a_number():
    outcomes = ["relapse"] * 3 + ["death"] * 7 + ["relapse"] * 6 + ["death"] * 4
    data = pd.DataFrame({"time": [*range(1, 11)] * 2, "event": outcomes})
    data["group"] = np.repeat(["drug", "placebo"], 10)
    result = run("gray", data, event_value="relapse", competing="death")
    shares = table_of(result).iloc[:, -1]
    (time, *_) = numbers(shares.name)
    relapsed = (data["event"] == "relapse") & (data["time"] <= time)
    by_hand = 100 * relapsed.groupby(data["group"]).mean()
    assert [numbers(text)[0] for text in shares] == pytest.approx(list(by_hand))
    assert f"{shares['drug']} in the drug group" in for_a_paper(result)


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize(
    ("event", "group"),
    [([0] * 8, list("ABABABAB")), ([1, 1, 0, 1, 1, 1, 0, 1], list("AAABAAAA"))],
    ids=["no events", "a group of one"],
)
@pytest.mark.parametrize("name", CATALOGUE)
def test_a_study_that_shows_nothing_still_has_an_answer(name, event, group):
    data = pd.DataFrame({"time": range(1, 9), "event": event, "group": group})
    result = run(name, data)
    for text in (result.summary(details=True), result._repr_html_()):
        assert not re.search(r"\b(nan|None|inf)\b", text)
    assert result.to_dict()["summary"] and for_a_paper(result)


@pytest.mark.parametrize("is_follow_up_equal", [True, False])
def test_the_calculated_pvalue_is_offered_only_with_equal_follow_up(is_follow_up_equal):
    times = np.arange(1.0, 41)
    events = (times % 2 == 0) | is_follow_up_equal
    result = sp.logrank_test(
        np.r_[times, times + 30],
        np.r_[events, np.ones(40, bool)],
        np.repeat(["early", "late"], 40),
        n_resamples=99,
        rng=1,
    )
    (note,) = noted(result, "pvalue_at_floor")
    assert bool(noted(result, "unequal_follow_up")) != is_follow_up_equal
    assert bool(note.remedies) == is_follow_up_equal
