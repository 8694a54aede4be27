# Any HDF5 program finds every array of the sources in the pack, under its name and with its attributes.
# RUN: %python %s %t
import os
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from harness import call, read, same, write
from packs import contents, enter, write_menagerie

enter(sys.argv[1])
source = write_menagerie("all.h5")
before = Path(source).read_bytes(), os.stat(source).st_mtime_ns
said = call("slope", "pack", source, "-o", "one.h5", "--per-chunk", 4).stdout
assert "from 1 file, 5 chunks of at most 4 in name order" in said, said
assert before == (Path(source).read_bytes(), os.stat(source).st_mtime_ns)

os.makedirs("survey/night 1/deep")
write_menagerie("survey/night 1/deep/all.data", libver="latest", userblock_size=1024)
write("survey/a.h5", flux=np.arange(3.0))
write("survey/nothing.h5")
with h5py.File("survey/a.h5", "r+") as file:
    for code in [">i2", "f2", "f4", "?"]:
        file.create_dataset(f"lzf {code}", data=(np.arange(400) // 50).astype(code), compression="lzf")
Path("survey/README").write_text("not an array")
os.symlink("..", "survey/night 1/up")
with netCDF4.Dataset("survey/b.nc", "w") as file:
    file.createDimension("x", 3)
    file.createVariable("x", "f4", "x")[:] = [1, 2, 3]
    file.createVariable("t", "i2", "x", zlib=True)[:] = [4, 5, 6]
# The second time, the folder holds the first pack.
for _ in range(2):
    done = call("slope", "pack", "survey", "-o", "survey/many.h5")
    assert "from 4 files" in done.stdout and "1 file that is not HDF5, such as 'survey/README'" in done.stderr
call("slope", "pack", source, "survey/a.h5", "-o", "two.h5")

for pack, group, original in [
    ("one.h5", "/", source),
    ("two.h5", "all.h5", source),
    ("two.h5", "a.h5", "survey/a.h5"),
    ("survey/many.h5", "night 1/deep/all.data", source),
    ("survey/many.h5", "b.nc", "survey/b.nc"),
    ("survey/many.h5", "nothing.h5", "survey/nothing.h5"),
]:
    with h5py.File(pack, "r") as packed, h5py.File(original, "r") as file:
        assert contents(packed[group]) == contents(file), (pack, group)

# Behind a user block, HDF5 gives an offset even for cells that lie in another file, or nowhere.
with h5py.File("odd.h5", "w", userblock_size=512) as file:
    file.create_dataset("outside", data=np.arange(9.0), external="outside.raw")
    file.create_dataset("unwritten", (9,), "f8", fillvalue=3)
call("slope", "pack", "odd.h5", "-o", "odd-pack.h5")
os.remove("outside.raw")
same(read("odd-pack.h5", "outside"), np.arange(9.0))
same(read("odd-pack.h5", "unwritten"), np.full(9, 3.0))

# netCDF programs see each source's own dimensions, strings, and variables that stop short.
os.mkdir("stations")
for size in [5, 2]:
    with netCDF4.Dataset(f"stations/{size}.nc", "w") as file:
        file.createDimension("x", size)
        file.createDimension("time", None)
        file.createVariable("name", str, "x")[:] = np.array(["a" * n for n in range(size)], object)
        file.createVariable("long", "f4", ("time", "x"))[:] = np.ones((size, size))
        file.createVariable("short", "i2", "time", fill_value=False)[:1] = [7]
        file.createVariable("time", "f8", "time")[:2] = [0, 1]
        file.createVariable("note", str, "time", fill_value="none")[0] = "first"
        file.createVariable("list", file.createVLType("i4", "lists"), "x")[0] = np.int32([1, 2])
call("slope", "pack", "stations", "-o", "stations.h5")
with netCDF4.Dataset("stations.h5") as packed:
    for size in [5, 2]:
        group = packed[f"{size}.nc"]
        assert group["name"][:].tolist() == ["a" * n for n in range(size)]
        assert group["note"][:].tolist() == ["first"] + ["none"] * (size - 1)
        assert group["list"][0].tolist() == [1, 2]
        same(group["long"][:].data, np.ones((size, size), "f4"))
        assert group["short"][:].tolist() == [7] + [None] * (size - 1)

# External links lead where they did, and filters that only Slope has serve for every type.
os.mkdir("linked")
write("linked/b.h5", v=[1, 2])
write("beyond.h5", v=[3])
write("b.h5", v=[666])
with h5py.File("linked/a.h5", "w") as file:
    file["in"], file["out"] = h5py.ExternalLink("b.h5", "/v"), h5py.ExternalLink("../beyond.h5", "/v")
    for name, cells in dict(
        words=["abc"] * 500, fixed=np.full(500, b"abc"), pairs=np.ones(500, "i2,f4")
    ).items():
        file.create_dataset(name, data=cells, compression="lzf")
    view = h5py.VirtualLayout((2,), "S1")
    view[:] = h5py.VirtualSource(".", "letters", (2,))
    file["letters"] = np.array([b"x", b"y"])
    file.create_virtual_dataset("view", view)
call("slope", "pack", "linked", "-o", "linked.h5")
with h5py.File("linked.h5", "r") as packed, h5py.File("linked/a.h5", "r") as file:
    assert contents(packed["a.h5"]) == contents(file)
    same(packed["a.h5/in"][...], [1, 2])

# A virtual dataset has grown with its source.
with h5py.File("growing.h5", "w") as file:
    file.create_dataset("rows", data=np.arange(8), maxshape=(None,))
    view = h5py.VirtualLayout((4,), "i8", maxshape=(None,))
    view[: h5py.h5s.UNLIMITED] = h5py.VirtualSource(".", "rows", (4,), maxshape=(None,))[: h5py.h5s.UNLIMITED]
    file.create_virtual_dataset("view", view)
call("slope", "pack", "growing.h5", "-o", "grown.h5")
same(read("grown.h5", "view"), np.arange(8))

# The pack stands alone, under any name.
os.remove(source)
os.rename("one.h5", "moved.h5")
with h5py.File("moved.h5", "r") as packed:
    grid = np.arange(120, dtype="f4").reshape(4, 5, 6)
    assert packed["grid"].is_virtual and packed["gzip"].is_virtual
    same(packed["grid"][1:, ::2, 3], grid[1:, ::2, 3])
    same(packed["view"][...], grid[2])
    assert packed["grid"].dims[2][0].name == "/x"
    assert packed[".slope_pack"].attrs["version"] == 1
assert "0, 1, 2, 3, 4, 5" in call("h5dump", "-d", "grid", "moved.h5").stdout
