"""Stops each kind of save at every call that changes a file. h5py must find the old state or the new one."""

# RUN: %cxx -O0 -I%source/runtime %S/Inputs/faults.cpp -o %t.faults -lslope
# RUN: %python %s %t.faults %t.dir

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, write
from saving import PROGRAM, contents, files, run_all

KNOWN = {}


def state(folder):
    """What h5py finds, in the file and in the index of its parts."""
    names = [name for name in files(folder) if name.endswith((".h5", "index"))]
    key = tuple((name, (folder / name).read_bytes()) for name in names)
    if key not in KNOWN:
        KNOWN[key] = [contents(folder / name) for name, _ in key if name in ("out.h5", "out.h5.parts/index")]
    return KNOWN[key]


def attempts(mode, start, *words):
    """The folders in which the job was disturbed, and last the one in which it was not."""
    target = Path(f"{start}-{mode}-{words[0]}")
    call(PROGRAM, mode, start, target, *words, SLOPE_SYNC=1, OMP_NUM_THREADS=1, ASAN_OPTIONS="detect_leaks=0")
    return [target / str(n + 1) for n in range(len(list(target.glob("*.outcome"))))]


def check(start, *words, modes=("kill", "error", "full")):
    old = state(Path(start))
    for mode in modes:
        *disturbed, finished = folders = attempts(mode, start, *words)
        new = state(finished)
        assert len(disturbed) > 10 and new != old
        seen = []
        for folder in folders:
            outcome, repair = folder.with_suffix(".outcome").read_text().split()
            repaired = Path(f"{folder}-repaired")
            assert outcome in ("killed", "failed", "survived", "untouched") , (folder, outcome)
            assert repair == "untouched", (folder, repair)
            seen.append(state(repaired))
            assert seen[-1] == new or (seen[-1] == old and outcome in ("killed", "failed")), folder
            assert len(files(repaired)) == len(files(finished if seen[-1] == new else start)), files(repaired)
            if outcome == "failed":
                error = folder.with_suffix(".error").read_text()
                assert ("No space" if mode == "full" else "Input/output") in error, (folder, error)
            # Even before a repair, nothing reads as a third state.
            if not is_interrupted(folder):
                assert state(folder) == seen[-1], folder
        assert old in seen
        if mode == "kill":
            killed = disturbed
    return killed, old, new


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
        (finished,) = attempts("none", "start", *words)
        shutil.rmtree("start")
        finished.rename("start")
    return "start"


def source(name):
    return f"{os.path.abspath('in.h5')}:{name}"


def test_new_file():
    prepared()
    os.remove("start/out.h5")
    check("start", "out.h5", f"a:{source('first')}", f"b:{source('third')}", modes=["kill", "full"])


def test_versions_of_two_arrays_from_the_same_file_and_their_repair():
    start = prepared("out.h5", "versions=delta", "chunks=8,8", f"a:{source('first')}", f"b:{source('third')}")
    killed, old, new = check(start, "out.h5", "versions=delta", f"a:{source('second')}", "b:out.h5:a")

    committed = next(folder for folder in killed if is_interrupted(folder))
    for folder, want in ((committed, new), (killed[killed.index(committed) - 1], old)):
        for mode in ("kill", "error"):
            for attempt in attempts(mode, folder, "repair", "out.h5"):
                assert state(Path(f"{attempt}-repaired")) == want, attempt

    # Any open does what a repair does, also under another name.
    moved = shutil.copyfile(committed / "out.h5", "moved.h5")
    call("slope", "info", moved)
    assert [contents(moved)] == new
    Path("cut.h5").write_bytes((committed / "out.h5").read_bytes()[:-9])
    assert "cannot be finished" in call("slope", "repair", "cut.h5", status=1).stderr


def test_replacing_by_a_copy():
    start = prepared("out.h5", f"a:{source('first')}")
    check(start, "out.h5", "add=1", "gzip=1", "a:out.h5", modes=["kill", "error"])


def test_views():
    start = prepared("out.h5", "layout=view", f"a:{source('first')}")
    check(start, "out.h5", "layout=view", "add=1", "a:out.h5", modes=["kill", "error"])


def test_partitioned():
    start = prepared("out.h5", "layout=partitioned", f"a:{source('first')}")
    check(start, "out.h5", "layout=partitioned", "add=1", "a:out.h5", modes=["kill"])


def test_prune():
    first, second, third = (f"a:{source(name)}" for name in ("first", "second", "third"))
    later = ["then", "out.h5", second, "then", "out.h5", third]
    start = prepared("out.h5", "versions=mosaic", "chunks=8,8", first, *later)
    check(start, "prune", "out.h5", "a", 1, modes=["kill", "full"])


run_all(globals())
