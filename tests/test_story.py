"""A summary says what was compared and who does better, and no more than is known."""

import numpy as np
import pytest

import survperm as sp
from survperm.inputs.reading import make_sample
from survperm.results.findings.sample import SampleFindings

USUAL = sp.PiecewiseHazard([], [1])


def words(result):
    return " ".join(result.summary(details=True).split())


def test_the_order_in_which_a_clinician_asks():
    pbc = sp.load_dataset("pbc")
    text = words(sp.compare("time", "event", "edema", data=pbc, rng=1))
    parts = [
        "Time to death by edema: 312 subjects, 125 deaths",
        "strong evidence that the survival curves differ (p <= ",
        "Subjects in the group with edema = no lived longer",
        "4.01 (2.71 to 5.92)",
        "Time to death, in days, was compared by edema",
        "3,584 days (95% CI 3,222 to 4,191) in the group with edema = no",
        "4.01 (95% CI 2.71 to 5.92)",
        "ordinary two-sided log-rank test gives p = 4.9e-14",  # as R's survdiff
        "Z = -7.53 <= 0.0001",
        "3,110 days in the group with edema = no",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_a_changed_column_is_no_longer_the_studys_own():
    pbc = sp.load_dataset("pbc")
    changed = pbc.assign(time=pbc["time"] / 365, event=pbc["event"] | pbc["transplant"])
    transplants = sp.prepare(changed, event="transplant")
    for data in (changed, transplants):
        text = words(sp.hazard_ratio("time", "event", "edema", data=data))
        assert "death" not in text and "days" not in text


def test_the_file_and_the_unit_are_named(tmp_path):
    path = tmp_path / "trial.csv"
    path.write_text("OS_MONTHS,dead,arm\n1,1,A\n2,1,B\n3,1,A\n4,0,B\n")
    result = sp.hazard_ratio("OS_MONTHS", "dead", "arm", data=sp.read_table(path))
    assert result.to_dict()["compared"] == (
        "Time to the event ('dead'), in months, was compared by arm in 4 subjects from "
        "the file 'trial.csv', with 3 events."
    )


def findings_in_trials(hazard, trials=100):
    scenario = sp.Scenario(100, [USUAL, hazard], censoring=2)
    samples = (
        make_sample("time", "event", "group", scenario.sample(s)) for s in range(trials)
    )
    return [SampleFindings(sample) for sample in samples]


@pytest.mark.parametrize(
    "hazard",
    [USUAL, sp.PiecewiseHazard([], [0.6]), sp.PiecewiseHazard([0.5], [1, 0.4])],
)
def test_curves_that_touch_by_chance_do_not_cross(hazard):
    assert np.mean([bool(data.crossing) for data in findings_in_trials(hazard)]) <= 0.05


def test_a_true_crossing_is_found_where_it_is():
    # The cumulative hazards t and 0.6 + 0.2 (t − 0.2) meet at t = 0.7.
    trials = findings_in_trials(sp.PiecewiseHazard([0.2], [3, 0.2]), trials=40)
    times = [d.crossing.time for d in trials if d.crossing and d.crossing.is_clear]
    assert len(times) >= 32 and np.median(times) == pytest.approx(0.7, abs=0.1)
    assert sum(not d.crossing and d.winner is not None for d in trials) <= 2


def test_every_source_in_the_report_has_its_reference(gastric):
    page = sp.compare("time", "event", "treatment", data=gastric, rng=1).to_html()
    results = page.split("Results, for a paper")[1].split("Methods")[0]
    assert "radiation group to the chemotherapy group was 1.11" in results
    assert "_test" not in results
    for author in ["Kaplan EL", "Cox DR", "Efron B", "Grambsch PM", "Royston P"]:
        assert author in page
    assert "Right: Each test" in page and "size: A4" in page


def test_the_methods_claim_no_check_that_was_not_made(veteran):
    options = {"data": veteran, "n_resamples": 99}
    claim = "Proportional hazards were checked"
    assert claim in sp.compare("time", "event", "celltype", **options).to_html()
    page = sp.pairwise_test("time", "event", "celltype", **options).to_html()
    assert "Cox DR" in page and claim not in page
