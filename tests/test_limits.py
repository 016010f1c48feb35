"""What is accepted fits in memory, and what is refused comes with advice that works."""

import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import plain
import pytest
from expect import raises

import survperm as sp
from survperm.engine import combine, resample, risk
from survperm.engine.combine import combine_pvalues, rank_pvalues
from survperm.engine.plan import make_plan
from survperm.engine.resamplers import resampler
from survperm.inputs.reading import make_sample
from survperm.statistics.kernels.strata_totals import totals_over_strata

independent = partial(sp.npc_test, censoring="independent")


def trial(n, groups=2):
    rng = np.random.default_rng(1)
    return rng.exponential(size=n), rng.random(n) < 0.7, np.arange(n) % groups


def advised_number(call, code="too_much_memory"):
    with raises(code) as refusal:
        call()
    return refusal.value.notice.facts["limit"]


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


CALLS = {
    "logrank": partial(sp.logrank_test, *trial(24)),
    "imputations": partial(sp.ip_test, *trial(24), at=0.5, n_imputations=400_000),
    "ip": partial(sp.ip_test, *trial(24), at=0.5),
    "maxcombo": partial(sp.maxcombo_test, *trial(24)),
    "renyi": partial(sp.renyi_test, *trial(24)),
    "partitioned": partial(sp.partitioned_test, *trial(24)),
    "wt": partial(sp.wt_test, *trial(24)),
    "casanova": partial(sp.casanova_test, *trial(24)),
    "factorial": partial(
        sp.casanova_test,
        "time",
        "event",
        "treatment * celltype",
        data=sp.load_dataset("veteran").groupby(["treatment", "celltype"]).head(3),
    ),
    "rmst": partial(sp.rmst_test, *trial(24)),
    "compare": partial(sp.compare, *trial(24)),
    "npc": partial(sp.npc_test, *trial(24)),
    "few times": partial(independent, *trial(12)),
    "tippett": partial(independent, *trial(1000)),
    "fisher": partial(independent, *trial(1000), combine="fisher"),
    "liptak": partial(independent, *trial(4000), combine="liptak"),
    "direct": partial(independent, *trial(1000), combine="direct", alternative="less"),
}


@pytest.mark.filterwarnings("ignore::survperm.DataWarning")
@pytest.mark.parametrize("name", CALLS)
def test_the_largest_accepted_run_fits(name, monkeypatch):
    """The allowance and the pieces are scaled down together, to keep this quick."""
    allowance = 40_000_000
    monkeypatch.setattr(resample, "RUN_BYTES", allowance)
    monkeypatch.setattr(resampler, "BLOCK_BYTES", 200_000)
    monkeypatch.setattr(resample, "LEAST_THREADS_BYTES", 700_000)
    monkeypatch.setattr(combine, "PIECE_VALUES", 25_000)
    call = partial(CALLS[name], method="montecarlo", rng=1, workers=4, progress=False)
    call(n_resamples=99)  # compiles

    limit = advised_number(partial(call, n_resamples=10**9))
    assert advised_number(partial(call, n_resamples=limit + 1)) == limit
    assert peak_bytes(partial(call, n_resamples=limit)) < 1.05 * allowance


TWENTY_THOUSAND = """
import numpy as np
import survperm as sp
from survperm.engine.plan import make_plan
rng, n = np.random.default_rng(1), 20_000
data = rng.random(n), rng.random(n) < 0.7, np.arange(n) % 2
sp.npc_test(*data, censoring="independent", combine="fisher", rng=1)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
def test_twenty_thousand_subjects_run_within_two_gigabytes():
    kilobytes = subprocess.check_output([sys.executable, "-c", TWENTY_THOUSAND])
    assert 1024 * int(kilobytes) < 2e9


def test_fewer_resamples_are_not_advised_if_too_few_would_fit():
    time, event, group = trial(400_000)
    with raises("too_much_memory") as refusal:
        independent(time, event, group, n_resamples=99)
    notice = refusal.value.notice
    assert "limit" not in notice.facts
    assert [remedy.settings for remedy in notice.remedies] == [
        {"censoring": "dependent"}
    ]
    assert independent(time.round(2), event, group, n_resamples=99).pvalue > 0
    assert sp.npc_test(time, event, group, n_resamples=99).pvalue > 0


def test_many_groups_at_few_times_keep_blocks_small():
    time, event, group = trial(1000, groups=100)
    call = partial(sp.logrank_test, 1 + (time > 1), event, group, rng=1, workers=2)
    call(n_resamples=9)
    assert peak_bytes(partial(call, n_resamples=2000)) < 100_000_000


def test_many_groups_at_too_many_times_are_refused(monkeypatch):
    monkeypatch.setattr(risk, "MAX_CELLS", 1000)
    time, event, group = trial(2000, groups=10)
    most_times = partial(advised_number, code="table_too_large")
    most = most_times(partial(sp.logrank_test, time, event, group))
    few_events = np.arange(2000) < 50  # the notes need the censoring times too
    assert most_times(partial(sp.logrank_test, time, few_events, group)) == most
    rounded = np.ceil(time / time.max() * most)
    assert sp.logrank_test(rounded, event, group, n_resamples=99).summary()
    assert sp.logrank_test(time, event, group % 2, n_resamples=99).pvalue > 0


@pytest.mark.parametrize("strata", [1, 2, 16, 17, 31, 32, 300])
def test_totals_over_strata_against_a_plain_sum(strata):
    time, event, group = trial(6 * strata)
    stratum = np.arange(6 * strata) // 6
    sample = make_sample(time.round(1), event, group, strata=stratum)
    table = risk.risk_table(sample, every_time=True)
    values = np.random.default_rng(1).normal(size=(len(table.time), 3))
    values[table.starts[1:] - 1] = 0
    times = np.unique(table.time)

    expected = np.zeros((len(times), 3))
    for first, end in zip(table.starts, table.starts[1:]):
        latest = np.zeros_like(expected)
        for row in range(first, end):
            latest[times >= table.time[row]] = values[row]
        expected += latest
    totals = totals_over_strata(table, times)(values)
    np.testing.assert_allclose(totals, expected, atol=1e-12)
    assert not totals[-1].any()  # no rounding error is left behind


def test_gamma_in_many_strata_against_the_plain_formula():
    time, event, group = trial(240)
    stratum = np.arange(240) // 6
    gammas = plain.gammas((time, event, group, stratum))
    expected = np.nansum(gammas, axis=1)[~np.isnan(gammas).all(axis=1)]
    result = independent(time, event, group, strata=stratum, n_resamples=9, rng=1)
    np.testing.assert_allclose(result.partial["statistic"], expected, atol=1e-12)


@pytest.mark.parametrize("combiner", ["tippett", "fisher", "liptak"])
@pytest.mark.parametrize("method", ["exact", "montecarlo"])
def test_pieces_give_what_the_whole_gives(combiner, method, monkeypatch):
    monkeypatch.setattr(combine, "PIECE_VALUES", 700)
    values = np.random.default_rng(1).normal(size=(23, 300)).round(1)
    values[:, 0] = values[:, 1]  # as in an enumeration
    kept = np.arange(300) % 3 != 2
    plan = make_plan(method=method, n_resamples=199, rng=1)
    whole = rank_pvalues(values[:, kept], plan)
    pvalues = combine.rank_in_place(combine.keep_draws(values, kept), plan)
    assert np.array_equal(pvalues, whole)
    combined, p = combine.combine_in_pieces(pvalues, combiner, plan)
    expected, expected_p = combine_pvalues(whole, combiner, plan)
    assert np.array_equal(combined, expected) and p == expected_p
