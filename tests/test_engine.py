"""The resamplers: uniformity, seeds, threads, limits and progress."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import plain
import pytest
from expect import raises
from scipy import stats

import survperm as sp
from survperm.engine import resample as engine
from survperm.engine.plan import make_plan
from survperm.engine.resamplers import resampler
from survperm.engine.risk import all_groups, risk_table
from survperm.engine.runtime.kernel import generators
from survperm.inputs.reading import make_sample

COLUMNS = ("time", "event", "treatment")


@pytest.mark.parametrize("resampling", ["labels", "ip_t", "ip_z"])
@pytest.mark.parametrize(
    ("labels", "strata"),
    [
        ("aaabbbb", None),
        ("aaaaabb", None),
        ("aabbcc", None),
        ("abbabcc", [0, 0, 0, 1, 1, 1, 1]),
    ],
)
def test_assignments_are_uniform_and_independent(labels, strata, resampling):
    n = len(labels)
    table = risk_table(
        make_sample(np.arange(n), np.ones(n), list(labels), strata=strata)
    )
    code = engine.Statistic(
        lambda block: (3.0 ** np.arange(n) @ all_groups(block)[1].argmax(axis=0))[None]
    )
    every = engine.resample(table, code, make_plan(method="exact")).values[0, 1:]
    drawn = engine.resample(
        table, code, make_plan(resampling, "montecarlo", 200_000, rng=1)
    ).values[0, 1:]
    assert len(set(every)) == len(every) and set(drawn) == set(every)
    assert stats.chisquare(list(Counter(drawn).values())).pvalue > 1e-4
    neighbours = Counter(zip(drawn[::2], drawn[1::2]))
    assert (
        stats.chisquare(
            [neighbours[pair] for pair in itertools.product(every, repeat=2)]
        ).pvalue
        > 1e-4
    )


def test_seeding_is_split_mix():
    # The first outputs of SplitMix64 from state 0, as published with it.
    assert generators(np.zeros(3, np.uint64), 0, 2)[0].tolist() == [
        0xE220A8397B1DCDAF,
        0x6E789E6AA1B965F4,
    ]


@pytest.mark.parametrize(
    "test",
    [
        sp.logrank_test,
        sp.wt_test,
        sp.npc_test,
        sp.ip_test,
        sp.casanova_test,
        sp.compare,
    ],
)
def test_threads_and_block_size_change_nothing(test, gastric, monkeypatch):
    first = test(*COLUMNS, data=gastric, n_resamples=20_000, workers=1)
    monkeypatch.setattr(resampler, "BLOCK_BYTES", 300_000)
    monkeypatch.setattr(resampler, "IMPUTED_BLOCK_BYTES", 1_200_000)
    again = test(*COLUMNS, data=gastric, n_resamples=20_000, workers=5, rng=first.seed)
    assert np.array_equal(first.null_distribution, again.null_distribution)
    assert first.to_dict() == again.to_dict()


def test_a_generator_moves_on_and_its_seed_repeats(gastric):
    rng = np.random.default_rng(1)
    first, second = (sp.logrank_test(*COLUMNS, data=gastric, rng=rng) for _ in range(2))
    assert first.seed != second.seed
    assert (
        sp.logrank_test(*COLUMNS, data=gastric, rng=second.seed).pvalue == second.pvalue
    )


def test_auto_enumerates_when_that_is_no_more_work():
    data = np.arange(8), np.ones(8), [0, 1] * 4
    assert [sp.logrank_test(*data, n_resamples=n).method for n in (69, 70)] == [
        "montecarlo",
        "exact",
    ]


def test_the_floor():
    result = sp.logrank_test(
        "time", "event", "edema", data=sp.load_dataset("pbc"), n_resamples=99, rng=1
    )
    assert result.pvalue == 0.01
    assert "pvalue_at_floor" in [notice.code for notice in result.notices]


@pytest.mark.parametrize(
    ("options", "code", "facts"),
    [
        ({"method": "exact"}, "too_many_assignments", {"how_many": "about 1.0e+26"}),
        ({"n_resamples": 10**10}, "too_much_memory", {"count": 10**10}),
        ({"method": "exact", "resampling": "ip_t"}, "method_needs_labels", {}),
        ({"method": "asymptotic", "resampling": "ip_z"}, "method_needs_labels", {}),
        ({"n_resamples": 0}, "not_a_whole_number", {"keyword": "n_resamples"}),
        ({"n_resamples": 2.5}, "not_a_whole_number", {"keyword": "n_resamples"}),
        ({"rng": -1}, "not_a_whole_number", {"keyword": "rng"}),
        ({"rng": "x"}, "not_a_seed", {}),
        ({"workers": 0}, "not_a_whole_number", {"keyword": "workers"}),
        ({"alternative": "two_sided"}, "not_a_choice", {"keyword": "alternative"}),
        ({"weight": "fh(-1,0)"}, "unknown_weight", {"weight": "fh(-1,0)"}),
        (
            {"weight": "log-rank"},
            "unknown_weight",
            {"hint": " Did you mean 'logrank'?"},
        ),
        ({"weight": lambda table: [1, 2]}, "weight_not_finite", {"rows": 80}),
        ({"weight": lambda table: 1e-200}, "extreme_weight", {}),
        ({"studentize": "no"}, "not_a_flag", {"keyword": "studentize"}),
        ({"scores": [1, 1]}, "unusable_scores", {}),
    ],
)
def test_bad_options(gastric, options, code, facts):
    with raises(code, **facts):
        sp.logrank_test(*COLUMNS, data=gastric, **options)


@pytest.mark.parametrize("resampling", ["labels", "ip_t", "ip_z"])
def test_users_weights_match_the_built_in_ones(resampling):
    *data, strata = plain.random_data(1, n=30, strata=2)
    options = {"strata": strata, "resampling": resampling, "n_resamples": 100, "rng": 1}
    for name, own in [
        ("gehan", lambda t: t.at_risk),
        ("modified-prentice", lambda t: t["survival"] / t["follow_up_before"]),
        ("fh(0,1)", np.poly1d([1, 0])),
    ]:
        ours, theirs = (
            sp.logrank_test(*data, weight=w, **options).null_distribution
            for w in (name, own)
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("scale", [1e-90, 1e-20, 1e20, 1e90])
def test_the_scale_of_a_weight_is_irrelevant(gastric, scale):
    scaled = sp.logrank_test(*COLUMNS, data=gastric, weight=lambda table: scale, rng=1)
    assert scaled.pvalue == sp.logrank_test(*COLUMNS, data=gastric, rng=1).pvalue


def test_progress(gastric, capsys):
    calls = []
    sp.logrank_test(
        *COLUMNS,
        data=gastric,
        n_resamples=50_000,
        workers=1,
        progress=lambda *call: calls.append(call),
    )
    assert len(calls) > 2 and calls == sorted(calls) and calls[-1] == (50_000, 50_000)
    capsys.readouterr()
    for progress in (False, True):
        sp.logrank_test(*COLUMNS, data=gastric, n_resamples=50_000, progress=progress)
        assert ("resamples" in capsys.readouterr().err) == progress


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_abandons_the_remaining_blocks(gastric):
    done = []

    def interrupt(count, total):
        done.append(count)
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sp.logrank_test(
                *COLUMNS, data=gastric, n_resamples=10**7, workers=3, progress=interrupt
            )
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(done) == 1 and done[0] < 10**7


def test_where_the_package_folder_cannot_be_written(tmp_path):
    # A file in place of __pycache__ stops root as well, which permissions would not.
    shutil.copytree(
        Path(sp.__file__).parent,
        tmp_path / "survperm",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for module in (tmp_path / "survperm").rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    code = (
        "import survperm as sp\n"
        "data = [1, 2, 3, 4], [1, 1, 1, 1], list('aabb')\n"
        "print(sp.logrank_test(*data, method='montecarlo', rng=1).pvalue)"
    )
    home = {
        "HOME": str(tmp_path),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
        "NUMBA_CACHE_DIR": "",
    }
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=os.environ | home,
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert first.stdout == second.stdout
    assert float(first.stdout) == pytest.approx(1 / 3, abs=0.03)
    assert "compiling" in first.stderr and not second.stderr
