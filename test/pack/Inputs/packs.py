"""What the tests of packs share: a Redis of their own, every sort of dataset, and comparing files."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
from harness import call

INPUTS = Path(__file__).resolve().parent
READER = """
import h5py, sys
file = h5py.File(sys.argv[1], "r")
print([file[name][...].sum().item() for name in sys.argv[2:]])
"""


def enter(folder):
    """Makes an empty folder the working one."""
    shutil.rmtree(folder, ignore_errors=True)
    os.makedirs(folder)
    os.chdir(folder)


def reader(path, *names):
    return [sys.executable, "-c", READER, path, *names]


def write_trace(log, source, queries):
    lines = ["slope-trace 1"]
    for number, names in enumerate(queries):
        lines += [
            f"process host {number} 0",
            f"file {os.path.abspath(source)}",
            *(f"read /{n}" for n in names),
        ]
    Path(log).write_text("\n".join(lines) + "\n")


def read_trace(log):
    """Each process's reads, as pairs of a file's name and a dataset."""
    first, *lines = Path(log).read_text().splitlines()
    assert first == "slope-trace 1"
    processes = {}
    for word, rest in (line.split(" ", 1) for line in lines):
        if word == "process":
            reads = processes.setdefault(rest, [])
        elif word == "file":
            file = os.path.relpath(rest)
        else:
            reads.append((file, rest))
    return sorted(processes.values())


def spoil(path, part):
    """Flips a bit where the file holds these bytes."""
    contents = bytearray(Path(path).read_bytes())
    contents[contents.index(part)] ^= 1
    Path(path).write_bytes(contents)


class Redis(contextlib.AbstractContextManager):
    def __init__(self, password=""):
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.password = password
        self.env = {"SLOPE_REDIS": f"127.0.0.1:{self.port}", "SLOPE_REDIS_PASSWORD": password}
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--requirepass", password]
        self.process = subprocess.Popen(["redis-server", *options], stdout=subprocess.DEVNULL)
        while True:
            assert self.process.poll() is None, "redis-server ended"
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.02)

    def __call__(self, *words):
        login = {"REDISCLI_AUTH": self.password} if self.password else {}
        return call("redis-cli", "-h", "127.0.0.1", "-p", self.port, *words, **login).stdout.strip()

    def count(self, statistic):
        return int(dict(line.split(":", 1) for line in self("info", "stats").splitlines()[1:])[statistic])

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


def write_menagerie(path, **options):
    """format1.pack holds this, so another sort of dataset belongs in the test that needs it."""
    grid = np.arange(120, dtype="f4").reshape(4, 5, 6)
    with h5py.File(path, "w", **options) as file:
        for code in ["i1", "u2", ">i4", "u8", "f2", ">f4", "f8", "?", "c8"]:
            file[f"types/{code}"] = grid[0].astype(code)
        file["grid"], file["scalar"], file["empty"] = grid, 2.5, np.zeros((0, 21), "f4")
        file["null"], file["100% odd\nname é"] = h5py.Empty("i4"), grid[1]
        file["words"], file["fixed"] = ["one", "three"], np.array([b"ab", b"cde"])
        file["record"] = np.array(
            [(1, (2, 3)), (4, (5, 6))], np.dtype([("n", "i1"), ("x", "f8", 2)], align=True)
        )
        file.create_dataset("ragged", (2,), h5py.vlen_dtype("i4"))[0] = [1, 2, 3]
        file.create_dataset("gzip", data=grid, chunks=(2, 2, 6), compression="gzip", maxshape=(None, 5, 6))
        file.create_dataset("unwritten", (3, 3), "i2", fillvalue=7)
        file.create_dataset("large", (2100, 2100), "f4", chunks=(700, 700), compression="gzip")[0, :5] = 3
        view = h5py.VirtualLayout((5, 6), "f4")
        view[...] = h5py.VirtualSource(".", "grid", grid.shape)[2]
        file.create_virtual_dataset("view", view)
        file["named"] = np.dtype("i2")
        file.create_dataset("typed", data=[1, 2], dtype=file["named"])
        file["twin"], file["soft"], file["same_types"] = file["grid"], h5py.SoftLink("/grid"), file["types"]
        file.create_dataset("pointers", data=[file["grid"].ref, h5py.Reference()], dtype=h5py.ref_dtype)
        file["x"] = np.arange(6.0)
        file["x"].make_scale("x")
        file["grid"].dims[2].attach_scale(file["x"])
        for name in ["/", "types", "grid", "empty", "words", "named"]:
            file[name].attrs.update(units="K", range=[1.5, 2], flag=True, nothing=h5py.Empty("f4"), of=name)
        file["gzip"].attrs["corner"] = file["grid"].regionref[0, :2, :2]
    return path


def contents(group):
    """Everything below a group, in a form that compares equal when a program could see no difference."""

    def plain(value):
        if isinstance(value, h5py.RegionReference):
            return group.file[value][value].tolist()
        if isinstance(value, h5py.Reference):
            return group.file[value][...].tolist() if value else None
        if isinstance(value, (np.ndarray, np.void)) and value.dtype.hasobject:
            return plain(value.tolist())
        if isinstance(value, (list, tuple)):
            return [plain(item) for item in value]
        if isinstance(value, (np.ndarray, np.generic)):
            return value.dtype, value.shape, repr(value.tolist()) if value.size < 1000 else value.sum()
        return value

    def describe(item):
        attributes = {
            name: plain(value)
            for name, value in sorted(item.attrs.items())
            if not name.startswith("_Netcdf4")
        }
        if isinstance(item, h5py.Group):
            return attributes, {name: describe(item[name]) for name in sorted(item) if name != ".slope_pack"}
        return attributes, item.dtype, plain(item[()]) if isinstance(item, h5py.Dataset) else None

    return describe(group)


def build_client():
    flags = call("pkg-config", "--cflags", "--libs", "hdf5-serial").stdout.split()
    call(os.environ["CXX"], "-x", "c", INPUTS / "client.c", "-o", "client", *flags)
    return "./client"
