"""Random tables with one row for each subject, under names that people use."""

import numpy as np
import pandas as pd

TIMES = "time days months futime OS_months survival_time week stop end_day age_at_death"
EVENTS = "event status dead died death failed OS_event relapse"
GROUPS = "arm group treatment sex genotype"
SUBJECTS = ["id", "patient_id", "case_id", "USUBJID", "Obs", "No", "record_id", "mouse"]

# The names that each kind of further column may have.
OTHERS = {
    "constant": "project_id study_id study protocol_no version t0 start start_day",
    "false": "age_is_obfuscated left_study lost withdrawn removed missing time_flag",
    "flag": "smoker case left lost withdrawn censor_flag alive_at_1y steroid opioid "
    "rural c d individual patient_consent death_in_hospital outcome",
    "small": "stage grade N T nodes number n_lesions parity visits events episode "
    "children visit risk failures ecog cases_seen count_of_drugs code C D t_stage",
    "score": "risk risk_score score age age_at_entry age_at_diagnosis weight wt "
    "year entry_year height total count pack_years start_weight end_weight w items",
    "measure": "bmi albumin dose time_to_response start_dose end_dose freq weights",
    "label": "site_id centre surgeon_id doctor_name drug_name icd_code zip_code race "
    "provider_id cage litter batch_no region histology_code species",
}


def _column(kind, n, rng):
    if kind == "constant":
        return [0, 1, "P-1"][rng.integers(3)]
    if kind == "false":
        return rng.random(n) < rng.choice([0, 0.05])
    if kind == "flag":
        return (rng.random(n) < rng.uniform(0.1, 0.6)).astype(int)
    if kind == "small":
        return rng.poisson(rng.uniform(0.5, 3), n) + rng.integers(2)
    if kind == "score":
        return rng.integers(18, 90, n)
    if kind == "measure":
        return rng.lognormal(2, 0.5, n).round(1)
    codes = rng.integers(1, rng.choice([4, 12, 60]), n)
    return codes if rng.random() < 0.5 else [f"K{code}" for code in codes]


def everyday_table(seed, sizes=(12, 24, 60, 200, 1000, 6000)):
    """A table that deserves no doubt, and the names of its time, event and group."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice(sizes))
    names = [str(rng.choice(each.split())) for each in (TIMES, EVENTS, GROUPS)]
    lives = rng.exponential(rng.choice([8, 40, 700]), n).round(rng.choice([0, 0, 1]))
    last_day = np.quantile(lives, rng.choice([0.3, 0.7, 1]), method="higher") + 1
    happened = (lives < last_day) & (rng.random(n) < rng.choice([0.6, 1]))
    outcome = np.minimum(lives, last_day), happened * 1, rng.permutation(n) % 2
    columns = dict(zip(names, outcome))
    for kind in rng.choice(list(OTHERS), rng.integers(1, 14)):
        columns.setdefault(str(rng.choice(OTHERS[kind].split())), _column(kind, n, rng))
    table = pd.DataFrame(columns)
    table = table.iloc[:, rng.permutation(table.shape[1])]
    if rng.random() < 0.5:
        table.insert(0, str(rng.choice(SUBJECTS)), np.arange(n) + rng.choice([1, 101]))
    return table, names
