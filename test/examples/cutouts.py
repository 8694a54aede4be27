"""Arrays of another shape are left out, and the others are ranked by their sharpest peak."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s
# REQUIRES: pack

import numpy as np
from harness import call, noise, write
from stencils import example

stars = {f"star{n}": noise(21, 21, seed=n) for n in range(30)}
call("slope", "pack", write("in.h5", flat=np.full((4, 4), 99.0), **stars), "-o", "pack.h5", "--per-chunk", 8)


def score(a):
    p = np.pad(a, 2, "edge")
    return (a - (p[:-4, 2:-2] + p[4:, 2:-2] + p[2:-2, :-4] + p[2:-2, 4:]) / 4).max()


best = sorted(stars, key=lambda name: -score(stars[name]))[:10]
said = call(example("cutouts"), "pack.h5", ranks=2).stdout
assert said.splitlines() == [f"{name} {score(stars[name]):g}" for name in best], said
