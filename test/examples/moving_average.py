"""A window of a run-time length, shorter and longer than the series."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

from harness import call, noise, read, same, write
from stencils import example, shifted

a = noise(4, 700)
for days in (1, 30, 900):
    call(example("moving_average"), write("in.h5", a=a), "a", "out.h5", days)
    same(read("out.h5", "average"), sum(shifted(a, -back) for back in range(days)) / a.dtype.type(days))
