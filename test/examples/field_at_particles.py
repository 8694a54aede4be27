"""Particles inside and outside the volume, against SciPy."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, write
from scipy import ndimage
from stencils import example, shifted

potential = noise(9, 12, 15)
z, y, x = (6 + 4 * noise(3000, seed=seed) for seed in (1, 2, 3))
call(example("field_at_particles"), write("in.h5", potential=potential, z=z, y=y, x=x), "out.h5", ranks=2)
for name, step in zip(("ez", "ey", "ex"), np.eye(3, dtype=int)):
    field = (shifted(potential, *step) - shifted(potential, *-step)) / 2
    want = ndimage.map_coordinates(field, [z, y, x], order=1, mode="nearest")
    np.testing.assert_allclose(read("out.h5", name), want, atol=1e-5)
