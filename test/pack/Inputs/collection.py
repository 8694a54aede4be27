"""Makes the packs that collection.cpp reads."""

import shutil
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from harness import call, write
from packs import enter, spoil, write_menagerie

enter(sys.argv[1])
with h5py.File(write_menagerie("all-source.h5"), "r+") as file:
    for name, scale in [("packed", 0.5), ("packed otherwise", 2)]:
        file[f"cf/{name}"] = np.array([1, -9, 3], "i2")
        file[f"cf/{name}"].attrs.update(scale_factor=scale, add_offset=10.0, _FillValue=np.int16(-9))
    file.create_dataset("cf/blocks", (2,), np.dtype(("i4", 2)))[...] = [[1, 2], [3, 4]]
    # netCDF's default fill is missing only in a netCDF variable.
    for name in ["variable", "no variable"]:
        file[f"cf/{name}"] = np.array([1, 2, 3, 4, 5, -32767], "i2")
    file["x"].attrs["_Netcdf4Dimid"] = 0
    file["cf/variable"].dims[0].attach_scale(file["x"])
call("slope", "pack", "all-source.h5", "-o", "all.h5")

with netCDF4.Dataset("habits.nc", "w") as file:
    file.createDimension("time", None)
    file.createDimension("bare", 2)
    file.createVariable("long", "f4", "time")[:] = [1, 2, 3]
    file.createVariable("short", "f4", "time")[:1] = [1]
    file.createVariable("enum", file.createEnumType("i2", "sky", {"clear": 1}), "bare")[:1] = np.int16([1])
with h5py.File("habits.nc", "r+") as file:
    file.create_dataset("lzf", data=np.arange(2_200_000) // 1000 * 1.0, compression="lzf")
call("slope", "pack", "habits.nc", "-o", "habits.h5")

# Odd numbers of cells in several types leave some arrays off their natural alignment.
stars = {
    f"star{n}": (np.arange(63).reshape(9, 7) + 100 * n).astype(["i2", "f8", ">f4"][n % 3]) for n in range(40)
}
call("slope", "pack", write("stars-source.h5", **stars), "-o", "stars.h5", "--per-chunk", 7)

whole = Path("stars.h5").read_bytes()
Path("later.h5").write_bytes(whole[:8] + b"\2" + whole[9:])
Path("short.h5").write_bytes(whole[: len(whole) // 2])
spoil(shutil.copy("stars.h5", "bad-table.h5"), b"star0star1")
spoil(shutil.copy("stars.h5", "bad-cells.h5"), stars["star5"].tobytes())
