"""Data that look misread raise one warning, and ordinary data raise none."""

import re
import shutil
import subprocess
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from expect import has, raises, warns
from scipy.stats import chi2

import survperm as sp
from survperm.base.errors import DataWarning, without_data_warnings
from survperm.inputs.datasets import DATASETS
from survperm.inputs.doubts.layouts import layout_advice
from survperm.inputs.history import History, record_history
from survperm.inputs.reading import make_sample
from survperm.inputs.roles import ROLES, Role

TABLES = Path(__file__).with_name("tables")
USUAL = ("time", "event", "arm")


def table(name):
    path = TABLES / name
    return pd.read_csv(path, sep="\t") if name.endswith("tsv") else sp.read_table(path)


def trial(**columns):
    """Ordinary data in two arms, with further `columns`."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "time": rng.permutation(40) * 7 + 3,
            "event": (np.arange(40) % 3 > 0).astype(int),
            "arm": np.repeat(["A", "B"], 20),
        }
    ).assign(**columns)


def analyse(data, columns=USUAL, **options):
    return sp.logrank_test(*columns, data=data, method="asymptotic", **options)


def doubts(data, columns=USUAL, **options):
    """The warnings of a call, which must be those of its result and point here."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = analyse(data, columns, **options)
    messages = [str(warning.message) for warning in caught]
    assert messages == result.to_dict()["warnings"]
    assert all(w.category is DataWarning and w.filename == __file__ for w in caught)
    return [warning.message.notice for warning in caught]


def refusal(data, columns=USUAL, **options):
    with pytest.raises(sp.InputError) as caught:
        analyse(data, columns, **options)
    return caught.value.notice


def advised(notice):
    """The keywords of `prepare` or `read_table` that `notice` advises."""
    remedy, *_ = [remedy for remedy in notice.remedies if remedy.function]
    return remedy.settings


def settings(notice):
    """The names of all the keywords for which `notice` advises a value."""
    return {keyword for remedy in notice.remedies for keyword in remedy.settings}


def says(notice, code, **facts):
    return has(notice, code, facts)


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("name", "columns", "options", "keywords"),
    [
        ("repeated_subjects.csv", USUAL, {}, {"subject": "case_id"}),
        (
            "adtte_two_params.csv",
            ("AVAL", "CNSR", "ARM"),
            {"event_value": 0},
            {"where": {"PARAMCD": "OS"}, "event_value": 0},
        ),
        ("na_strata.csv", USUAL, {"strata": "site"}, {"na_values": {"site": ["NA"]}}),
        ("frequency_rows.csv", USUAL, {}, {"count": "n"}),
        (
            "daily_counts.csv",
            ("day", "dead", "group"),
            {},
            {"counts": ["dead", "censored"]},
        ),
        (
            "lifespan_counts.csv",
            ("day", "dead", "strain"),
            {"event_value": 1},
            {"counts": ["dead", "censored"]},
        ),
    ],
)
def test_misread_tables_are_advised_the_right_call(name, columns, options, keywords):
    (notice,) = doubts(table(name), columns, **options)
    assert keywords.items() <= advised(notice).items()


# Repeated subjects


@pytest.mark.parametrize(
    "name",
    [
        "id",
        "Patient ID",
        "SUBJID",
        "cases.submitter_id",
        "bcr_patient_barcode",
        "Kennung",
    ],
)
def test_copied_rows(name):
    once = trial()
    once.insert(0, name, [f"P-{i}" for i in range(40)])
    twice = pd.concat([once.assign(drug="x"), once[::3].assign(drug="y")])
    (notice,) = doubts(twice.assign(treatment_id=range(len(twice))))
    assert says(notice, "repeated_subjects", rows=54, subjects=40, telling="drug")
    assert advised(notice)["subject"] == name


@pytest.mark.parametrize(
    ("name", "position"),
    [
        *[(name, 3) for name in ["patnum", "eid", "SEQN", "RID", "Ear tag", "randno"]],
        ("Tier", 0),
    ],
)
def test_copies_under_other_names(name, position):
    once = trial()
    once.insert(position, name, range(1001, 1041))
    assert doubts(once) == []
    twice = pd.concat([once.assign(drug="x"), once.assign(drug="y")])
    (notice,) = doubts(twice)
    assert analyse(sp.prepare(twice, **advised(notice))).pvalue == analyse(once).pvalue
    (notice,) = doubts(sp.prepare(twice))
    assert advised(notice) == {"subject": name} and not notice.remedies[0].is_whole_call


@pytest.mark.parametrize(
    "first",
    [
        {"age": np.arange(40) // 2 + 50},
        {"entry": np.arange(40) // 2, "time": 90 - np.arange(40) // 2, "event": 1},
        {"tankid": np.arange(40) // 2, "time": np.arange(40) // 2 * 7 % 20, "event": 1},
        {"steroid": np.arange(40) % 2},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_other_first_columns_are_quiet(first):
    data = trial(**first)
    assert doubts(data[list(dict.fromkeys([*first, *USUAL]))]) == []


def test_one_subject_entered_twice():
    (notice,) = doubts(trial(patient=[0, *range(39)]))
    assert says(notice, "repeated_subjects", rows=40, subjects=39)


def test_endpoints_as_strata_are_still_repeats():
    data = table("adtte_two_params.csv")
    assert doubts(data, ("AVAL", "CNSR", "ARM"), event_value=0, strata="PARAMCD")


def test_expanded_counts_may_repeat():
    data = table("repeated_subjects.csv")
    record_history(data, History(expanded=True))
    assert doubts(data) == []


@pytest.mark.parametrize(
    "columns",
    [
        {"animal": np.tile(np.arange(1, 21), 2)},
        {"id": np.tile(np.arange(1, 11), 4), "sex": np.tile(np.repeat([*"fm"], 10), 2)},
        {"mouse": np.arange(40) // 2, "cage": np.arange(40) % 2},
        {"site_id": np.arange(40) // 4},
        {"cage_id": np.arange(40) // 4, "litter": np.arange(40) // 2},
        {"surgeon_id": np.arange(40) // 4},
        {"id": range(40), "case_id": np.arange(40) // 2},
        {"case": np.arange(40) % 2, "animal": ["cat", "dog", "rat", "pig"] * 10},
        {"patient_age": np.arange(40) // 2},
        {"id": [None] * 5 + ["NA"] * 5 + list(range(30))},
        {"id": [[i] for i in range(40)]},
        {"N": np.arange(40) % 4},
        {"N": np.arange(40) % 3 + 1},
        {"N": np.arange(40) % 13},
        {"t": 2, "n": np.arange(40) % 3 + 1, "m": 0},
        {"nodes": np.arange(40) % 9 + 1, "n_lesions": np.arange(40) % 5 + 1},
        {"weight": np.arange(40) % 9 + 20, "time": np.arange(40) % 20},
        {"count": np.arange(40) * 9 + 150},
        {"censored": lambda data: 1 - data["event"]},
        {"lost": np.arange(40) % 9 == 0, "censor_day": np.arange(40)},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_ordinary_columns_are_quiet(columns):
    assert doubts(trial(**columns)) == []


def test_pairs_are_quiet():
    pairs = trial(patient=np.tile(np.arange(20), 2))
    assert doubts(pairs) == doubts(pairs, strata="patient") == []
    matched = trial(case_id=np.arange(40) % 10)
    assert doubts(matched, strata="case_id") == []


def test_the_columns_of_a_further_role_are_meant_to_repeat(monkeypatch):
    role = Role("toy", "Toy", "A toy.", read=lambda columns: columns[0].to_numpy())
    monkeypatch.setitem(ROLES, "toy", role)
    data = trial(patient=[np.nan, *np.arange(1, 40) // 2])
    with warns("repeated_subjects", column="patient"):
        make_sample(*USUAL, data)
    with raises("missing_values", columns=["patient"]):
        make_sample(*USUAL, data, toy="patient")
    sample = make_sample(*USUAL, data, missing="drop", toy="patient")
    assert codes(sample.notices) == ["rows_left_out"]
    assert len(sample.further["toy"].values) == 39


@pytest.mark.parametrize("name", DATASETS)
def test_the_example_data_are_quiet(name):
    data = sp.load_dataset(name)
    for group in data.columns.drop(["time", "event"]):
        if data[group].nunique() <= 10:
            assert doubts(data, ("time", "event", group)) == []
        else:
            outcomes = make_sample("time", "event", group, data, makes_groups=False)
            assert outcomes.notices_of("warning") == []


R_TABLES = (
    "lung rats nwtco flchain mgus2 gbsg rotterdam nafld1 diabetic colon cgd heart"
)
R_SCRIPT = """
library(survival)
for (name in commandArgs(TRUE))
  write.csv(get(name), paste0(name, '.csv'), row.names = FALSE)
last <- subset(heart, !duplicated(id, fromLast = TRUE))
late <- transform(subset(last, stop > 30), early = transplant == 1 & start <= 30)
chisq <- data.frame(
  last_stretch = survdiff(Surv(stop, event) ~ surgery, last)$chisq,
  landmark = survdiff(Surv(stop, event) ~ early, late)$chisq,
  first_event = survdiff(Surv(tstop, status) ~ treat, subset(cgd, enum == 1))$chisq
)
write.csv(chisq, 'survdiff.csv', row.names = FALSE)
"""


@pytest.fixture(scope="module")
def r_tables(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    folder = tmp_path_factory.mktemp("survival")
    (folder / "tables.R").write_text(R_SCRIPT)
    subprocess.run(["Rscript", "tables.R", *R_TABLES.split()], cwd=folder, check=True)
    return lambda name: pd.read_csv(folder / f"{name}.csv")


@pytest.mark.parametrize(
    ("name", "columns", "telling"),
    [
        ("lung", "time status ph.ecog", None),
        ("rats", "time status rx", None),
        ("nwtco", "edrel rel histol", None),
        ("flchain", "futime death sex", None),
        ("mgus2", "futime death sex", None),
        ("gbsg", "rfstime status hormon", None),
        ("rotterdam", "dtime death size", None),
        ("nafld1", "futime status male", None),
        ("diabetic", "time status trt", None),
        ("colon", "time status rx", {"etype": 1}),
        ("cgd", "tstop status treat", {"tstart": 0}),
    ],
)
def test_the_data_of_r(r_tables, name, columns, telling):
    data, columns = r_tables(name), columns.split()
    found = doubts(data, columns, event_value=data[columns[1]].max(), missing="drop")
    expected = [telling] if telling else []
    assert [advised(notice)["where"] for notice in found] == expected


# Stretches of one follow-up


def survdiff(r_tables, name):
    return pytest.approx(chi2.sf(r_tables("survdiff")[name][0], 1), rel=1e-5)


@pytest.mark.parametrize(
    "names", [("start", "stop"), ("time1", "time2"), ("entry", "futime")]
)
def test_the_last_stretch_gives_the_right_answer(r_tables, names):
    data = r_tables("heart").rename(columns=dict(zip(["start", "stop"], names)))
    data, columns = data.sample(frac=1, random_state=1), (names[1], "event", "surgery")
    (notice,) = doubts(data, columns)
    assert says(notice, "follow_up_in_stretches", rows=172, subjects=103)
    assert not notice.remedies
    last = eval(re.search(r"`(data\..*)`", str(notice))[1], {"data": data})
    assert doubts(last, columns) == []
    assert analyse(last, columns).pvalue == survdiff(r_tables, "last_stretch")


def test_a_group_that_changes_needs_a_landmark(r_tables):
    data = r_tables("heart")
    (notice,) = doubts(data, ("stop", "event", "transplant"))
    assert says(notice, "group_changes_over_time") and not notice.remedies
    at_day_30 = data[data["start"] <= 30].groupby("id")["transplant"].last()
    last = data.groupby("id").last().assign(arm=at_day_30)
    survivors = sp.prepare(last, time="stop", landmark=30)
    assert doubts(survivors) == []
    assert analyse(survivors).pvalue == survdiff(r_tables, "landmark")


def test_events_that_recur_are_advised_the_first(r_tables):
    data = r_tables("cgd")
    (notice,) = doubts(data, ("tstop", "status", "treat"))
    assert says(notice, "recurrent_events", start="tstart", stop="tstop")
    first = sp.prepare(data, **advised(notice))
    right = survdiff(r_tables, "first_event")
    assert analyse(first, ("time", "event", "treat")).pvalue == right


def test_stretches_between_dates(r_tables):
    data = r_tables("heart")
    for name in ["start", "stop"]:
        data[name] = pd.Timestamp("1970-01-01") + pd.to_timedelta(data[name], "D")
    data = sp.prepare(data, start="start", end="stop")
    (notice,) = doubts(data, ("time", "event", "surgery"))
    assert says(notice, "follow_up_in_stretches", stop_is_the_time=False)


def test_starts_that_do_not_chain_are_quiet():
    numbered = trial(animal=np.tile(np.arange(20), 2))
    assert doubts(numbered.assign(start=0)) == []
    assert doubts(numbered.assign(start=numbered["time"] // 2)) == []


# Counts


@pytest.mark.parametrize(
    "name",
    [
        "N",
        "Freq",
        "count",
        "No. of patients",
        "weight",
        "Quantity",
        "qty",
        "Number in State",
    ],
)
def test_names_of_a_count(name):
    (notice,) = doubts(table("frequency_rows.csv").rename(columns={"n": name}))
    assert advised(notice)["count"] == name


@pytest.mark.parametrize(
    "pair", [("dead", "censored"), ("n.event", "n.censor"), ("# Deaths", "# Lost")]
)
@pytest.mark.parametrize("zero", [0, np.nan])
def test_lifespan_counts_are_never_advised_event_value(pair, zero):
    data = table("lifespan_counts.csv").set_axis(["day", "strain", *pair], axis=1)
    notice = refusal(data.replace(0, zero), ("day", pair[0], "strain"))
    assert advised(notice) == {"time": "day", "counts": list(pair)}
    assert says(notice, "table_of_counts") and len(notice.remedies) == 1


def test_deaths_without_a_column_of_censorings():
    data = table("lifespan_counts.csv").drop(columns="censored")
    for notice in [
        refusal(data, ("day", "dead", "strain")),
        refusal(None, (data["day"], data["dead"], data["strain"])),
    ]:
        assert advised(notice) == {"time": "day", "event": True, "count": "dead"}
        assert says(notice, "table_of_counts") and "event_value" not in settings(notice)


def test_prepared_columns_named_like_counts_are_quiet():
    data = trial()
    ends = data.assign(
        death=data["time"].where(data["event"] == 1),
        lost=data["time"].where(data["event"] == 0),
    )[["death", "lost", "arm"]]
    assert doubts(sp.prepare(ends, time=["death", "lost"])) == []
    assert doubts(sp.prepare(ends, time=["death", "lost"], landmark=20)) == []
    assert doubts(sp.prepare(trial(events=np.arange(40) % 5))) == []


def test_counts_of_events_under_an_unknown_name():
    data = table("daily_counts.csv").rename(columns={"dead": "tot"})
    data = sp.prepare(data, time="day", event="tot")
    (notice,) = doubts(data, ("time", "event", "group"))
    assert says(notice, "table_of_counts", censored="censored")
    assert "events" not in notice.facts and not notice.remedies


def test_counts_in_a_column_that_prepare_renamed():
    data = table("lifespan_counts.csv").rename(columns={"dead": "event"})
    data = sp.prepare(data, time="day", event=True)
    (notice,) = doubts(data, ("time", "event", "strain"))
    assert advised(notice) == {"counts": ["event", "censored"]}
    assert layout_advice(data).remedies == notice.remedies


# Labels


def labelled(common, rare):
    return trial(arm=["other"] * 20 + [common] * 19 + [rare])


def test_a_slip_is_not_called_valid():
    columns = ("months", "status", "arm")
    with warns("label_slip", column="arm", slips=[["Placebo.", "Placebo"]], rows=1):
        result = analyse(table("label_period.csv"), columns)
    assert "can still be run" not in result.summary()


@pytest.mark.parametrize(
    "pair",
    [
        ("Placebo", "Placbo"),
        ("Placebo", "Palcebo"),
        ("Placebo", "lacebo"),
        ("CONTROL", "CONTROLL"),
        ("Drug A", "Drug-A"),
        ("Drug 10 mg", "Drug 10mg"),
        ("female", "femal"),
        ("B", "B,"),
        ("Stage II", "Stage ll"),
        ("Stage II", "Stage 11"),
        ("Stage ll", "Stage II"),
        ("IIIA", "IlIA"),
        ("Stage IV", "stage 1V"),
        ("IDHmutant", "IDHmutnat"),
    ],
)
def test_slips(pair):
    data = labelled(*pair).assign(half=[0, 1] * 20)
    assert codes(doubts(data)) == ["label_slip"]
    assert codes(doubts(data, ("time", "event", ["half", "arm"]))) == ["label_slip"]
    assert codes(doubts(data, ("time", "event", "half"), strata="arm")) == [
        "label_slip"
    ]


@pytest.mark.parametrize(
    "pair",
    [
        ("dose 10", "dose 100"),
        ("1.5 mg", "15 mg"),
        ("Arm A", "Arm B"),
        ("GroupA", "GroupB"),
        ("male", "female"),
        ("ER+", "ER-"),
        ("HER2", "HER2-"),
        ("+/+", "+/-"),
        ("<65", ">65"),
        ("treated", "untreated"),
        ("typical", "atypical"),
        ("T1a", "T1b"),
        ("Stage II", "Stage III"),
        ("Stage IIIA", "Stage IIIB"),
        ("KIRC", "KIRP"),
        ("IDHwt", "IDHmt"),
        ("KRASwt", "KRASmut"),
        ("KRASWT", "KRASMT"),
        ("KRASmut", "NRASmut"),
        ("BRAFm", "BRAFi"),
        ("BRAFm", "BRAF"),
        ("Arm I", "Arm L"),
        ("Stage I", "Stage 11"),
        ("drug", "Unknown"),
        ("drug", "Blank"),
        ("#1", "#2"),
        ("CHOP", "RCHOP"),
        ("drug", "None"),
        ("+", "-"),
        ("EU", "NA"),
    ],
)
def test_labels_that_are_meant(pair):
    assert doubts(labelled(*pair)) == doubts(labelled(*reversed(pair))) == []


@pytest.mark.parametrize("mark", ["NA", "n/a", ".", "?", "-", "[Not Available]"])
def test_a_missing_mark_as_a_group(mark):
    (notice,) = doubts(labelled("drug", mark))
    assert advised(notice) == {"na_values": {"arm": [mark]}}


@pytest.mark.parametrize(
    "mark", ["Blank(s)", "not reported", "#REF!", "#DIV/0!", "#NAME?", "Err:502"]
)
def test_phrases_and_errors_as_labels(mark, tmp_path):
    data, path = labelled("drug", mark).assign(half=[0, 1] * 20), tmp_path / "a.csv"
    (notice,) = doubts(data, ("time", "event", "half"), strata="arm")
    assert says(notice, "missing_mark_as_label", kind="stratum")
    data.to_csv(path, index=False)
    (notice,) = doubts(sp.read_table(path))
    result = analyse(sp.read_table(path, **advised(notice)), missing="drop")
    assert result.pvalue == analyse(data[:-1]).pvalue


def test_the_dashes_of_a_registry_are_missing():
    data = table("dashes_in_group.tsv")
    assert says(refusal(data), "missing_values", rows=4)
    result = analyse(data, missing="drop")
    assert result.groups["subjects"].sum() == 26
    assert result.pvalue == pytest.approx(0.0122, abs=5e-5)


def test_order_is_not_advised_to_list_or_lose_a_slip():
    notice = refusal(labelled("drug", "drug."), order=["drug", "other"])
    assert says(notice, "order_not_the_groups", slips=["drug."]) and not notice.remedies
    notice = refusal(labelled("drug", "sham"), order=["drug", "other"])
    assert set(advised(notice)["where"]["arm"]) == {"drug", "other"}


# Scores and times


def test_scores_in_alphabetical_order():
    data, doses = table("dose_levels.csv"), ["low", "medium", "high"]
    (notice,) = doubts(data, scores=[1, 2, 3])
    assert says(notice, "scores_in_alphabetical_order")
    assert notice.facts["scores"] == {"high": 1, "low": 2, "medium": 3}
    assert doubts(data.astype({"arm": "category"}), scores=[1, 2, 3])
    assert doubts(data, scores={"low": 1, "medium": 2, "high": 3}) == []
    assert doubts(data, scores=[3, 1, 2], order=sorted(doses)) == []
    result = analyse(data, scores=[1, 2, 3], order=doses)
    assert result.statistic == pytest.approx(2.02, abs=0.005)
    details = result.summary(details=True)
    assert re.search(r"score\s+low\s+1\s+medium\s+2\s+high\s+3", details)


@pytest.mark.parametrize(
    ("labels", "n_doubts"),
    [
        ([1, 2, 3, 10], 0),
        (["Stage I", "Stage II", "Stage III", "Stage IV"], 0),
        (["T1a", "T1b", "T2", "T3"], 0),
        (["5 mg", "10 mg", "20 mg", "40 mg"], 1),
        (["placebo", "10 mg", "20 mg", "40 mg"], 1),
    ],
)
def test_scores_on_labels_that_count(labels, n_doubts):
    assert len(doubts(trial(arm=labels * 10), scores=[1, 2, 3, 4])) == n_doubts


def test_equal_times():
    (notice,) = doubts(trial(time=0))
    assert says(notice, "equal_times", column="time", time=0)


# Dropping


def without_times(data, rows):
    return data.assign(time=data["time"].mask(rows))


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize("time", ["days_to_death", "days_to_last_follow_up"])
def test_two_time_columns(time, missing):
    data = table("two_time_columns.tsv")
    notice = refusal(data, (time, "vital_status", "arm"), missing=missing)
    assert advised(notice)["time"] == ["days_to_death", "days_to_last_follow_up"]
    assert "missing" not in settings(notice)


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize(
    ("status", "total", "kind"), [(0, 14, "censored subjects"), (1, 26, "events")]
)
def test_dropping_all_of_one_kind_is_refused(status, total, kind, missing):
    data = trial()
    notice = refusal(without_times(data, data["event"] == status), missing=missing)
    assert says(notice, "all_of_one_kind_missing", total=total, kind=kind)
    assert not notice.remedies


def test_dropping_the_only_censored_subject_runs():
    data = trial(event=[0] + [1] * 39)
    (notice,) = doubts(without_times(data, data["event"] == 0), missing="drop")
    assert says(notice, "uneven_dropping", lost=1, total=1, kind="censored subjects")


def test_uneven_and_even_dropping():
    data = trial()
    most_censored = (data["event"] == 0) & (data.index > 9)
    (notice,) = doubts(without_times(data, most_censored), missing="drop")
    assert says(notice, "uneven_dropping", lost=10, total=14, kind="censored subjects")
    assert says(notice, "uneven_dropping", other_lost=0, other_total=26)
    assert doubts(without_times(data, data.index % 4 == 0), missing="drop") == []
    assert doubts(without_times(data, data.index == 0), missing="drop") == []


def test_blanks_for_the_censored():
    data = trial().replace({"event": {0: np.nan}})
    assert says(refusal(data), "missing_values", caution="blanks_may_be_censored")
    assert codes(doubts(data, missing="drop")) == ["blanks_may_be_censored"]


# Layouts


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize(
    "columns",
    [
        USUAL,
        ("Days", "Vehicle", "Drug"),
        ("Days", "Drug", "Drug"),
        ("Days", "Vehicle", ["Vehicle", "Drug"]),
        ("Days", "Vehicle", "group"),
    ],
)
def test_prism(columns, missing):
    notice = refusal(table("prism.csv"), columns, missing=missing)
    assert advised(notice) == {"time": "Days", "wide": True}


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y %H:%M", "%d%b%Y", "%B %d, %Y", "%d.%m.%Y"],
)
@pytest.mark.parametrize("time", ["last_date", "time"])
def test_dates_as_text(form, time):
    data = table("redcap_dates.csv")
    for name in ["rand_date", "last_date"]:
        data[name] = pd.to_datetime(data[name]).dt.strftime(form)
    keywords = advised(refusal(data, (time, "died", "arm")))
    assert keywords == {"start": "rand_date", "end": "last_date", "event": "died"}


def two_ends(dead, living):
    data, start = trial(), pd.Timestamp("2015-01-01")
    end = start + pd.to_timedelta(data["time"], "D")
    ends = {dead: end.where(data["event"] == 1), living: end.where(data["event"] == 0)}
    return pd.DataFrame(
        {"Op": start, **ends, "Status": data["event"], "arm": data["arm"]}
    )


@pytest.mark.parametrize(
    "ends", [("DOD", "LFU"), ("DOD", "Kontrolle"), ("Tod", "LFU"), ("Tod", "Kontrolle")]
)
def test_an_end_for_the_dead_and_one_for_the_living(ends):
    data = two_ends(*ends)
    keywords = advised(refusal(data, (ends[1], "Status", "arm")))
    assert set(keywords["end"]) == set(ends)
    assert analyse(sp.prepare(data, **keywords)).pvalue == analyse(trial()).pvalue


@pytest.mark.parametrize("end", ["DOD", "LFU"])
def test_one_end_of_two_is_advised_the_list(end):
    data = two_ends("DOD", "LFU")
    keywords = {"start": "Op", "end": end, "event": "Status"}
    assert advised(refusal(sp.prepare(data, **keywords))) == {"end": ["DOD", "LFU"]}
    alone = sp.prepare(data[[*keywords.values(), "arm"]], **keywords)
    assert "end" in refusal(alone, missing="drop").facts["takes_a_list"]


def test_dates_in_a_workbook():
    keywords = advised(layout_advice(table("dates_and_marker.xlsx")))
    assert (keywords["start"], keywords["end"]) == ("Date of surgery", "Date last seen")


def test_ordinary_tables_get_no_advice_on_layout():
    for data in [trial(), table("label_period.csv"), pd.DataFrame(), trial()[:0]]:
        assert layout_advice(data) is None


# Once for each call


def test_the_order_of_the_warnings():
    data = labelled("drug", "NA").assign(time=5, patient=np.arange(40) // 2)
    data = data.rename(columns={"event": "Living"})
    assert codes(doubts(data, ("time", "Living", "arm"))) == [
        "equal_times",
        "event_named_opposite",
        "missing_mark_as_label",
        "repeated_subjects",
    ]


def test_reading_a_column_needs_no_doubts():
    for path in (Path(sp.__file__).parent / "inputs" / "columns").glob("*.py"):
        assert not re.search(r"from \S*doubts", path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("test", [sp.pairwise_test, sp.compare, sp.casanova_test])
def test_one_warning_for_several_tests(test):
    with pytest.warns(DataWarning) as caught:
        test(*USUAL, data=labelled("Placebo", "Placebo."), n_resamples=9, rng=1)
    assert [warning.filename for warning in caught] == [__file__]


def test_simulated_trials_raise_no_warning():
    def on_equal_times(time, event, group):
        return sp.logrank_test(time * 0, event, group, method="asymptotic")

    scenario = sp.Scenario.named("wylupek-1")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sp.power(scenario, on_equal_times, n_simulations=5, rng=1, workers=1)
    assert caught == []


def test_silence_stays_in_its_thread():
    with pytest.warns(DataWarning), without_data_warnings():
        thread = threading.Thread(target=analyse, args=[trial(time=1)])
        thread.start()
        thread.join()
