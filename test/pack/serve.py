# `slope exec --pack` gives a program what the original files would, whether or not they are still there.
# RUN: %python %s %t
import os
import re
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, read, refused, same, write
from packs import build_client, enter, read_trace, reader, spoil, write_menagerie

enter(sys.argv[1])
os.mkdir("in")
write_menagerie("in/all.h5")
write_menagerie("in/new.h5", libver="latest", userblock_size=512)
lone = noise(30, 30)
write("in/lone.h5", a=lone)
small, tall = noise(20, 20) + 1, noise(300, 100) + 2
with h5py.File("in/zip.h5", "w") as file:
    file.create_dataset("small", data=small, compression="gzip", shuffle=True)
    file.create_dataset("tall", data=tall, compression="gzip", shuffle=True, chunks=(10, 100))
with h5py.File("in/far.h5", "w") as file:
    view = h5py.VirtualLayout((30, 15), "f4")
    view[...] = h5py.VirtualSource("lone.h5", "a", lone.shape)[:, ::2]
    file.create_virtual_dataset("view", view)
call("slope", "pack", "in", "-o", "pack.h5", "--per-chunk", 5)
served = ["slope", "exec", "--pack", "pack.h5", "--"]

EVERYTHING = """
import h5py, numpy as np, os, packs
for path in ["in/all.h5", os.path.abspath("in/../in/new.h5")]:
    with h5py.File(path, "r") as file, h5py.File("copy.h5", "w") as copy:
        print(file.filename, file.driver, file.mode, list(file), packs.contents(file))
        for array in file["grid"], file["gzip"]:
            part = np.zeros((3, 9), ">i2")
            array.read_direct(part, np.s_[1, ::2, 1:3], np.s_[:, 4:6])
            print(part, array.astype("u1")[3], array[array[...] % 7 == 0], array[:, [0, 3]], array.chunks)
            nothing = array.id.get_space()
            nothing.select_none()
            array.id.read(nothing, nothing, part)
            file.copy(array, copy)
            print(copy[array.name][...].sum())
        print(file["record"]["x"], file["gzip"].id.read_direct_chunk((0, 0, 0)))
print(h5py.File("in/far.h5", "r")["view"][3])
"""
client = build_client()
programs = [
    [sys.executable, "-c", EVERYTHING],
    ["h5dump", "-p", "-g", "types", "-d", "gzip", "-d", "grid", "-d", "words", "in/all.h5"],
    [client, "in/all.h5", "grid"],
    [client, "in/new.h5", "gzip"],
]


def steady(output):
    """h5dump 1.14 shows a reference with its address in memory."""
    return re.sub(r"(DATASET|GROUP) \d{12,}", r"\1", output)


expected = [steady(call(*program).stdout) for program in programs]
assert expected[2] == expected[3] == "32 33 44 45 56 57 " * 2


def check_programs():
    for program, want in zip(programs, expected):
        done = call(*served, *program)
        assert (steady(done.stdout), done.stderr) == (want, ""), (program, done.stderr)


check_programs()
OPEN_FILES = """
import h5py, os
file = h5py.File("in/lone.h5")
file["a"][...]
os.system(f"ls -l /proc/{os.getpid()}/fd")
"""
opened = call(*served, sys.executable, "-c", OPEN_FILES).stdout
assert "pack.h5" in opened and "lone.h5" not in opened

# While the source is there, a damaged pack costs only a warning.
lone_sum = call(*reader("in/lone.h5", "a")).stdout
shutil.copy("pack.h5", "damaged.h5")
spoil("damaged.h5", lone.tobytes())
from_damaged = ["slope", "exec", "--pack", "damaged.h5", "--", *reader("in/lone.h5", "a")]
done = call(*from_damaged)
assert done.stdout == lone_sum and "'lone.h5/a' fails its checksum" in done.stderr

# A part of a large compressed array comes from its original chunks, and so does a copy that is damaged.
spoil("damaged.h5", small.tobytes())
spoil("damaged.h5", tall.tobytes())
for part, want, warnings in [("['tall'][7]", tall[7], 0), ("['small'][...]", small, 1)]:
    program = f"import h5py; print(h5py.File('in/zip.h5'){part}.tolist())"
    done = call(*from_damaged[:5], sys.executable, "-c", program)
    assert done.stdout == f"{want.tolist()}\n" and done.stderr.count("fails its checksum") == warnings

os.rename("in", "away")
os.mkdir("in")
check_programs()
assert "fails its checksum" in call(*from_damaged, status=1).stderr
assert "No such file" in call(*served, *reader("in/never.h5", "a"), status=1).stderr
UPDATER = "import h5py; h5py.File('in/all.h5', 'r+')"
assert "No such file" in call(*served, sys.executable, "-c", UPDATER, status=1).stderr
call(*served[:-1], "--trace", "log", "--", *reader("in/lone.h5", "a"))
assert read_trace("log") == [[("in/lone.h5", "/a")]]
os.rmdir("in")
os.rename("away", "in")

# A change shows, even when it keeps the size and the time.
status = os.stat("in/lone.h5")
with h5py.File("in/lone.h5", "r+") as file:
    file["a"][...] = 1
os.utime("in/lone.h5", ns=(status.st_atime_ns, status.st_mtime_ns))
assert call(*served, *reader("in/lone.h5", "a")).stdout == "[900.0]\n"
assert call(*served, *reader("in/far.h5", "view")).stdout == "[450.0]\n"

WRITER = """
import h5py
print(h5py.File("in/all.h5", "r")["scalar"][()])
with h5py.File("in/all.h5", "r+") as file:
    file["scalar"][()] = 4
    print(h5py.File("in/all.h5", "r")["scalar"][()])
h5py.File("fresh.h5", "w")["b"] = [1, 2]
"""
packed = Path("pack.h5").read_bytes()
assert call(*served, sys.executable, "-c", WRITER).stdout.split() == ["2.5", "4.0"]
same(read("in/all.h5", "scalar"), np.float64(4))
same(read("fresh.h5", "b"), [1, 2])
assert Path("pack.h5").read_bytes() == packed

call(*served, "sh", "-c", "exit 9", status=9)
refused("slope", "exec", "--pack", "fresh.h5", "--", "true", naming=["fresh.h5", "not a pack"])
