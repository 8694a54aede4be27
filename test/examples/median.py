"""Against SciPy."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, read, same, write
from scipy import ndimage
from stencils import example

a = np.random.default_rng(0).integers(0, 65536, (70, 301), dtype="u2")
call(example("median"), write("in.h5", a=a), "a", "out.h5")
same(read("out.h5", "median"), ndimage.median_filter(a, 5, mode="reflect"))
