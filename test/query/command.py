"""`slope query` gives NumPy's answers, with and without stored indexes, on any layout."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import csv
import io

import h5py
import netCDF4
import numpy as np
from harness import call, noise, refused, same, write

size = 150_000
energy, x = np.exp(noise(size)), noise(size, seed=1, dtype="f8")
energy[::97], energy[5::1001], energy[7::1003], energy[9] = np.nan, np.inf, -0.0, 7.038531e-26
ids = 2**62 + np.arange(size)
write("in.h5", energy=energy, id=ids, other=x[:5], words=[b"a"], **{"run 1/x (m)": x, "=a,b": x > 0})


def count(expression, file="in.h5", **layout):
    done = call("slope", "query", file, expression, "--count", **layout)
    assert "slope:" not in done.stderr, done.stderr
    return int(done.stdout)


def check_selection(expression, chosen, **layout):
    done = call("slope", "query", "in.h5", expression, "--select", 'energy,run 1/x (m),id,"=a,b"', **layout)
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert header == ["energy", "run 1/x (m)", "id", "'=a,b"]
    columns = list(zip(*rows))
    same(np.array(columns[0], "f8").astype("f4").view("u4"), energy[chosen].view("u4"))
    same(np.array(columns[1], "f8"), x[chosen])
    same(np.array(columns[2], "i8"), ids[chosen])
    same(np.array(columns[3], "i8") == 1, x[chosen] > 0)


for indexed in (False, True):
    if indexed:
        call("slope", "index", "in.h5", "energy", "/run 1/x (m)", "id", "=a,b", ranks=2)
    assert count("energy > 20.1") == (energy > np.float32(20.1)).sum()
    assert count("!(energy >= 0) || energy == 0") == (np.isnan(energy) | (energy == 0)).sum()
    assert count(f"{2**62 + 3} < id <= {2**62 + 6} && /id != {2**62 + 5}") == 2
    assert count("'=a,b' == 1 && energy < inf") == ((x > 0) & (energy < np.inf)).sum()
    check_selection('energy > 9 && "run 1/x (m)" < 0', (energy > 9) & (x < 0))
    assert call("slope", "query", "in.h5", "energy < 0", "--select", "id").stdout == "id\n"
check_selection("!(energy > 0.5)", ~(energy > 0.5), ranks=3, SLOPE_MEMORY="1M")

# Packed and missing cells are compared as they are decoded, and positions are row-major.
with netCDF4.Dataset("packed.nc", "w") as file:
    file.createDimension("y", 90), file.createDimension("x", 70)
    variable = file.createVariable("t", "i2", ("y", "x"), fill_value=-99, zlib=True, chunksizes=(90, 8))
    variable.scale_factor = np.float32(0.01)
    variable[...] = np.ma.masked_less(noise(90, 70), -1)
    decoded = variable[...].filled(np.nan)
for _ in range(2):
    assert count("t < 0.5", "packed.nc") == (decoded < 0.5).sum()
    lines = call("slope", "query", "packed.nc", "t > 1", "--select", "t").stdout.split()
    same(np.array(lines[1:], "f4"), decoded[decoded > 1])
    call("slope", "index", "packed.nc", "t")

# Coordinates, and any dataset on some of the dimensions, are spread over the grid.
grid = {"time": np.arange(5), "lat": np.linspace(-40, 40, 70), "lon": np.arange(70.0)}
sst, depth = noise(5, 70, 70), noise(70, 70, seed=3)
with netCDF4.Dataset("grid.nc", "w") as file:
    for name, values in grid.items():
        file.createDimension(name, len(values))
        file.createVariable(name, values.dtype, (name,))[:] = values
    file.createVariable("sst", "f4", tuple(grid))[:] = sst
    file.createVariable("depth", "f4", ("lat", "lon"), zlib=True)[:] = depth
    file.createVariable("turned", "f4", ("lon", "lat"))[:] = depth
    file.createVariable("apart", "f4", ("lat", "lat"))[:] = depth
time, lat, lon = np.meshgrid(*grid.values(), indexing="ij")
chosen = (sst > 1) & (lat > 20) & (depth < 0)
assert count("lat > 20", "grid.nc") == (grid["lat"] > 20).sum()
for ranks in (1, 2):
    words = ("lat > 20 && sst > 1 && depth < 0", "--select", "time,lat,lon,sst")
    table = np.loadtxt(
        io.StringIO(call("slope", "query", "grid.nc", *words, ranks=ranks).stdout[17:]), delimiter=","
    )
    same(table[:, :3], np.stack([time[chosen], lat[chosen], lon[chosen]], 1))
    same(table[:, 3].astype("f4"), sst[chosen])
    call("slope", "index", "grid.nc", "sst", "lat")
refused("slope", "query", "grid.nc", "sst > 0 && turned > 0", "--count", naming=["'turned'", "shape"])
refused("slope", "query", "grid.nc", "apart > 0 && lat > 0", "--count", naming=["'lat'", "shape"])

# Counts and positions go beyond 32 bits, and an array may have no cells.
with h5py.File("sizes.h5", "w") as file:
    file.create_dataset("long", (2**32 + 9,), "u1", chunks=(2**20,))[2**32 + 5 :] = [1, 2, 3, 4]
    file["none"] = np.zeros((3, 0))
assert count("long < 2", "sizes.h5", ranks=2) == 2**32 + 6
assert call("slope", "query", "sizes.h5", "long > 2", "--select", "long").stdout == "long\n3\n4\n"
call("slope", "index", "sizes.h5", "none")
assert call("slope", "query", "sizes.h5", "none < 1", "--select", "none").stdout == "none\n"

query = ("slope", "query", "in.h5")
refused(*query, "id > 0 && enrgy > 1", "--count", naming=["enrgy", "\n            ^"], ranks=2)
refused(*query, "energy >> 1", "--count", naming=["  energy >> 1\n          ^"])
refused(*query, "(" * 50_000, "--count", naming=["nested"])
refused(*query, "energy > 1 && other > 1", "--count", naming=["'other'", "shape"])
refused(*query, "energy > 1", "--select", "other", naming=["'other'", "shape"])
refused(*query, "words > 1", "--count", naming=["'words'", "numbers"])
refused("slope", "query", "absent.h5", "a > 1", "--count", naming=["absent.h5"])
for output in ("--count", "--select id"):
    refused("sh", "-c", f"slope query in.h5 'id > 0' {output} > /dev/full", naming=["cannot be written"])
call(*query, "energy > 1", status=2)
call(*query, "energy > 1", "--count", "--select", "id", status=2)
