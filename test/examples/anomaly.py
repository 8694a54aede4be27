"""Missing cells do not count towards the mean."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, write
from stencils import example

a = noise(24, 30, 40)
a[a > 1.5] = np.nan
said = call(example("anomaly"), write("in.h5", a=a), "a", "out.h5", ranks=2).stdout
mean = np.nanmean(a, 0, "f8")
np.testing.assert_allclose(read("out.h5", "climatology"), mean, atol=1e-15)
np.testing.assert_allclose(read("out.h5", "anomaly"), a - mean, atol=1e-6)
assert said == f"largest anomaly: {np.nanmax(a - mean):g}\n"
