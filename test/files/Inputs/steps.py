"""Runs steps.cpp for the tests of this folder, each case in an empty folder of its own."""

import fcntl
import os
import pathlib
import shlex
import shutil
import sys
import traceback

import harness
import numpy as np

INPUTS = pathlib.Path(__file__).resolve().parent
SCRATCH = pathlib.Path(sys.argv[1]).resolve()
PROGRAM = SCRATCH.parent / "steps"


def build():
    """Compiles once for all the tests, and again when the source or a header has changed."""
    source = INPUTS / "steps.cpp"
    inputs = [source, *(source.parents[3] / "runtime/include").rglob("*.hpp")]
    with open(PROGRAM.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not PROGRAM.exists() or PROGRAM.stat().st_mtime < max(path.stat().st_mtime for path in inputs):
            harness.call(*shlex.split(os.environ["SLOPE_TEST_CXX"]), "-O0", source, "-o", PROGRAM, "-lslope")


def run(steps, *more, **options):
    return harness.call(PROGRAM, *shlex.split(steps), *more, **options)


def dumped(dtype, path="cells"):
    shape, cells = pathlib.Path(path).read_bytes().split(b"\n", 1)
    shape = [int(extent) for extent in shape.split()]
    return np.frombuffer(cells, dtype, int(np.prod(shape))).reshape(shape)


def gives(steps, want, **options):
    """The steps leave an array with just these cells, of just this type."""
    want = np.asarray(want)
    run(steps + " dump cells", **options)
    harness.same(dumped(want.dtype), want)


def refuses(steps, *naming, **options):
    return harness.refused(PROGRAM, *shlex.split(steps), "dump", "refused", naming=naming, **options)


def main(cases):
    build()
    failed = False
    for name, case in cases.items():
        if name.startswith("test_"):
            shutil.rmtree(SCRATCH / name, ignore_errors=True)
            (SCRATCH / name).mkdir(parents=True)
            os.chdir(SCRATCH / name)
            try:
                case()
                shutil.rmtree(SCRATCH / name)
            except Exception:
                traceback.print_exc()
                failed = True
    sys.exit(failed)
