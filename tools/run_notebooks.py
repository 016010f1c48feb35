"""Run notebooks as `nbdev-test` does, but with short simulations. Nothing is stored.

The arguments are the notebooks to run; the default is all of them. The guides simulate
thousands of trials, which shows no more about their code than a few dozen do. So a long
simulation repeats its first trials here. `make notebooks` runs them in full.
"""

import gc
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from nbdev.test import test_nb
from stored_notebooks import notebook_paths

MOST_TRIALS = 50


def prepare_worker() -> None:
    """Shorten the simulations of `power` and its relatives in this process."""
    from survperm.study import pvalues

    in_full = pvalues.simulate

    def shortened(scenario: Any, measure: Any, trials: int, *rest: Any) -> list[Any]:
        first = in_full(scenario, measure, min(trials, MOST_TRIALS), *rest)
        return list(islice(cycle(first), trials))

    pvalues.simulate = shortened
    gc.set_threshold(50_000)  # as in tests/conftest.py


def main() -> None:
    paths = [Path(path).resolve() for path in notebook_paths(sys.argv[1:])]
    with ProcessPoolExecutor(2, initializer=prepare_worker) as workers:
        outcomes = dict(zip(paths, workers.map(test_nb, paths)))
    if failed := [str(path) for path, (passed, _) in outcomes.items() if not passed]:
        sys.exit("These notebooks failed:\n" + "\n".join(failed))
    slowest = sorted(paths, key=lambda path: -outcomes[path][1])[:5]
    times = ", ".join(f"{path.stem} {outcomes[path][1]:.0f} s" for path in slowest)
    print(f"{len(paths)} notebooks ran. The slowest: {times}.")


if __name__ == "__main__":
    main()
