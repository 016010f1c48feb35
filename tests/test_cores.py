"""The default number of workers, on made-up system files."""

import os

import pytest

from survperm.engine.plan import make_plan
from survperm.engine.runtime import progress as cores

V2, V1, OWN = "sys/fs/cgroup", "sys/fs/cgroup/cpu", "proc/self/cgroup"


def version_1(quota, folder=V1):
    return {
        f"{folder}/cpu.cfs_quota_us": f"{quota}\n",
        f"{folder}/cpu.cfs_period_us": "100000\n",
    }


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({f"{V2}/cpu.max": "max 100000\n"}, 8),
        ({f"{V2}/cpu.max": "200000 100000\n", OWN: "0::/\n"}, 2),
        ({f"{V2}/cpu.max": "250000 100000\n"}, 3),
        ({f"{V2}/cpu.max": "10000 100000\n"}, 1),
        ({f"{V2}/cpu.max": "6400000 100000\n"}, 8),
        ({f"{V2}/cpu.max": "", OWN: "nonsense\n"}, 8),
        (version_1(-1), 8),
        (version_1(300000) | {OWN: "2:cpu,cpuacct:/docker/not-mounted\n"}, 3),
        (version_1(400000, f"{V1}/job") | {OWN: "2:cpu,cpuacct:/job\n"}, 4),
        (version_1(400000, f"{V1}/job") | {OWN: "3:cpuset:/job\n2:cpu:/\n"}, 8),
        (
            {
                OWN: "0::/jobs/mine\n",
                f"{V2}/jobs/cpu.max": "200000 100000\n",
                f"{V2}/jobs/mine/cpu.max": "500000 100000\n",
            },
            2,
        ),
    ],
)
def test_quota_and_affinity_limit_the_default(files, expected, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cores, "SYSTEM_ROOT", tmp_path)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    workers = [make_plan(workers=asked).workers for asked in (None, -1, 20)]
    assert workers == [expected, expected, 20]
