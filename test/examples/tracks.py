"""Each track has its size, its peak, and the steps at which it begins and ends."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, same, write
from scipy import ndimage
from stencils import example

a = ndimage.gaussian_filter(noise(20, 60, 150), 2)
tracks, count = ndimage.label(a > 0.0625, np.ones((3, 3, 3)))
numbers, spans = np.arange(count + 1), [box[0] for box in ndimage.find_objects(tracks + 1)]
assert count > 10
for ranks in (1, 3):
    call(example("tracks"), write("in.h5", a=a), "a", "out.nc", 0.0625, ranks=ranks)
    same(read("out.nc", "track"), tracks)
    same(read("out.nc", "group"), numbers.astype("i4"))
    same(read("out.nc", "cells"), np.bincount(tracks.ravel()))
    same(read("out.nc", "peak"), ndimage.maximum(a, tracks, numbers).astype("f4"))
    same(read("out.nc", "first_step"), [span.start for span in spans])
    same(read("out.nc", "last_step"), [span.stop - 1 for span in spans])
