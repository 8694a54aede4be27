"""A stored index is small, spares reading the data, and is not used once it is stale or damaged."""
# RUN: rm -rf %t && mkdir %t && cd %t && %python %s

import json
import os
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, refused, write

energy = noise(600_000)
data, index = Path(write("in.h5", energy=energy)), Path("in.h5.energy.slope-index")


def query(file="in.h5", **layout):
    """The count, the warnings, and the bytes that were read of the data."""
    done = call("slope", "query", file, "energy > 3", "--count", SLOPE_REPORT="report.json", **layout)
    report = json.loads(Path("report.json").read_text())
    return int(done.stdout), done.stderr, report["passes"][0]["bytes_read"]


def check_unused(reason, file="in.h5", **layout):
    count, said, bytes_read = query(file, **layout)
    assert (count, bytes_read) == ((energy > 3).sum(), energy.nbytes)
    assert said.count("slope: warning:") == 1 and reason in said and "slope index" in said, said


data.chmod(0o440)
before = data.read_bytes(), data.stat().st_mtime_ns
refused("slope", "index", data, "energy", "absent", naming=["absent"])
assert os.listdir() == ["in.h5"]
call("slope", "index", data, "energy")
assert (data.read_bytes(), data.stat().st_mtime_ns) == before
assert sorted(os.listdir()) == [data.name, index.name]
assert index.stat().st_size <= energy.nbytes / 2 and index.stat().st_mode & 0o007 == 0
assert query() == ((energy > 3).sum(), "", 0)

good = index.read_bytes()
for at in (0, 20, 90, 130, 1200, len(good) // 2, len(good) - 1):
    index.write_bytes(good[:at] + bytes([good[at] ^ 4]) + good[at + 1:])
    check_unused("damaged", ranks=2 if at == 1200 else 1)
for wrong in (b"", good[:-8], good + bytes(8)):
    index.write_bytes(wrong)
    check_unused("damaged")
index.write_bytes(good[:8] + b"\2" + good[9:])
check_unused("from a newer release (it has format version 2, and this Slope reads 1)")

# A link in the index's place is replaced, and what it leads to stays.
index.unlink()
index.symlink_to(data)
data.chmod(0o644)
call("slope", "index", data, "energy")
assert data.read_bytes() == before[0]

# A change is noticed even when the time of modification is set back.
energy[7000:7010] = 50
with h5py.File(data, "r+") as file:
    file["energy"][7000:7010] = 50
os.utime(data, ns=(before[1], before[1]))
check_unused("stale")

# So is a change in the source of a virtual dataset.
with h5py.File("view.h5", "w") as file:
    layout = h5py.VirtualLayout(energy.shape, energy.dtype)
    layout[:] = h5py.VirtualSource("in.h5", "energy", energy.shape)
    file.create_virtual_dataset("energy", layout)
call("slope", "index", "view.h5", "energy")
assert query("view.h5") == (np.count_nonzero(energy > 3), "", 0)
with h5py.File(data, "r+") as file:
    energy[:5] = file["energy"][:5] = 60
check_unused("stale", "view.h5")
