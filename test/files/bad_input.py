# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Each kind of bad input gets one message that names the file, the dataset and the cause."""

import os
import pathlib
import shlex
import struct
import sys
import zlib

import h5py
import netCDF4
import numpy as np
from harness import call, noise, read, same, write
from steps import gives, main, refuses, run

A = noise(40, 50)


def patch(path, offset, data):
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(data)


def test_not_a_file_of_arrays():
    pathlib.Path("notes.txt").write_text("CDF is not all\n" * 100)
    pathlib.Path("empty.h5").touch()
    os.mkfifo("pipe")
    refuses("open f4 absent.h5 a", "absent.h5", "'a'", "No such file")
    refuses("open f4 notes.txt a", "notes.txt", "not an HDF5 or netCDF file")
    refuses("open f4 empty.h5 a", "empty.h5", "empty")
    refuses("open f4 . a", "folder")
    refuses("open f4 pipe a", "regular")


def test_wrong_names():
    write("in.h5", **{"ocean/salinity": A, "ocean/depth": A, "title": "words", "deep": np.zeros((1,) * 9)})
    refuses("open f4 in.h5 ocean/Salinty", "in.h5", "Salinty", "did you mean 'ocean/salinity'", ranks=2)
    refuses("open f4 in.h5 depth", "did you mean 'ocean/depth'")
    refuses("open f4 in.h5 title/x", "no such dataset")
    refuses("open f4 in.h5 ocean", "group", "'ocean/depth', 'ocean/salinity'")
    refuses("open f4 in.h5 title", "'title'", "string")
    refuses("open f4 in.h5 deep", "9 axes")


def test_truncated():
    for format in "NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA":
        with netCDF4.Dataset("whole.nc", "w", format=format) as file:
            file.createDimension("time", None)
            file.createDimension("x", 50)
            file.createVariable("a", "f4", ("time", "x"))[:] = A
        whole = pathlib.Path("whole.nc").read_bytes()
        for size in 30, len(whole) // 2, len(whole) - 1:
            pathlib.Path("cut.nc").write_bytes(whole[:size])
            refuses("open f4 cut.nc a", "cut.nc", "'a'", "truncated")


def test_sizes_are_not_trusted():
    write("in.h5", a=A)
    whole = pathlib.Path("in.h5").read_bytes()
    pathlib.Path("in.h5").write_bytes(
        whole.replace(struct.pack("<2q", 40, 50), struct.pack("<2q", 2**40, 50))
    )
    refuses("open f4 in.h5 a", "in.h5", "damaged")
    pathlib.Path("in.nc").write_bytes(
        b"CDF\1" + struct.pack(">7I", 0, 0, 0, 12, 1, 1, 0x61000000) + b"\0\0\0\6\x7f\0\0\0"
    )
    refuses("open f4 in.nc a", "in.nc", "truncated")
    for size, cause in (2**24, "more than a chunk"), (8, "8 bytes"):
        with h5py.File("in.h5", "w") as file:
            file.create_dataset("a", (4, 4), "f4", compression="gzip").id.write_direct_chunk(
                (0, 0), zlib.compress(bytes(size))
            )
        refuses("open f4 in.h5 a", "in.h5", cause)


def test_damaged_chunks():
    for options, cause in ({"fletcher32": True}, "checksum"), ({"compression": "gzip"}, "gzip"):
        with h5py.File("in.h5", "w") as file:
            where = file.create_dataset("a", data=A, chunks=(20, 25), **options).id.get_chunk_info_by_coord(
                (20, 25)
            )
        patch("in.h5", where.byte_offset + 99, b"oops")
        refuses("open f4 in.h5 a save out.h5 a", "in.h5", "'a'", "(20, 25)", cause, ranks=2)
        assert set(os.listdir()) <= {"cells", "in.h5"}
        gives("open f4 in.h5 a slice 0 0 20 1", A[:20])


def test_a_damaged_index_is_no_hole():
    for libver, maxshape, node in ("earliest", None, b"TREE"), ("latest", (None, None), b"BTLF"):
        with h5py.File("in.h5", "w", libver=libver) as file:
            file.create_dataset("a", (40, 50), "f4", chunks=(2, 2), maxshape=maxshape)[:30] = A[:30]
        gives("open f4 in.h5 a", np.concatenate([A[:30], np.zeros_like(A[30:])]))
        patch("in.h5", pathlib.Path("in.h5").read_bytes().rindex(node), b"oops")
        refuses("open f4 in.h5 a", "in.h5", "index of chunks")


def test_variables_that_overlap():
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("x", 50)
        for name, row in zip("ab", A):
            file.createVariable(name, "f4", ("x",))[:] = row
    whole = pathlib.Path("in.nc").read_bytes()
    patch("in.nc", whole.index(struct.pack(">I", len(whole) - 200)), struct.pack(">I", len(whole) - 204))
    refuses("open f4 in.nc b", "in.nc", "damaged")


def test_missing_filter():
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset(
            "a", (2, 4), "u1", chunks=(1, 4), compression=307, allow_unknown_filter=True
        )
        dataset.id.write_direct_chunk((0, 0), b"\1\2\3\4", filter_mask=1)
        dataset.id.write_direct_chunk((1, 0), b"BZh9")
    # Some installations of HDF5 come with that plug-in.
    refuses("open u1 in.h5 a", "in.h5", "bzip2", "307", "HDF5_PLUGIN_PATH", HDF5_PLUGIN_PATH="/nowhere")
    gives("open u1 in.h5 a at 0 0", np.uint8([1, 2, 3, 4]))


def test_values_that_do_not_fit():
    values = np.zeros((30, 40))
    for value, dtype in (300, "i1"), (-1, "u8"), (0.5, "i4"), (np.nan, "i8"), (1e300, "f4"):
        values[12, 34] = value
        write("in.h5", a=values)
        refuses(
            f"open {dtype} in.h5 a slice 1 2 40 4 slice 0 3 30 3", "in.h5", "'a'", str(value), "cell (12, 34)"
        )


def test_a_newer_format_is_not_called_damaged():
    sound = pathlib.Path(write("in.h5", a=np.zeros((3, 5), "f4"))).read_bytes()
    # The first byte of a type holds its class and its version, and no release of HDF5 has version 15.
    float32 = bytes([0x11, 0x20, 0x1F, 0, 4, 0, 0, 0])
    assert sound.count(float32) == 1
    pathlib.Path("in.h5").write_bytes(sound.replace(float32, b"\xf1" + float32[1:]))
    refuses("open f4 in.h5 a", "in.h5", "'a'", "needs a newer HDF5")


def test_a_writer_holds_the_file():
    for libver in "earliest", "latest":
        with h5py.File("in.h5", "w", libver=libver) as file:
            file["a"] = A
            file.flush()
            refuses("open f4 in.h5 a", "in.h5", "'a'", "locked")
        with h5py.File("in.h5", "r"):
            gives("open f4 in.h5 a", A)


def test_a_file_system_with_no_locks():
    pathlib.Path("lock.cpp").write_text(
        '#include <cerrno>\nextern "C" int flock(int, int) { return errno = ENOLCK, -1; }'
    )
    call(os.environ["CXX"], "-shared", "-fPIC", "lock.cpp", "-o", "lock.so")
    write("in.h5", a=A)
    run("open f4 in.h5 a save out.h5 a", LD_PRELOAD="./lock.so", ASAN_OPTIONS="verify_asan_link_order=0")
    same(read("out.h5", "a"), A)


def test_changes_by_other_programs():
    edit = shlex.quote(f"{sys.executable} -c \"import h5py; h5py.File('in.h5', 'r+')['a'][0, 0] = 9\"")
    for change in edit, "'cp other.h5 new.h5 && mv new.h5 in.h5'":
        write("in.h5", a=A)
        write("other.h5", a=A + 1)
        refuses(f"open f4 in.h5 a dump cells shell {change}", "in.h5", "'a'", "changed since it was opened")


def test_saves_into_the_file_that_is_read():
    with h5py.File("in.h5", "w") as file:
        file["a"] = A
        file.create_dataset("b", data=A + 1, chunks=(8, 8), compression="gzip")
    gives(
        "open f4 in.h5 b open f4 in.h5 a save in.h5 c laplace save in.h5 d overwrite save in.h5 a pop", A + 1
    )
    refuses("open f4 in.h5 c open f4 in.h5 b save in.h5 c save in.h5 c pop", "'c'", "replaced")
    gives(
        "open f4 in.h5 b laplace versioned save in.h5 b pop open f4 in.h5 c laplace cache save in.h5 c",
        laplace(A + 1),
    )
    gives("open f4 in.h5 b open f4 in.h5 d versioned save in.h5 b pop", laplace(A + 1))


def laplace(a):
    p = np.pad(a, 1, "edge")
    return 4 * a - (p[:-2, 1:-1] + p[2:, 1:-1] + p[1:-1, :-2] + p[1:-1, 2:])


main(globals())
