"""Each region ends with the label of its last cell."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, same, write
from scipy import ndimage
from stencils import example

a = noise(80, 150)
regions, count = ndimage.label(a > 0)
last = ndimage.maximum(np.arange(1, a.size + 1).reshape(a.shape), regions, range(count + 1))
for ranks in (1, 3):
    call(example("components"), write("in.h5", a=a), "a", "out.h5", 0, ranks=ranks)
    same(read("out.h5", "labels"), np.where(a > 0, np.int64(last)[regions], 0))
