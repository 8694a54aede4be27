"""Two fields and their flows agree with NumPy, and many steps share a pass."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import json
from pathlib import Path

import numpy as np
from harness import call, noise, read, same, write
from stencils import example, shifted

height, pace, wall, steps = noise(300, 400), np.float32(0.25), np.float32(0), 30
write("in.h5", a=height)
down = right = np.zeros_like(height)
for _ in range(steps):
    down = down - pace * (shifted(height, 1, 0) - height)
    right = right - pace * (shifted(height, 0, 1) - height)
    height = height - pace * (np.diff(down, axis=0, prepend=wall) + np.diff(right, axis=1, prepend=wall))

for ranks in (2, 1):
    call(example("waves"), "in.h5", "a", "out.h5", steps, ranks=ranks, SLOPE_REPORT="report.json")
    same(read("out.h5", "height"), height)
    same(read("out.h5", "right"), right)
passes = json.loads(Path("report.json").read_text())["passes"]
assert len(passes) <= steps / 5, passes
assert sum(one["cells_computed"] for one in passes) < 2 * (2 * steps * height.size), passes
