"""What stencils should give, in NumPy."""

import os

import numpy as np


def example(name):
    """The path of a built example."""
    return os.path.join(os.environ["SLOPE_TEST_BUILD"], "examples", name)


def shifted(a, *offsets, modes="edge"):
    """What s(offsets...) reads at every cell. `modes` are numpy.pad's: one, or one per offset."""
    modes = [modes] * len(offsets) if isinstance(modes, str) else modes
    for axis, offset, mode in zip(range(a.ndim - len(offsets), a.ndim), offsets, modes):
        padded = np.pad(a, [(abs(offset),) * 2 if n == axis else (0, 0) for n in range(a.ndim)], mode)
        a = np.take(padded, np.arange(a.shape[axis]) + abs(offset) + offset, axis)
    return a
