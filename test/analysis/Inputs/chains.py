"""Builds chains.cpp once for the tests of this folder, runs chains with it, and makes their input."""

import fcntl
import os
import pathlib
import shlex
import shutil
import sys
import warnings

import harness
import netCDF4
import numpy as np
import xarray

SOURCE = pathlib.Path(__file__).resolve().with_suffix(".cpp")
SCRATCH = pathlib.Path(sys.argv[1]).resolve()
PROGRAM = SCRATCH.parent / "chains"


def start():
    """Compiles when the source or a header has changed, and moves into an empty folder."""
    warnings.simplefilter("ignore")  # NumPy remarks on every statistic of no values
    shutil.rmtree(SCRATCH, ignore_errors=True)
    SCRATCH.mkdir(parents=True)
    os.chdir(SCRATCH)
    newest = max(
        path.stat().st_mtime for path in [SOURCE, *(SOURCE.parents[3] / "runtime/include").rglob("*.hpp")]
    )
    with open(PROGRAM.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not PROGRAM.exists() or PROGRAM.stat().st_mtime < newest:
            harness.call(*shlex.split(os.environ["SLOPE_TEST_CXX"]), "-O0", SOURCE, "-o", PROGRAM, "-lslope")


def errors(chains, **layout):
    """Runs each chain, and saves its stack in N.nc. Returns the errors by the chain's number."""
    for old in SCRATCH.glob("[0-9]*.nc"):
        old.unlink()
    pathlib.Path("script").write_text("".join(f"{chain} save {n}.nc\n" for n, chain in enumerate(chains)))
    said = harness.call(PROGRAM, "script", SLOPE_SYNC=0, **layout).stdout
    return {int(line.split()[0]): line.split(" ", 1)[1] for line in said.splitlines()}


def run(chains, **layout):
    """Returns the cells of the top of each stack."""
    failed = errors(chains, **layout)
    assert not failed, [(chains[n], why) for n, why in failed.items()]
    return [stack(n)[-1] for n in range(len(chains))]


def stack(number):
    with harness.h5py.File(f"{number}.nc") as file:
        return [file[name][...] for name in sorted(file) if name[0] == "v" and name[1:].isdigit()]


def labelled(number):
    return xarray.load_dataset(f"{number}.nc", use_cftime=True, decode_timedelta=False)


def listed(items):
    return ",".join(map(str, items)) or "-"


def ocean(path, shape, calendar="standard", step=9.25, chunks=None, seed=0):
    """Floats with gaps as f4 and f8, and integers as i2, on (time, lat, lon); and keys as basin."""
    rng = np.random.default_rng(seed)
    axes = {
        "time": (40.5 + step * np.arange(shape[0]), {"units": "days since 1999-12-01", "calendar": calendar}),
        "lat": (np.linspace(70, -70, shape[1]), {"units": "degrees_north"}),
        "lon": (np.arange(shape[2]) * 360 / shape[2], {}),
    }
    cells = np.round(rng.standard_normal(shape) * 64) / 8
    gaps = np.where(rng.random(shape) < 0.1, np.nan, 0)
    gaps[:, 1, 2] = np.nan
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, attributes) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).setncatts(attributes)
            file[name][:] = values
        storage = {"zlib": True, "complevel": 1, "chunksizes": chunks} if chunks else {"contiguous": True}
        for code, values in ("f4", cells + gaps), ("f8", cells / 3 + gaps), ("i2", cells * 8):
            file.createVariable(code, code, tuple(axes), **storage).units = "K"
            file[code][:] = values
        file.createVariable("basin", "i4", ("lat", "lon"))[:] = rng.choice([-4, 2, 5, 10**9], shape[1:])
    return xarray.load_dataset(path, use_cftime=True)
