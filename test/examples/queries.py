"""The two examples of queries give what NumPy does."""
# REQUIRES: query
# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import numpy as np
from harness import call, noise, read, same, write
from stencils import example

x, y, z, vx, vy, vz, energy = (noise(40_000, seed=seed) / 2 + 0.5 for seed in range(7))
energy *= 3
write("in.h5", x=x, y=y, z=z, vx=vx, vy=vy, vz=vz, energy=energy)
said = call(example("energetic_particles"), "in.h5", "maps.h5").stdout
hot = (x >= 0) & (x <= 1) & (y >= 0) & (y <= 1) & (z >= 0) & (z <= 0.5) & (energy > 2)
distance = np.where(energy >= 2, np.linalg.norm(np.stack([x, y, z], 1) - [0.5, 0.5, 0.25], axis=1), np.inf)
assert [int(word) for word in said.split() if word.isdigit()] == [hot.sum(), *np.argsort(distance)[:3]], said
counts, energies, speeds = (
    np.histogram2d(x[hot], y[hot], 32, [(0, 1), (0, 1)], weights=weights)[0]
    for weights in (None, energy[hot], np.sqrt(vx * vx + vy * vy + vz * vz)[hot])
)
same(read("maps.h5", "energy"), energies)
same(read("maps.h5", "speed"), speeds / np.where(counts > 0, counts, np.nan))


def excess(field):
    wide = np.pad(field, 1, "edge")
    return field - (wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]) / 4


field, steps = noise(90, 110), 0
field[40:44, 50:60] = np.nan
said = call(example("smooth_until_calm"), write("field.h5", t=field), "t", 0.05, "calm.h5", ranks=2).stdout
while (np.abs(excess(field)) > np.float32(0.05)).any():
    field, steps = field - np.nan_to_num(excess(field)) / 2, steps + 1
assert steps > 1 and said == f"calm after {steps} steps\n", said
same(read("calm.h5", "t"), field)
