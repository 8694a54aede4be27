"""A periodic volume, against SciPy."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, write
from scipy import ndimage
from stencils import example

a = noise(19, 23, 70, dtype="f8")
call(example("laplace3d"), write("in.h5", a=a), "a", "out.h5", SLOPE_CHUNK="4,5,33")
np.testing.assert_allclose(read("out.h5", "laplacian"), ndimage.laplace(a, mode="wrap"), atol=1e-13)
