"""Stops each kind of save at every call that changes a file. h5py must find the old state or the new one."""

# RUN: %cxx -O0 -I%source/runtime %S/Inputs/faults.cpp -o %t.faults -lslope
# RUN: %python %s %t.faults %t.dir

import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, write
from saving import PROGRAM, contents, files, run_all

FAULTS = ("kill", "error", "full")
KNOWN = {}


def state(folder):
    """What h5py finds, in the file and, unless that hides it, in the index of its parts."""
    names = [name for name in files(folder) if name.endswith((".h5", "index"))]
    key = tuple((name, (folder / name).read_bytes()) for name in names)
    if key not in KNOWN:
        found = [contents(folder / name) for name in ("out.h5.parts/index", "out.h5") if name in names]
        KNOWN[key] = {name: item for file in found for name, item in file.items()}
    return KNOWN[key]


def attempts(modes, start, *words, ranks=1):
    """For each mode, the folders in which the job was disturbed, and last one in which it was not."""
    target = Path(f"{start}-{words[0]}-{ranks}")
    quiet = dict(OMP_NUM_THREADS=1, LD_BIND_NOW=1, ASAN_OPTIONS="detect_leaks=0")
    call(PROGRAM, ",".join(modes), start, target, *words, ranks=ranks, SLOPE_SYNC=1, **quiet)
    counts = {mode: len(list((target / mode).glob("*.outcome"))) for mode in modes}
    return {mode: [target / mode / str(n + 1) for n in range(count)] for mode, count in counts.items()}


def check(start, *words, ranks=1, modes=FAULTS):
    old = state(Path(start))
    tried = attempts(modes, start, *words, ranks=ranks)
    for mode, folders in tried.items():
        finished = folders[-1]
        new = state(finished)
        assert len(folders) > 10 and new != old
        seen = []
        for folder in folders:
            outcome, repair = folder.with_suffix(".outcome").read_text().split()
            repaired = Path(f"{folder}-repaired")
            assert outcome in ("killed", "failed", "survived", "untouched"), (folder, outcome)
            assert repair == "untouched", (folder, repair)
            seen.append(state(repaired))
            assert seen[-1] == new or (seen[-1] == old and outcome in ("killed", "failed")), folder
            assert len(files(repaired)) == len(files(finished if seen[-1] == new else start)), folder
            if outcome == "failed":
                error = folder.with_suffix(".error").read_text()
                assert ("No space" if mode == "full" else "Input/output") in error, (folder, error)
            # Even before a repair, nothing reads as a third state.
            if not is_interrupted(folder):
                assert state(folder) == seen[-1], folder
        assert old in seen
    return tried, old, new


def is_interrupted(folder):
    return (folder / "out.h5").exists() and not h5py.is_hdf5(folder / "out.h5")


def prepared(*words):
    """A folder whose out.h5 has somebody's data, and these saves."""
    second = noise(16, 16)
    second[2, 3:5], second[8:, 8:] = 0, 1
    write("in.h5", first=noise(16, 16), second=second, third=noise(11, 20))
    os.mkdir("start")
    write("start/out.h5", other=np.arange(30_000))
    if words:
        (finished,) = attempts(["none"], "start", *words)["none"]
        shutil.rmtree("start")
        finished.rename("start")
    return "start"


def source(name):
    return f"{os.path.abspath('in.h5')}:{name}"


def test_new_file():
    prepared()
    os.remove("start/out.h5")
    check("start", "out.h5", f"a:{source('first')}", f"b:{source('third')}")


def test_versions_of_two_arrays_from_the_same_file_and_their_repair():
    start = prepared("out.h5", "versions=delta", "chunks=8,8", f"a:{source('first')}", f"b:{source('third')}")
    tried, old, new = check(start, "out.h5", "versions=delta", f"a:{source('second')}", "b:out.h5:a")

    killed = tried["kill"]
    committed = next(folder for folder in killed if is_interrupted(folder))
    for folder, want in ((committed, new), (killed[killed.index(committed) - 1], old)):
        for repairs in attempts(FAULTS, folder, "repair", "out.h5").values():
            for attempt in repairs:
                assert state(Path(f"{attempt}-repaired")) == want, attempt

    # Any open does what a repair does, also under another name.
    moved = shutil.copyfile(committed / "out.h5", "moved.h5")
    call("slope", "info", moved)
    assert contents(moved) == new
    Path("cut.h5").write_bytes((committed / "out.h5").read_bytes()[:-9])
    assert "cannot be finished" in call("slope", "repair", "cut.h5", status=1).stderr


def test_replacing_by_a_copy():
    start = prepared("out.h5", f"a:{source('first')}")
    check(start, "out.h5", "add=1", "gzip=1", "a:out.h5", modes=(*FAULTS, "unreadable"))


def test_views():
    start = prepared("out.h5", "layout=view", f"a:{source('first')}")
    check(start, "out.h5", "layout=view", "add=1", "a:out.h5")


def test_partitioned():
    start = prepared("out.h5", "layout=partitioned", f"a:{source('first')}")
    check(start, "out.h5", "layout=partitioned", "add=1", "a:out.h5")


def test_prune():
    first, second, third = (f"a:{source(name)}" for name in ("first", "second", "third"))
    later = ["then", "out.h5", second, "then", "out.h5", third]
    start = prepared("out.h5", "versions=mosaic", "chunks=8,8", first, *later)
    check(start, "prune", "out.h5", "a", 1)


def test_hiding_a_partitioned_array():
    start = prepared("out.h5", "layout=partitioned", f"a:{source('first')}", f"b:{source('third')}")
    tried, old, _ = check(start, "out.h5", f"a:{source('third')}")
    # The index may still have the old array, which must not show.
    repaired = (Path(f"{folder}-repaired") for folder in tried["kill"])
    first = next(folder for folder in repaired if state(folder) != old)
    listing = json.loads(call("slope", "info", first / "out.h5", "--json").stdout)
    assert {row["name"]: row["shape"] for row in listing}["a"] == [11, 20]


def test_two_ranks_in_place():
    start = prepared("out.h5", "versions=mosaic", "chunks=8,8", f"a:{source('first')}")
    check(start, "out.h5", "versions=mosaic", "add=1", "a:out.h5", ranks=2)


def test_two_ranks_into_parts_and_a_copy():
    start = prepared("out.h5", f"a:{source('first')}")
    check(start, "out.h5", "layout=view", "add=1", "a:out.h5", ranks=2)


def test_two_ranks_into_a_new_file():
    prepared()
    os.remove("start/out.h5")
    check("start", "out.h5", "gzip=1", "chunks=8,16", f"a:{source('first')}", ranks=2)


run_all(globals())
