"""Two inputs, and a different edge rule on each axis."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

from harness import call, noise, read, same, write
from stencils import example, shifted

u, v, modes = noise(2, 40, 90), noise(2, 40, 90, seed=1), ["edge", "wrap"]
call(example("vorticity"), write("in.h5", u=u, v=v), "out.h5", 0.25, ranks=2)
dv = shifted(v, 0, 1, modes=modes) - shifted(v, 0, -1, modes=modes)
same(read("out.h5", "vorticity"), (dv - (shifted(u, 1, 0) - shifted(u, -1, 0))) * 2)
