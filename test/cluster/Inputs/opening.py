"""Ranks share what they learn of files, and each touches only those whose cells it needs."""

import collections
import shlex
import sys
from pathlib import Path

import netCDF4
import numpy as np
from harness import call, noise, read, refused, same, write
from nodes import TASK, on_node, run_all

RANKS = 4


def visitors(pattern, *words):
    """How many ranks open or examine each of these files, while the task runs."""
    names = {path.name for path in Path().glob(pattern)}
    call(*on_node(*words, log=Path("log").absolute()), ranks=RANKS)
    lines = (line.split(" ", 1) for line in Path("log").read_text().splitlines())
    visits = {(process, Path(path.removesuffix(".parts/index")).name) for process, path in lines}
    counts = collections.Counter(name for _, name in visits if name in names)
    assert set(counts) == names
    return sorted(counts.values())


def test_a_series_in_each_format():
    values = noise(40, 2, 3, 5)
    for n, day in enumerate(values):
        with netCDF4.Dataset(f"day{n}.nc", "w", format="NETCDF4" if n % 2 else "NETCDF3_CLASSIC") as file:
            file.comment = "long " * 500 * n
            for name, points in dict(time=[2 * n, 2 * n + 1], y=range(3), x=range(5)).items():
                file.createDimension(name, None if name == "time" else len(points))
                file.createVariable(name, "f8", name)[:] = points
            file.createVariable("a", "f4", ("time", "y", "x"), zlib=True)[:] = day
    counts = visitors("day*.nc", "all", "day*.nc", "a", "save", "out.h5", "a")
    same(read("out.h5", "a"), np.concatenate(values))
    same(read("out.h5", "time"), np.arange(80.0))
    # Rank 0 lists them all, one rank opens each, and one reads it. All look at a first, to see it alike.
    assert counts[-3] <= 3, counts

    for n in 37, 34:
        write(f"day{n}.nc", b=values[n])
    refused(TASK, "all", "day*.nc", "a", ranks=RANKS, naming=["day34.nc", "no such dataset"])


def test_the_parts_of_a_view():
    values = noise(64, 8)
    call(TASK, "open", write("in.h5", a=values), "a", "view", "save", "view.h5", "a", ranks=RANKS)
    assert visitors("view.h5.parts/*", "open", "view.h5", "a", "save", "out.h5", "a") == [1, 2, 2, 2]
    same(read("out.h5", "a"), values)


def test_a_file_that_a_rank_has_not_yet_touched():
    for n in range(2):
        write(f"{n}.h5", a=np.full((8, 8), n + 1, "f4"))
    # The program's own save leaves the array as it was, and another's change is noticed.
    words = "all", "?.h5", "a", "save", "1.h5", "b", "sum"
    assert call(TASK, *words, ranks=2).stdout == "192\n"
    edit = shlex.join([sys.executable, "-c", "import h5py; h5py.File('1.h5', 'r+')['a'][0, 0] = 9"])
    words = "open", "1.h5", "a", "shell", edit, "row", 7, "sum"
    refused(TASK, *words, ranks=2, naming=["1.h5", "has changed"])


run_all(globals())
