"""Grids have the edges of numpy.histogramdd, and everything keeps to the budget with the same bits."""

# RUN: rm -rf %t && mkdir %t && cd %t
# RUN: %cxx %S/Inputs/analyse.cpp -o analyse -lslope_query -lslope
# RUN: %python %s

import os

import h5py
import numpy as np
from harness import call, noise, read, same, write


def analyse(size, *layouts):
    """Returns the peak memory of the last layout, in MiB."""
    x, y, energy = noise(size, dtype="f8"), noise(size, seed=1), np.exp(noise(size, seed=2))
    edges = np.linspace(-1.1, 2.3, 301)
    awkward = np.concatenate([edges, np.nextafter(edges, 9), np.nextafter(edges, -9), [np.nan, np.inf]])
    x[: awkward.size], y[: awkward.size], energy[: awkward.size] = awkward, 0.7, 2
    with h5py.File(write("in.h5", x=x, y=y, energy=energy), "r+") as file:
        file["x"].attrs.update(units="days since 1850-01-01", calendar="360_day")
    hot = energy > 1.5
    points, grid = (x[hot], y[hot].astype("f8")), {"bins": (300, 700), "range": [(-1.1, 2.3), (-3, 0.7)]}
    counts = np.histogramdd(points, **grid)[0]
    sums = np.histogramdd(points, weights=energy[hot], **grid)[0]
    distance = np.where(energy >= 3, (x - 0.5) ** 2 + y.astype("f8") ** 2, np.nan)
    inside = (x >= 0) & (x <= 0.01) & (y >= 0) & (y <= 0.5)
    for layout in layouts:
        done = call("/usr/bin/time", "-f", "%M", "./analyse", "in.h5", "out.h5", SLOPE_SYNC=0, **layout)
        np.testing.assert_allclose(read("out.h5", "x_bin"), (edges[1:] + edges[:-1]) / 2, atol=1e-14)
        with h5py.File("out.h5") as file:
            assert file["x_bin"].attrs["calendar"] == b"360_day"
        same(read("out.h5", "count"), counts.astype("i8"))
        # These few floats add up exactly in NumPy's doubles too.
        same(read("out.h5", "sum"), sums)
        with np.errstate(invalid="ignore"):
            same(read("out.h5", "mean"), sums / counts)
        same(read("out.h5", "nearest"), np.argsort(distance, kind="stable")[:20])
        same(read("out.h5", "inside"), np.flatnonzero(inside))
    return int(done.stderr.split()[-1]) / 1024


analyse(50_000, {"ranks": 3, "SLOPE_CHUNK": 999, "OMP_NUM_THREADS": 1}, {})
small, large = (analyse(size, {"SLOPE_MEMORY": "16M"}) for size in (50_000, 3_000_000))
# Without a budget the larger run holds 18 MiB of data and bitmaps, and a tree of 130 MiB.
assert large - small < 16 or "-fsanitize" in os.environ["SLOPE_TEST_CXX"], (small, large)
