"""The analysis sees across the ranks' borders, and gives the same bits on any number of them."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import math

from harness import call, read, same
from stencils import example, shifted

said = {call(example("simulation"), "out.h5", ranks=ranks).stdout for ranks in (2, 3)}
a = read("out.h5", "state")
rough = abs(shifted(a, 1, 0, modes="wrap") - a) + abs(shifted(a, 0, 1, modes="wrap") - a)
same(read("out.h5", "roughness"), rough)
assert len(said) == 1 and float(said.pop().split()[-1]) == math.fsum(rough.flat) / rough.size
