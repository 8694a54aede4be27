"""SLOPE_CHECK catches each kind of kernel when it differs from the user's function, and only then."""

# RUN: rm -rf %t && mkdir %t && cd %t && slopec translate %S/Inputs/self_check.cpp -o program.cpp
# RUN: %cxx -DSKEW=1 program.cpp -o program -lslope && %python %s

from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, read, refused, same, write

UDFS = dict(point="point", near="near", fused="near", iterate="near", stride="near")
UDFS.update({"lambda": "lambda", "point stride": "point", "forward": "near", "backward": "near"})


def with_sevens(where, shape=(300, 400)):
    a = noise(*shape)
    a[where] = 7
    write("in.h5", a=a)
    return a


def caught(work, *naming, **options):
    Path("out.h5").unlink(missing_ok=True)
    refused("./program", work, "in.h5", "out.h5", naming=naming, **options)
    assert not Path("out.h5").exists()


def passes(work, **options):
    call("./program", work, "in.h5", "out.h5", **options)


# One wrong cell is found, and blamed on the step at fault.
a = with_sevens((123, 234))
for work, udf in UDFS.items():
    caught(work, f"translation of {udf}", "gives 7 at cell (123, 234)", "itself gives 8")
caught("several", "several gives 7 at cell (123, 234, 1) of result 2")
caught("block", "block gives 7 at cell (247, 704)")
caught("fused", "near gives 7 at cell (123, 234)", SLOPE_CHUNK="50,70", SLOPE_MEMORY="4M")
passes("near", SLOPE_CHECK=0)
same(read("out.h5", "out"), a)
caught("near", "SLOPE_CHECK=yes", "0, 1 and all", SLOPE_CHECK="yes")
with_sevens((5, -1))
caught("scalar", "by_cell", "at cell (5, 399)", "itself gives 7")

# The sample holds each corner, and cells from the middle of any rank's share.
for corner in (0, 0), (0, -1), (-1, 0), (-1, -1):
    with_sevens(corner, (1000, 1500))
    for work in "point", "near", "iterate":
        caught(work, f"translation of {UDFS[work]} ", SLOPE_CHECK="")
with_sevens(np.s_[20:-20, 20:-20])
for work, udf in UDFS.items():
    caught(work, f"translation of {udf}", SLOPE_CHECK=1)
with_sevens(np.s_[200:-5, 220:-5])
caught("near", "translation of near", SLOPE_CHECK=1, ranks=2)

# Chunks that are skipped whole.
with h5py.File("in.h5", "w") as file:
    file.create_dataset("a", (800, 800), "f4", chunks=(100, 100))
for level in 1, "all":
    caught("masked", "masked gives 0", "itself gives 1", SLOPE_CHECK=level)

# No alarm without a fault, nor where C++ leaves the result open.
with_sevens([])
for work in [*UDFS, "scalar", "several", "block", "masked"]:
    passes(work)
odd = np.float32([0.0, -0.0, 0.0, -0.0, np.nan, -np.nan, np.inf, 1, -1, 0])
odd.view("u4")[-1] = 0x7FA00001  # a signalling NaN
a = np.random.default_rng(0).choice(odd, (60, 90))
write("in.h5", a=a)
for work in "median", "swept median", "above", "signs", "payload", "fused":
    passes(work)

# A sort is checked beside them all the same.
a[30] = 1
a[30, 40:43] = 7
write("in.h5", a=a)
caught("median", "median gives 7 at cell (30, 4")
caught("swept median", "median gives 7 at cell (30, 4")
