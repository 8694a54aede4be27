"""A second run goes on from the first one's checkpoint, on other ranks."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, refused, same, write
from stencils import example, shifted

a = noise(50, 140)
write("in.h5", a=a)
assert "resuming" not in call(example("heat"), "in.h5", "a", "out.h5", 130).stderr
assert "at step 100" in call(example("heat"), "in.h5", "a", "out.h5", 157, ranks=2).stderr
refused(example("heat"), "in.h5", "a", "out.h5", 20, naming=["past that step"])
for _ in range(157):
    around = shifted(a, -1, 0) + shifted(a, 1, 0) + shifted(a, 0, -1) + shifted(a, 0, 1)
    a = a + np.float32(0.2) * (around - 4 * a)
same(read("out.h5", "heat"), a)
