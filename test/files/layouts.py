# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""HDF5's layouts, links and types, as h5py writes them."""

import os
import shutil

import h5py
import numpy as np
from harness import call, noise, write
from steps import INPUTS, gives, main, refuses

A = noise(6, 10)


def test_user_block_scalar_and_empty():
    with h5py.File("in.mat", "w", userblock_size=512) as file:
        file["plain"], file["scalar"], file["empty"], file["null"] = (
            A,
            2.5,
            np.zeros((0, 3)),
            h5py.Empty("f4"),
        )
        file.create_dataset("packed", data=A, chunks=(4, 4), compression="gzip")
        file.create_dataset("unwritten", (2, 2), "i2", fillvalue=7)
    gives("open f4 in.mat plain", A)
    gives("open f4 in.mat packed", A)
    gives("open f8 in.mat scalar", 2.5)
    gives("open f8 in.mat empty", np.zeros((0, 3)))
    gives("open f8 in.mat null", np.zeros(0))
    gives("open f8 in.mat unwritten", np.full((2, 2), 7.0))


def test_external_storage():
    os.mkdir("data")
    with open("data/one.raw", "wb") as one, open("data/two.raw", "wb") as two:
        one.write(b"head" + A.tobytes()[:102])
        two.write(A.tobytes()[102:])
    with h5py.File("data/in.h5", "w") as file:
        file.create_dataset(
            "a", A.shape, "f4", external=[("one.raw", 4, 102), ("two.raw", 0, h5py.h5f.UNLIMITED)]
        )
    gives("open f4 data/in.h5 a", A)
    os.truncate("data/two.raw", 100)
    refuses("open f4 data/in.h5 a", "two.raw", "truncated")


def test_links():
    os.mkdir("data")
    write("data/fär away.h5", **{"group/a": A})
    write(
        "data/in.h5",
        far=h5py.ExternalLink("fär away.h5", "/group"),
        gone=h5py.ExternalLink("gone.h5", "/a"),
        lost=h5py.SoftLink("/nowhere"),
        loop=h5py.SoftLink("/loop"),
        **{"g/soft": h5py.SoftLink("near"), "g/near": h5py.SoftLink("/far/a")},
    )
    gives("open f4 data/in.h5 /g/soft", A)
    refuses("open f4 data/in.h5 gone", "in.h5", "dangles", "gone.h5")
    refuses("open f4 data/in.h5 lost", "dangles", "/nowhere")
    refuses("open f4 data/in.h5 loop", "circle")


def virtual(path, sources, shape=(6, 10), fill=-1):
    layout = h5py.VirtualLayout(shape, "f4")
    for where, (file, name, extent) in sources:
        layout[where] = h5py.VirtualSource(file, name, extent)
    with h5py.File(path, "a") as file:
        file.create_virtual_dataset("v", layout, fillvalue=fill)


def test_virtual_sources_must_be_there():
    os.mkdir("data")
    write("data/top.h5", a=A[:3])
    write("data/low.h5", a=A[3:5].astype(">f8"))
    virtual("data/v.h5", [(np.s_[:3], ("top.h5", "a", (3, 10))), (np.s_[3:5], ("low.h5", "a", (2, 10)))])
    want = np.vstack([A[:5], np.full((1, 10), -1, "f4")])
    gives("open f4 data/v.h5 v", want)
    shutil.move("data/low.h5", "low.h5")  # HDF5 itself would take this one
    refuses("open f4 data/v.h5 v", "v.h5", "low.h5", "missing")
    gives("open f4 data/v.h5 v", want, HDF5_VDS_PREFIX=".")
    write("data/low.h5", b=A)
    refuses("open f4 data/v.h5 v", "low.h5", "no such dataset")
    write("data/low.h5", a=A[:1])
    refuses("open f4 data/v.h5 v", "low.h5", "cells")
    os.truncate("data/low.h5", 900)
    refuses("open f4 data/v.h5 v", "low.h5", "truncated")
    virtual("self.h5", [(np.s_[:], (".", "v", (6, 10)))])
    refuses("open f4 self.h5 v", "its own source")


def test_the_later_of_two_mappings_holds():
    write("v.h5", a=A[:3], b=A[3:])
    virtual("v.h5", [(np.s_[:3], (".", "a", (3, 10))), (np.s_[2:5], (".", "b", (3, 10)))])
    gives("open f4 v.h5 v", np.vstack([A[:2], A[3:], np.full((1, 10), -1, "f4")]))


def test_virtual_with_no_end():
    def endless(path, mappings):
        plist = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        space = h5py.h5s.create_simple((0, 10), (h5py.h5s.UNLIMITED, 10))
        for start, stride, block, name, source in mappings:
            space.select_hyperslab((start, 0), (h5py.h5s.UNLIMITED, 1), (stride, 1), (block, 10))
            plist.set_virtual(space, name.encode(), b"a", source)
        with h5py.File(path, "w") as file:
            h5py.h5d.create(file.id, b"v", h5py.h5t.NATIVE_FLOAT, space, plist)

    growing = h5py.h5s.create_simple((0, 10), (h5py.h5s.UNLIMITED, 10))
    growing.select_hyperslab((0, 0), (1, 1), (1, 1), (h5py.h5s.UNLIMITED, 10))
    write("even.h5", a=A[0::2])
    write("odd.h5", a=A[1:5:2])
    endless("woven.h5", [(0, 2, 1, "even.h5", growing), (1, 2, 1, "odd.h5", growing)])
    gives("open f4 woven.h5 v", A[:5])
    for n in range(3):
        write(f"part{n}.h5", a=A[2 * n :][:2])
    endless("series.h5", [(0, 2, 2, "part%b.h5", h5py.h5s.create_simple((2, 10)))])
    gives("open f4 series.h5 v", A)
    os.remove("part1.h5")
    refuses("open f4 series.h5 v", "part1.h5", "missing")


def test_floats_of_every_width():
    halves = np.arange(65536, dtype="u2").view("f2")
    wide = np.array([1, 2**62 + 1, -3], "i8").astype(np.longdouble)
    tie = np.longdouble(1) + np.longdouble(2) ** -24 + np.longdouble(2) ** -60  # a double would round it down
    write(
        "in.h5",
        half=halves,
        swapped=halves.astype(">f2"),
        wide=wide,
        tie=[tie],
        huge=wide * np.longdouble("1e300"),
    )
    gives("open f4 in.h5 half", halves.astype("f4"))
    gives("open f4 in.h5 swapped", halves.astype("f4"))
    gives("open i8 in.h5 wide", [1, 2**62 + 1, -3])
    gives("open f8 in.h5 wide", wide.astype("f8"))
    gives("open f4 in.h5 tie", np.float32([1 + 2**-23]))
    refuses("open f8 in.h5 huge", "huge", "cell (1)", "float64")


def test_bools_and_enums():
    flags = A > 0
    with h5py.File("in.h5", "w") as file:
        file["enum"] = flags
        file.create_dataset("colour", data=[0, 300], dtype=h5py.enum_dtype({"red": 0, "blue": 300}, ">u2"))
        bits = h5py.h5d.create(file.id, b"bits", h5py.h5t.STD_B8LE, h5py.h5s.create_simple(flags.shape))
        bits.write(h5py.h5s.ALL, h5py.h5s.ALL, flags.view("u1"), h5py.h5t.STD_B8LE)
    gives("open b1 in.h5 enum", flags)
    gives("open b1 in.h5 bits", flags)
    gives("open f4 in.h5 enum", flags.astype("f4"))
    gives("open i4 in.h5 colour", np.int32([0, 300]))
    refuses("open b1 in.h5 colour", "300", "cell (1)", "bool")


def test_members():
    inner = [("x", ">f4"), ("axes", "i2", (2, 3))]
    for extra in [], [("note", h5py.string_dtype())]:
        rows = np.zeros(40, extra + [("id", "u1"), ("at", inner), ("a.b", "f8")])
        rows["at"]["x"], rows["a.b"], rows["at"]["axes"] = (
            noise(40),
            np.arange(40),
            np.arange(240).reshape(40, 2, 3),
        )
        if extra:
            rows["note"] = "text"
        for options in {}, {"chunks": (16,)}, {"chunks": (16,), "shuffle": True, "compression": "lzf"}:
            with h5py.File("in.h5", "w") as file:
                file.create_dataset("rows", data=rows, **options)
            gives("member at.x open f4 in.h5 rows", noise(40))
            gives("member a.b open i4 in.h5 rows", np.arange(40, dtype="i4"))
            gives("member at.axes open i2 in.h5 rows slice 2 0 3 2", rows["at"]["axes"][:, :, ::2])
    refuses("open f4 in.h5 rows", "compound", ".member", "'at.x'", "'id'")
    refuses("member at.y open f4 in.h5 rows", "no member 'at.y'", "'at.x'")
    refuses("member note open f4 in.h5 rows", "note", "string")


def test_library_filters_mix_with_slopes_own():
    counts = np.arange(600, dtype="i4").reshape(20, 30)
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("a", data=counts, chunks=(8, 16), scaleoffset=0, compression="lzf")
        file.create_dataset("b", data=counts, chunks=(8, 16), compression="szip")
    os.mkdir("plugins")
    with open("plugins/libbroken.so", "w") as plugin:
        plugin.write("not a library")
    gives("open i4 in.h5 a", counts, HDF5_PLUGIN_PATH="plugins")
    gives("open i4 in.h5 b", counts, HDF5_PLUGIN_PATH="plugins")


def test_a_plugin():
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset(
            "a", (4,), "u1", chunks=(4,), compression=300, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0,), bytes([255, 254, 253, 0]))
    call(os.environ["CXX"], "-shared", "-fPIC", INPUTS / "invert_plugin.cpp", "-o", "libinvert.so")
    gives("open u1 in.h5 a", np.uint8([0, 1, 2, 255]), HDF5_PLUGIN_PATH=".")


main(globals())
