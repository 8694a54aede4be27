"""Mirror values, strides, fusion and tuples save the work that they should, as SLOPE_REPORT counts it."""

# RUN: rm -rf %t && mkdir %t && cd %t && slopec build %S/Inputs/work_saved.cpp -o program && %python %s

import json
import os
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, read, same, write
from stencils import shifted


def passes(work, source="in.h5"):
    call("./program", work, source, "out.h5", SLOPE_REPORT="report.json")
    return json.loads(Path("report.json").read_text())["passes"]


def spread(a):
    return np.where(a == 0, 0, a + shifted(a, -1, 0) + shifted(a, 0, 1)).astype("f4")


a = noise(200, 2048)
a[:, 300:] = 0
write("in.h5", a=a)

(report,) = passes("mirror")
same(read("out.h5", "out"), spread(a))
assert report["cells_skipped"] + report["cells_computed"] == a.size, report
assert 200 * 300 <= report["cells_computed"] < 200 * (300 + 16), report

(report,) = passes("stride")
same(read("out.h5", "out"), shifted(a + 1, 1, 1)[::5, ::3] * 2)
assert report["stages"][-2] == "plus_one+diagonal+twice" and report["cells_computed"] < 1.1 * 40 * 683, report

# The stride reaches the first stage of a chain that is only known at run time.
(report,) = passes("chosen")
same(read("out.h5", "out"), ((a + 1) * 2 + 1)[::5, ::3])
assert report["cells_computed"] == 3 * 40 * 683, report

(report,) = passes("pair")
same(read("out.h5", "high"), np.maximum(a, shifted(a, 1)))
assert report["cells_computed"] == a.size, report

# Several steps go into one pass over memory.
assert len(passes("iterate")) <= 2
for _ in range(24):
    a = spread(a)
same(read("out.h5", "out"), a)

os.environ["SLOPE_CHECK"] = "1"  # `all` would compute the chunks that are skipped
with h5py.File("sparse.h5", "w") as file:
    file.create_dataset("a", (40_000, 40_000), "f4", chunks=(400, 400))[798:802, 5] = 1
(report,) = passes("mirror", "sparse.h5")
assert (
    report["bytes_read"] < 20e6 and report["bytes_written"] < 20e6 and report["cells_skipped"] > 1.59e9
), report
with h5py.File("out.h5") as file:
    same(file["out"][797:803, 5], np.float32([0, 1, 2, 2, 2, 0]))
assert call("./program", "sum", "sparse.h5", "").stdout == "1600000004\n"
