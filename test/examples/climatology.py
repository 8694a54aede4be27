"""From a file for each year to a picture of January."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

from pathlib import Path

import numpy as np
import xarray
from harness import call, noise
from stencils import example

cells = noise(4, 12, 5, 7)
for year, a in enumerate(cells, 2001):
    time = ("time", 15.0 + 30 * np.arange(12), {"units": f"days since {year}-01-01", "calendar": "360_day"})
    xarray.Dataset({"sst": (("time", "lat", "lon"), a, {"units": "K"})}, {"time": time}).to_netcdf(
        f"{year}.nc"
    )
call(example("climatology"), "20*.nc", "sst", "2002", "2004", "normals.nc", ranks=2)
got, base = xarray.load_dataset("normals.nc"), cells[1:].astype("f8")
np.testing.assert_allclose(got.climatology, base.mean(0), atol=1e-15)
np.testing.assert_allclose(got.variability, (base - base.mean(0)).std((0, 1)))
assert list(got.month) == list(range(1, 13)) and got.climatology.units == "K"
call("slope", "plot", "normals.nc", "climatology", "--at", "0", "-o", "january.png")
assert Path("january.png").read_bytes().startswith(b"\x89PNG")
