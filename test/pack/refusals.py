# A pack that cannot be made is refused by name, and leaves everything as it was.
# RUN: %python %s %t
import os
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from harness import call, noise, refused, write
from packs import enter, spoil

enter(sys.argv[1])
os.mkdir("in")
good = write("in/good.h5", a=noise(40, 40))
call("slope", "pack", "in", "-o", "pack.h5")
first = Path("pack.h5").read_bytes()


def fails(*arguments, naming, output="pack.h5", **env):
    files = sorted(os.listdir())
    refused("slope", "pack", *arguments, "-o", output, naming=naming, **env)
    assert Path("pack.h5").read_bytes() == first and sorted(os.listdir()) == files


for damage in [b"", b"no HDF5 at all", Path(good).read_bytes()[:3000]]:
    Path("in/bad.h5").write_bytes(damage)
    fails("in", naming=["in/bad.h5"])

# This shows only once the pack is half written.
with h5py.File("in/bad.h5", "w") as file:
    stored = file.create_dataset("z", data=noise(40, 40), fletcher32=True).id.read_direct_chunk((0, 0))[1]
spoil("in/bad.h5", stored)
fails("in", naming=["'z'", "in/bad.h5"])

for code in ["f4", "S2", "?"]:
    with h5py.File("in/bad.h5", "w") as file:
        view = h5py.VirtualLayout((3,), code)
        view[:] = h5py.VirtualSource("lost.h5", "a", (3,))
        file.create_virtual_dataset("view", view)
    fails("in", naming=["view", "in/bad.h5", "lost.h5"])

netCDF4.Dataset("in/bad.h5", "w", format="NETCDF3_CLASSIC").close()
fails("in", naming=["in/bad.h5", "nccopy"])

os.remove("in/bad.h5")
os.symlink("nowhere", "in/bad.h5")
fails("in", naming=["in/bad.h5"])
os.remove("in/bad.h5")

os.mkdir("hollow")
fails("hollow", naming=["no HDF5 file", "hollow"])
fails("absent.h5", naming=["absent.h5"])
fails("pack.h5", output="again.h5", naming=["pack.h5", "a pack already"])
fails("in", good, naming=["would both be 'good.h5/'"])
fails(good, output=good, naming=["would replace its source"])
fails(good, output=write("precious.h5", b=np.ones(2)), naming=["precious.h5", "not a pack"])
Path("notes.txt").write_text("precious")
fails(good, output="notes.txt", naming=["notes.txt", "not a pack"])
fails(good, output="no/folder.h5", naming=["no"])
fails(write("reserved.h5", **{".slope_pack/a": 1}), naming=[".slope_pack"])
fails(good, naming=["SLOPE_REDIS", "HOST:PORT"], SLOPE_REDIS="127.0.0.1")

fails(good, "--trace", "absent.log", naming=["absent.log"])
for log, words in [
    ("hello\n", "not a trace"),
    ("slope-trace 2\n", "version 2"),
    ("slope-trace 1\nread /a\n", "line 2"),
]:
    Path("log").write_text(log)
    fails(good, "--trace", "log", naming=["'log'", words])

call("slope", "pack", good, status=2)
for wrong in ["--per-chunk=0", "--redis-keys=-1", "--chunk-cost=-1", "--key-cost=nan", "--reload"]:
    call("slope", "pack", good, "-o", "pack.h5", wrong, status=2)
