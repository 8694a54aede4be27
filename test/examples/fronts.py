"""The demo's two programs."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, read, same
from stencils import example, shifted

call(example("ocean"), "ocean.nc")
call(example("fronts"), "ocean.nc", "sst", "out.nc")
a = read("ocean.nc", "sst")
assert 0 < np.isnan(a).mean() < 0.2
s = (4 * a + shifted(a, -1, 0) + shifted(a, 1, 0) + shifted(a, 0, -1) + shifted(a, 0, 1)) / 8
dy, dx = (shifted(s, 1, 0) - shifted(s, -1, 0)) / 2, (shifted(s, 0, 1) - shifted(s, 0, -1)) / 2
same(read("out.nc", "fronts"), np.sqrt(dx * dx + dy * dy))
