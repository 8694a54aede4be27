"""Odd sizes, so that the pooling meets the edge of the convolution's result."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, same, write
from stencils import example, shifted

image, filters = noise(61, 203), noise(8, 2, 2, seed=1)
call(example("convolution"), write("in.h5", image=image, filters=filters), "out.h5")
taps = list(np.ndindex(2, 2))
relu = np.maximum(sum(filters[:, i, j] * shifted(image, i, j)[..., None] for i, j in taps), 0)
same(read("out.h5", "features"), np.max([shifted(relu, i, j, 0) for i, j in taps], 0)[::2, ::2])
