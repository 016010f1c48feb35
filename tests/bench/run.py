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
from survperm.engine.runtime.progress import usable_cores
from survperm.teaching.play import DEMONSTRATIONS

GASTRIC = sp.load_dataset("gastric").rename(columns={"treatment": "group"})
DESIGN = sp.Scenario(40, [expon(scale=25), expon(scale=12.5)], uniform(12, 48))
TESTS = [sp.logrank_test, sp.wt_test, sp.npc_test]


def study(count):
    """Two equal groups, of which about a third are censored."""
    return sp.Scenario(count // 2, DESIGN.survival, uniform(0, 54))


def subjects(count):
    return study(count).sample(1)


def on(data, test, group="group", **options):
    """The call of `test` on `data`, ready to be timed."""
    return partial(
        test, "time", "event", group, data=data, rng=1, progress=False, **options
    )


def cell_text(value):
    if isinstance(value, str):
        return value
    if value > 999:
        return f"{value:,.0f}"
    return f"{value:.3g}"


def row(*cells):
    print("| " + " | ".join(map(cell_text, cells)) + " |", flush=True)


def table(*header):
    print()
    row(*header)
    row(*["---"] * len(header))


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
        coin = peers.coin(data, resamples)
        scipy = peers.scipy(data, resamples)
        for test, target in zip(TESTS, (10, 2, 2)):
            one = seconds(on(data, test, n_resamples=resamples, workers=1))
            every = seconds(on(data, test, n_resamples=resamples))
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

    def taken(test, data, resamples):
        return seconds(on(data, test, n_resamples=resamples))

    for name, (small, large) in steps.items():
        row(name, *(taken(test, *large) / taken(test, *small) for test in TESTS))


def imputing():
    table(
        "Time multiplies by (target ≤ 13)", "`ip_test`", "The same, IP_Z", "`compare`"
    )
    tests = [sp.ip_test, partial(sp.ip_test, scheme="Z"), sp.compare]
    sizes = (500, 5000, 50_000)
    times = [
        np.array([seconds(on(subjects(n), test), repeats=3) for test in tests])
        for n in sizes
    ]
    row("500 → 5,000 subjects", *(times[1] / times[0]))
    row("5,000 → 50,000 subjects", *(times[2] / times[1]))


def units():
    unit = peers.coin(GASTRIC, 1_000_000)
    veteran = sp.load_dataset("veteran").query("celltype != 'squamous'")
    table("Call", "Seconds", f"Units (1 unit = {unit:.3g} s)", "Target (units)")
    calls = {
        "`ip_test`, IP_T, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, n_resamples=10**6),
            "≤ 0.25",
        ),
        "`ip_test`, IP_T, 5,000 subjects": (on(subjects(5000), sp.ip_test), "≤ 0.25"),
        "`ip_test`, IP_Z, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, scheme="Z", n_resamples=10**6),
            "≤ 1",
        ),
        "`ip_test`, Heinze, gastric, 1,000,000": (
            on(GASTRIC, sp.ip_test, scheme="heinze", n_resamples=10**6),
            "≤ 3",
        ),
        "`wt_test`, labels, gastric, 1,000,000": (
            on(GASTRIC, sp.wt_test, n_resamples=10**6),
            "≤ 0.2",
        ),
        "`wt_test`, IP_T, gastric, 100,000": (
            on(GASTRIC, sp.wt_test, resampling="ip_t", n_resamples=10**5),
            "≤ 1",
        ),
        "`time_ratio`, breast": (
            on(sp.load_dataset("breast"), sp.time_ratio, "stain"),
            "≤ 1",
        ),
        "`time_ratio`, 500 subjects": (on(subjects(500), sp.time_ratio), "≤ 2"),
        "`casanova_test`, veteran 2 × 3, 200,000": (
            on(veteran, sp.casanova_test, "treatment * celltype", n_resamples=200_000),
            "≤ 1",
        ),
        "`compare`, gastric": (on(GASTRIC, sp.compare), "≤ 1"),
        "`compare`, 5,000 subjects": (on(subjects(5000), sp.compare), "≤ 3"),
        "`power` of `compare`, 1,000 trials of 50 + 50": (
            partial(sp.power, study(100), ["compare"], rng=1, progress=False),
            "≤ 4",
        ),
        "`logrank_test`, ovarian, all 10,400,600": (
            on(
                sp.load_dataset("ovarian"), sp.logrank_test, "treatment", method="exact"
            ),
            "a few seconds",
        ),
    }
    for name, (call, target) in calls.items():
        taken = seconds(call)
        row(name, taken, taken / unit, target)


FIRST_RESULT = """
import survperm as sp
print(sp.{test}("time", "event", "treatment", data=sp.load_dataset("gastric")))
"""
PEAK_KILOBYTES = """
import numpy as np
import survperm as sp
rng, n = np.random.default_rng(1), {n}
sp.{test}(rng.random(n), rng.random(n) < 0.7, np.arange(n) % 2, **{options})
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def run_python(cache, *arguments):
    """What a new process prints that keeps its kernels in `cache`."""
    done = subprocess.run(
        [sys.executable, *arguments],
        # An installed package has its bytecode, so this one may write it.
        env=os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout


def seconds_once(cache, *arguments):
    began = time.perf_counter()
    run_python(cache, *arguments)
    return time.perf_counter() - began


def seconds_to_first_result(test, cache):
    return seconds_once(cache, "-c", FIRST_RESULT.format(test=test))


def peak_megabytes(test, n, cache, **options):
    code = PEAK_KILOBYTES.format(test=test, n=n, options=options)
    return int(run_python(cache, "-c", code)) / 1024


def command():
    table("A new process", "Seconds", "Times the import of pandas and Numba", "Target")
    gastric = ("-m", "survperm", "--dataset", "gastric")
    runs = {
        "`survperm --dataset gastric`, with nothing compiled": (gastric, 1, "≤ 10"),
        "The same, later": (gastric, 7, "≤ 1.8"),
        "`survperm --help`": (("-m", "survperm", "--help"), 7, "≤ 0.3"),
    }
    with tempfile.TemporaryDirectory() as cache:
        importing = partial(seconds_once, cache, "-c", "import pandas, numba")
        importing()  # so that the libraries' files have been read once
        for name, (arguments, repeats, target) in runs.items():
            # Taking turns keeps a change in the machine's speed out of the ratio.
            turns = [
                (importing(), seconds_once(cache, *arguments), importing())
                for _ in range(repeats)
            ]
            before, ours, after = np.median(turns, axis=0)
            row(name, ours, ours / np.mean([before, after]), target)


def process():
    table("A new process", "Measured", "Target")
    with tempfile.TemporaryDirectory() as cache:
        compare = seconds_to_first_result("compare", os.path.join(cache, "other"))
        logrank = seconds_to_first_result("logrank_test", cache)
        later = [seconds_to_first_result("logrank_test", cache) for _ in range(3)]
        row("First call ever, `logrank_test` (s)", logrank, "about 10")
        row(
            "First call ever, `compare`, which compiles most kernels (s)",
            compare,
            "about 10",
        )
        row("Import and first result, later (s)", np.median(later), "about 2.5")
        if sys.platform != "linux":
            return
        for test in TESTS:
            name = test.__name__
            peak = peak_megabytes(name, 100_000, cache)
            row(f"`{name}`, 100,000 subjects: peak memory (MB)", peak, "< 600")
        peak = peak_megabytes("compare", 50_000, cache)
        row("`compare`, 50,000 subjects: peak memory (MB)", peak, "< 1,000")
        peak = peak_megabytes("npc_test", 20_000, cache, censoring="independent")
        row("Independent NPC, 20,000 subjects: peak memory (MB)", peak, "< 2,000")


SCREEN_KILOBYTES = """
import numpy as np
import survperm as sp
rng = np.random.default_rng(1)
outcomes, markers = (rng.random(500), rng.random(500) < 0.7), rng.random((500, 200_000))
sp.screen(*outcomes, markers, progress=False)
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(peak - markers.nbytes // 1024)
"""


def markers():
    unit, data = peers.coin(GASTRIC, 1_000_000), subjects(500)
    rng = np.random.default_rng(1)
    shares = np.geomspace(0.006, 0.3, 200_000)
    kinds = {
        "two-valued": rng.random((500, 200_000), np.float32) < rng.permutation(shares),
        "numeric": rng.standard_normal((500, 200_000), np.float32),
    }
    table(
        "`screen`, 20,000 markers",
        "Seconds",
        f"Units (1 unit = {unit:.3g} s; target ≤ 5)",
        "Loop over `survdiff` (s)",
        "With 200,000, times as long (target ≤ 13)",
    )
    for name, many in kinds.items():
        few = many[:, :20_000].copy()
        some = pd.DataFrame(few[:, :500] > np.median(few[:, :500], axis=0)).astype(int)
        some = some.loc[:, some.any()]
        loop = peers.in_r("survival", data.join(some), some.shape[1]) / some.shape[1]
        small, large = (seconds(on(data, sp.screen, x), repeats=3) for x in (few, many))
        row(name, small, small / unit, 20_000 * loop, large / small)

    cohort = pd.DataFrame({"time": rng.uniform(0, 10, 10_000), "event": 0})
    cohort.loc[:9, "event"] = 1
    rare = rng.random((10_000, 5000), np.float32) < np.geomspace(0.0005, 0.05, 5000)
    ours = seconds(on(cohort, sp.screen, rare), repeats=2)
    table("10 events in 10,000 subjects", "Seconds", "Units (target ≤ 10)")
    row("`screen`, 5,000 markers in 0.05% to 5% of subjects", ours, ours / unit)

    data["marker"] = rng.random(500)
    ours = seconds(on(data, sp.cutpoint, "marker", n_resamples=100_000))
    theirs = peers.in_r("maxstat", data, 100_000)
    table("500 subjects", "Seconds", "maxstat (s)", "Times maxstat (target ≥ 10)")
    row("`cutpoint`, 100,000 resamples", ours, theirs, theirs / ours)
    if sys.platform == "linux":
        with tempfile.TemporaryDirectory() as cache:
            beyond = int(run_python(cache, "-c", SCREEN_KILOBYTES)) / 1024
        table("Peak memory beyond the input", "MB", "Target")
        row("`screen`, 200,000 numeric markers", beyond, "< 1,000")


def outcomes():
    bmt = sp.load_dataset("bmt").rename(columns={"disease": "group"})
    bmt["status"] = bmt["outcome"].map({"censored": 0, "relapse": 1, "death": 2})
    larger = subjects(1000)
    larger["status"] = larger["event"] * (1 + larger.index % 2)
    table(
        "`gray_test`, per resample",
        "Labels (µs)",
        "IP_T (µs)",
        "Loop over `cuminc` (µs)",
        "Times cmprsk, at the slower (target ≥ 100)",
    )
    for name, data in {"bmt": bmt, "1,000 subjects": larger}.items():
        gray = partial(
            sp.gray_test, "time", "status", "group", data=data, event_value=1
        )
        ours = [
            1e6 * seconds(partial(gray, resampling=r)) / 9999
            for r in ("labels", "ip_t")
        ]
        theirs = 1e6 * peers.in_r("cmprsk", data, 200) / 200
        row(name, *ours, theirs, theirs / max(ours))

    table(
        "Two endpoints",
        "`endpoints_test` (s)",
        "`logrank_test` (s)",
        "Ratio (target ≤ 4)",
    )
    large = subjects(5000)
    large = large.assign(gvhd_time=large["time"].to_numpy()[::-1], gvhd=large["event"])
    for name, data, count in [
        ("bmt", bmt, 9999),
        ("bmt, 100,000 resamples", bmt, 100_000),
        ("5,000 subjects", large, 9999),
    ]:
        columns = ["time", "gvhd_time"], ["event", "gvhd"], "group"
        both = seconds(
            partial(sp.endpoints_test, *columns, data=data, n_resamples=count)
        )
        one = seconds(on(data, sp.logrank_test, n_resamples=count))
        row(name, both, one, both / one)


def read_with_pandas(content, options):
    return pd.read_csv(io.BytesIO(content), **options)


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
        ours = seconds(partial(sp.read_table, content))
        theirs = seconds(partial(read_with_pandas, content, options))
        row(name, ours, theirs, ours / theirs)

    rng = np.random.default_rng(1)
    numbers = rng.normal(8, 2, (1000, 20_000)).round(3)
    wide = {
        "200 rows of measurements": numbers[:200],
        "200 rows of 0 and 1": (numbers[:200] > 10).astype(int),
        "1,000 rows of measurements": numbers,
    }
    table(
        "20,000 columns",
        "`read_table` (s)",
        "`pandas.read_csv` (s)",
        "Ratio (target ≤ 2)",
    )
    for name, values in wide.items():
        content = pd.DataFrame(values).add_prefix("gene").to_csv(index=False).encode()
        ours = seconds(partial(sp.read_table, content), repeats=3)
        theirs = seconds(partial(read_with_pandas, content, {}), repeats=3)
        row(name, ours, theirs, ours / theirs)


def preparing():
    data = DESIGN.resized(1_000_000).sample(1)
    days = (30 * data["time"]).round()
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(data.index % 1500, unit="D")
    dates = data.drop(columns="time").assign(
        start=start, end=start + pd.to_timedelta(days, unit="D")
    )
    twice = data.iloc[::2].loc[lambda half: half.index.repeat(2)]
    twice = twice.assign(id="P" + twice.index.astype(str), kind=["OS", "PFS"] * 500_000)
    two_times = data.assign(
        death=days.where(data["event"] == 1), contact=days.where(data["event"] == 0)
    )
    wide = (
        data.assign(time=days).pivot(columns="group", values="event").assign(time=days)
    )
    by_dates = {"start": "start", "end": "end"}
    layouts = {
        "ISO dates": (dates.to_csv(index=False), by_dates),
        "day-first dates": (
            dates.to_csv(index=False, date_format="%d/%m/%Y"),
            by_dates,
        ),
        "`where` and `subject`": (
            twice.to_csv(index=False),
            {"where": {"kind": "OS"}, "subject": "id"},
        ),
        "two rows per `subject`": (twice.to_csv(index=False), {"subject": "id"}),
        "two time columns, `until` and `landmark`": (
            two_times[["group", "death", "contact"]].to_csv(index=False),
            {"time": ["death", "contact"], "until": 900, "landmark": 30},
        ),
        "`count`": (data.assign(n=2).to_csv(index=False), {"count": "n"}),
        "`wide`": (wide.to_csv(index=False), {"wide": True}),
    }
    table(
        "A million rows", "`prepare` (s)", "`pandas.read_csv` (s)", "Ratio (target ≤ 3)"
    )
    for name, (text, keywords) in layouts.items():
        content = text.encode()
        ours = seconds(partial(sp.prepare, sp.read_table(content), **keywords))
        theirs = seconds(partial(read_with_pandas, content, {}))
        row(name, ours, theirs, ours / theirs)


def change_seed(panel):
    panel.seed.value += 1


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
        group = "treatment * celltype" if test == "casanova" else None
        panel = sp.explore(data, group=group, test=test)
        target = "1000" if test in ("ip", "time_ratio", "compare") else "300"
        row(test, data, 1000 * seconds(partial(change_seed, panel)), target)


def work(control):
    """Click a button, or move a slider or a menu to its next value."""
    if hasattr(control, "click"):
        control.click()
    else:
        control.index = (control.index + 1) % len(control.options)


def teaching():
    table("Teaching widget", "Its slowest control", "Answer (ms; target 200)")
    for topic in DEMONSTRATIONS:
        controls = sp.play(topic).controls
        times = {name: seconds(partial(work, each)) for name, each in controls.items()}
        slowest = max(times, key=times.get)
        row(topic, slowest, 1000 * times[slowest])


def power():
    table(
        "1,000 trials of 40 + 40, 999 resamples",
        "`power` (s)",
        "coin loop (s)",
        "Times coin (target ≥ 10)",
    )
    ours = seconds(partial(sp.power, DESIGN, ["logrank"], rng=1, progress=False))
    coin = peers.coin_loop(1000)
    row("log-rank", ours, coin, coin / ours)


if __name__ == "__main__":
    print(
        f"survperm {sp.__version__}, Python {platform.python_version()}, "
        f"{platform.machine()}, {usable_cores()} cores"
    )
    if not peers.has_package("coin"):
        print(
            "R's coin was not found (Debian: r-cran-coin), so its columns are nan "
            "and SciPy is the only peer."
        )
    parts = [
        labels,
        scaling,
        imputing,
        units,
        command,
        process,
        markers,
        outcomes,
        reading,
        preparing,
    ]
    for part in [*parts, widgets, teaching, power]:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
