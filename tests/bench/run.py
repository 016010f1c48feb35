"""Time survperm beside its peers, and print Markdown tables.

`make bench` runs all parts; name some to run fewer.
"""

import io
import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
import pandas as pd
import peers
from peers import seconds
from scipy.stats import expon, uniform

import survperm as sp

GASTRIC = sp.load_dataset("gastric").rename(columns={"treatment": "group"})
DESIGN = sp.Scenario(40, [expon(scale=25), expon(scale=12.5)], uniform(12, 48))
TESTS = [sp.logrank_test, sp.wt_test, sp.npc_test]


def on(data, test, group="group", **options):
    return partial(
        test, "time", "event", group, data=data, rng=1, progress=False, **options
    )


def table(*header):
    print("\n| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")


def row(*cells):
    print(
        "| "
        + " | ".join(
            c if isinstance(c, str) else f"{c:,.0f}" if c > 999 else f"{c:.3g}"
            for c in cells
        )
        + " |",
        flush=True,
    )


def labels():
    table(
        "Data, resamples",
        "Call",
        "1 worker (s)",
        "All workers (s)",
        "coin (s)",
        "Times coin",
        "Times SciPy",
        "Target (times coin)",
    )
    for name, data, resamples in [
        ("gastric", GASTRIC, 1_000_000),
        ("8,000 subjects", DESIGN.resized(8000).sample(1), 10_000),
    ]:
        coin, scipy = peers.coin(data, resamples), peers.scipy(data, resamples)
        for test, target in zip(TESTS, (10, 2, 2)):
            one, every = (
                seconds(on(data, test, n_resamples=resamples, workers=w))
                for w in (1, None)
            )
            row(
                f"{name}, {resamples:,}",
                f"`{test.__name__}`",
                one,
                every,
                coin,
                coin / every,
                scipy / every,
                f"≥ {target}",
            )


def scaling():
    table("Time multiplies by (target ≤ 13)", *(f"`{test.__name__}`" for test in TESTS))
    sized = {n: DESIGN.resized(n).sample(1) for n in (800, 8000, 80_000)}
    steps = {
        "800 → 8,000 subjects": [(sized[800], 10_000), (sized[8000], 10_000)],
        "8,000 → 80,000 subjects": [(sized[8000], 10_000), (sized[80_000], 10_000)],
        "100,000 → 1,000,000 resamples": [(GASTRIC, 100_000), (GASTRIC, 1_000_000)],
    }
    for name, pair in steps.items():
        row(
            name,
            *(
                np.divide(
                    *(seconds(on(data, test, n_resamples=b)) for data, b in pair[::-1])
                )
                for test in TESTS
            ),
        )


def units():
    unit, veteran = (
        peers.coin(GASTRIC, 1_000_000),
        sp.load_dataset("veteran").query("celltype != 'squamous'"),
    )
    table("Call", "Seconds", f"Units (1 unit = {unit:.3g} s)", "Target (units)")
    calls = {
        "`ip_test`, IP_T, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, n_resamples=10**6),
            "≤ 1",
        ),
        "`ip_test`, IP_Z, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, scheme="Z", n_resamples=10**6),
            "≤ 1",
        ),
        "`ip_test`, Heinze, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, scheme="heinze", n_resamples=10**6),
            "≤ 3",
        ),
        "`wt_test`, IP_T, gastric, 100,000": (
            on(GASTRIC, sp.wt_test, resampling="ip_t", n_resamples=10**5),
            "≤ 1",
        ),
        "`time_ratio`, breast": (
            on(sp.load_dataset("breast"), sp.time_ratio, "stain"),
            "≤ 1",
        ),
        "`casanova_test`, veteran 2 × 3, 200,000": (
            on(veteran, sp.casanova_test, "treatment * celltype", n_resamples=200_000),
            "≤ 1",
        ),
        "`compare`, gastric": (on(GASTRIC, sp.compare), "≤ 1"),
        "`logrank_test`, ovarian, all 10,400,600": (
            on(
                sp.load_dataset("ovarian"), sp.logrank_test, "treatment", method="exact"
            ),
            "a few seconds",
        ),
    }
    for name, (call, target) in calls.items():
        row(name, taken := seconds(call), taken / unit, target)


def process():
    def run(code, cache):
        began, prefix = (
            time.perf_counter(),
            "import resource, numpy as np, survperm as sp; ",
        )
        done = subprocess.run(
            [sys.executable, "-c", prefix + code],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            text=True,
            check=True,
        )
        return time.perf_counter() - began, done.stdout

    table("A new process", "Measured", "Target")
    first = "print(sp.logrank_test('time', 'event', 'treatment', data=sp.load_dataset('gastric')))"
    with tempfile.TemporaryDirectory() as cache:
        every = run(
            first.replace("logrank_test", "compare"), os.path.join(cache, "other")
        )[0]
        row("First call ever, `logrank_test` (s)", run(first, cache)[0], "about 10")
        row(
            "First call ever, `compare`, which compiles most kernels (s)",
            every,
            "about 10",
        )
        row(
            "Import and first result, later (s)",
            np.median([run(first, cache)[0] for _ in range(3)]),
            "about 2.5",
        )
        for test in TESTS if sys.platform == "linux" else []:
            call = (
                f"r = np.random.default_rng(1); sp.{test.__name__}(r.random(10**5), r.random(10**5) < 0.7, "
                "np.arange(10**5) % 2); "
            )
            peak = run(
                call
                + "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])",
                cache,
            )[1]
            row(
                f"`{test.__name__}`, 100,000 subjects: peak memory (MB)",
                int(peak) / 1024,
                "< 600",
            )


def reading():
    data = DESIGN.resized(1_000_000).sample(1).round(3)
    data["group"] = data["group"].map({1: "new", 2: "standard"})
    forms = {
        "plain": (data.to_csv(index=False), {}),
        "semicolons and decimal commas": (
            data.to_csv(index=False, sep=";", decimal=","),
            {"sep": ";", "decimal": ","},
        ),
        "with text identifiers and missing values": (
            data.assign(
                id="P" + data.index.astype(str), age=np.where(data["event"], 60, np.nan)
            ).to_csv(index=False),
            {},
        ),
    }
    table(
        "A million rows",
        "`read_table` (s)",
        "`pandas.read_csv` (s)",
        "Ratio (target ≤ 3)",
    )
    for name, (text, options) in forms.items():
        content = text.encode()
        ours, theirs = (
            seconds(partial(sp.read_table, content)),
            seconds(lambda c=content, o=options: pd.read_csv(io.BytesIO(c), **o)),
        )
        row(name, ours, theirs, ours / theirs)


def widgets():
    table(
        "A change of control, in the panel for",
        "Data",
        "Recompute and redraw (ms)",
        "Target (ms)",
    )
    panels = [
        ("logrank", "gastric"),
        ("wt", "gastric"),
        ("npc", "kidney"),
        ("npc", "pbc"),
        ("casanova", "veteran"),
        ("rmst", "gastric"),
        ("ip", "breast"),
        ("time_ratio", "breast"),
        ("compare", "gastric"),
    ]
    for test, data in panels:
        seed = sp.explore(
            data,
            group="treatment * celltype" if test == "casanova" else None,
            test=test,
        ).seed
        row(
            test,
            data,
            1000 * seconds(lambda seed=seed: setattr(seed, "value", seed.value + 1)),
            "1000" if test in ("ip", "time_ratio", "compare") else "300",
        )


def power():
    table(
        "1,000 trials of 40 + 40, 999 resamples",
        "`power` (s)",
        "coin loop (s)",
        "Times coin (target ≥ 10)",
    )
    ours, coin = (
        seconds(partial(sp.power, DESIGN, ["logrank"], rng=1, progress=False)),
        peers.coin_loop(1000),
    )
    row("log-rank", ours, coin, coin / ours)


if __name__ == "__main__":
    print(
        f"survperm {sp.__version__}, Python {platform.python_version()}, {platform.machine()}, "
        f"{os.cpu_count()} cores"
    )
    if not peers.has_coin():
        print(
            "R's coin was not found (Debian: r-cran-coin), so its columns are nan and SciPy is the only peer."
        )
    for part in (labels, scaling, units, process, reading, widgets, power):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
