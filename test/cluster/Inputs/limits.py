"""The quotas of control groups."""

import os
from pathlib import Path

from harness import call
from nodes import fresh_folder, on_node, run_all

os.environ.pop("OMP_NUM_THREADS", None)
CORES = len(os.sched_getaffinity(0))
UNIFIED = "0::/job/step", "/", "cgroup2 none rw"
SEPARATE = "5:cpuset:/other\n4:cpu,cpuacct:/job/step\n0::/", "/", "cgroup none rw,cpu,cpuacct"
CONTAINER = "0::/pods/job/step", "/pods", "cgroup2 none rw"


def under(kind, files, asking="threads", **options):
    fresh_folder()
    groups, branch, mount = kind
    Path("cgroup").write_text(groups + "\n")
    folder = str(Path("the groups").absolute())
    escaped = folder.replace(" ", r"\040")
    Path("mountinfo").write_text(f"1 0 0:1 {branch} {escaped} rw shared:2 - {mount}\n")
    Path(folder, "job/step").mkdir(parents=True)
    for name, words in files.items():
        Path(folder, name).write_text(words + "\n")
    return int(call(*on_node(asking, groups=Path.cwd()), **options).stdout)


def test_threads():
    for kind in UNIFIED, CONTAINER:
        assert under(kind, {"job/step/cpu.max": "max 100000"}) == CORES
        assert under(kind, {"job/step/cpu.max": "20000 100000"}) == 1
        assert under(kind, {"job/step/cpu.max": "150000 100000"}) == min(CORES, 2)
        assert under(kind, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "50000 50000"}) == 1
    assert under(UNIFIED, {"cpu.max": "100000 100000"}, OMP_NUM_THREADS=3) == 3
    for quota, want in ("-1", CORES), ("100000", 1):
        assert under(SEPARATE, {"job/cpu.cfs_quota_us": quota, "job/cpu.cfs_period_us": "100000"}) == want
    assert under(UNIFIED, {"job/cpu.max": "300000 100000"}, ranks=2) == 1


def test_memory():
    limits = {"job/memory.max": str(400 << 20), "job/step/memory.max": "max"}
    assert under(CONTAINER, limits, "megabytes") == 300


run_all(globals())
