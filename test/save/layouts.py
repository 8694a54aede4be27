"""Saves without versions: shapes, types, layouts, ranks, holes, and what else is in the file."""

# RUN: %cxx -O0 %S/Inputs/store.cpp -o %t.store -lslope
# RUN: %python %s %t.store %t.dir

import contextlib
import os
import subprocess
from pathlib import Path

import h5py
import netCDF4
import numpy as np
from harness import call, noise, read, refused, same, write
from saving import PROGRAM, contents, files, put, run_all, size, store, store_refused, through_slope

SHAPES = [(), (0,), (3, 0, 2), (1, 1), (37,), (130, 70), (3, 9, 11), (2, 1, 2, 3, 1, 2, 2, 3)]


def test_every_shape_in_every_layout():
    arrays = {f"g/a{n}": noise(*shape, seed=n) for n, shape in enumerate(SHAPES)}
    write("in.h5", **arrays, flags=noise(130, 70) > 0, small=(noise(130, 70) * 100).astype("i2"))
    names = [f"{name}:in.h5" for name in arrays] + ["type=bool", "flags:in.h5", "type=int16", "small:in.h5"]
    ways = {f"{layout} 100%{n}.h5": [f"layout={layout}", *more]
            for layout in ("single", "view", "partitioned")
            for n, more in enumerate([[], ["gzip=3"], ["chunks=4,5"]])}
    for ranks in (1, 3):
        Path("here").mkdir()
        words = [word for out, options in ways.items() for word in (f"here/{out}", *options, *names, "then")]
        store(*words, ranks=ranks, SLOPE_MEMORY="4M")
        there = Path("here").rename(f"moved{ranks}")
        for out, options in ways.items():
            parts = sorted(there.glob(f"{out}.parts/*.h5"))
            assert len(parts) == (0 if "single" in out else ranks), parts
            path = there / out
            if "partitioned" in out:
                assert not path.exists()
                store("joined.h5", *(name.replace("in.h5", str(path)) for name in names))
                path = "joined.h5"
            for name in [*arrays, "flags", "small"]:
                same(read(path, name), read("in.h5", name))
            with netCDF4.Dataset(path) as file:
                assert {"flags", "small"} <= set(file.variables)
            with h5py.File(parts[0] if parts else there / out) as file:
                stored = file["g/a5"]
                assert (stored.compression_opts == 3) == stored.shuffle == ("gzip=3" in options)
                assert "chunks=4,5" not in options or stored.chunks == (4, 5)


def test_a_large_array_goes_past_the_cache():
    values = np.arange(5801 * 5803, dtype="u4").view("f4").reshape(5801, 5803)
    for layout, ranks in (("single", 2), ("view", 1)):
        put(values, f"layout={layout}", ranks=ranks, SLOPE_SYNC=1, SLOPE_MEMORY="1G")
        assert np.array_equal(read("out.h5", "a").view("u4"), values.view("u4"))


def test_replaced_parts_go_and_others_stay():
    write("in.h5", a=noise(20, 20), b=noise(20, 20, seed=1))
    store("out.h5", "layout=view", "b:in.h5")
    seen = set()
    for n, layout in enumerate(["partitioned", "partitioned", "view", "partitioned", "view", "single"]):
        store("out.h5", f"layout={layout}", f"add={n}", "a:in.h5")
        same(through_slope("out.h5", "a"), noise(20, 20) + n)
        same(read("out.h5", "b"), noise(20, 20, seed=1))
        parts = [name for name in files("out.h5.parts") if name != "index"]
        assert len(parts) == (1 if layout == "single" else 2), parts
        seen |= set(parts)
    assert len(seen) == 6
    store("out.h5", "b:in.h5")
    assert sorted(os.listdir()) == ["copy.h5", "in.h5", "out.h5"]


def test_holes_stay_holes():
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("a", (60_000, 60_000), "f4", chunks=(500, 500), fillvalue=7)[490:510, :3] = 1
    for options in ([], ["gzip=1"], ["versions=mosaic"], []):
        store("out.h5", *options, "a:in.h5")
        assert size() < 4 << 20
        with h5py.File("out.h5") as file:
            assert file["a"].id.get_num_chunks() == 2 and (file["a"][-3:, -3:] == 7).all()
            same(file["a"][:600, :600], h5py.File("in.h5")["a"][:600, :600])


def test_an_index_of_chunks_that_outgrows_the_cache_of_hdf5():
    values = noise(600, 600)
    put(values, "chunks=2,2")
    same(read("out.h5", "a"), values)


def test_a_rewrite_beside_strings():
    words = [f"station {n}" for n in range(80_000)]
    with h5py.File("out.h5", "w") as file:
        file.create_dataset("words", data=words, maxshape=(None,), chunks=(1,), fillvalue=b"none")
    for _ in range(2):
        assert put(noise(9)).stderr == ""
    with h5py.File("out.h5", "a") as file:
        assert file["words"].asstr()[...].tolist() == words
        file.create_dataset("lzf", data=["abc"] * 20, compression="lzf")
    assert "lacks a filter of 'lzf'" in put(np.ones(9, "f4")).stderr
    same(read("out.h5", "a"), np.ones(9, "f4"))


def test_deltas_beyond_32_bit_positions():
    with h5py.File("in.h5", "w") as file:
        for name, value in dict(old=1, new=2).items():
            cells = file.create_dataset(name, (70_000, 70_000), "f4", chunks=(500, 500))
            cells[:2, :2] = cells[-2:, -2:] = [[3, value], [4, 5]]
    store("out.h5", "versions=delta", "a:in.h5:old", "then", "out.h5", "versions=delta", "a:in.h5:new")
    with h5py.File("out.h5") as file:
        old = file["PreviousVersions/a/V0"]
        assert old[:2, :2].tolist() == old[-2:, -2:].tolist() == [[3, 1], [4, 5]]
        assert "Chunks" not in file["VersionData/a/V0"]
    assert "2 of 4900000000 cells" in call("slope", "diff", "out.h5", "a", 0, 1).stdout


def foreign_file(path, padding, **options):
    with h5py.File(path, "w", userblock_size=512, **options) as file:
        file["padding"] = np.zeros(padding, "u1")
        file["type"] = np.dtype([("x", "i4"), ("y", "f8")])
        table = file.create_dataset("g/table", (3,), file["type"])
        file["g/again"], file["soft"] = table, h5py.SoftLink("/g")
        file["far"] = h5py.ExternalLink("x.h5", "/y")
        grid = file.create_dataset("grid", data=noise(4, 5), compression="lzf", track_order=True)
        grid.attrs.update({f"n{9 - n}": n for n in range(10)}, words=["a", "bc"], nothing=h5py.Empty("f4"))
        file["x"] = np.arange(5.0)
        file["x"].make_scale("x")
        grid.dims[1].attach_scale(file["x"])
        file["links"] = np.array([grid.ref, file["g"].ref, file.ref], h5py.ref_dtype)
        file.create_dataset("regions", (2,), h5py.regionref_dtype)[0] = grid.regionref[1:3, 2:]
        file["text"] = ["één", "two"]
        file.attrs.update(title="mine", favourite=grid.ref)
    with open(path, "r+b") as file:
        file.write(b"a header")
    return contents(path)


def test_reruns_keep_other_objects_and_do_not_grow():
    write("in.h5", a=noise(1500, 1500))
    persistent = dict(libver="latest", fs_strategy="fsm", fs_persist=True)
    for padding, options in ((1, {}), (1, dict(libver="latest", track_order=True)), (20 << 20, persistent)):
        before, inode = foreign_file("out.h5", padding, **options), os.stat("out.h5").st_ino
        sizes = []
        for n in range(5):
            store("out.h5", f"add={n}", "a:in.h5")
            sizes.append(size())
            assert n > 0 or os.stat("out.h5").st_ino == inode, "appending copied the file"
        same(read("out.h5", "a"), noise(1500, 1500) + 4)
        after = contents("out.h5")
        assert {name: after[name] for name in before} == before
        assert Path("out.h5").read_bytes().startswith(b"a header")
        assert max(sizes) < sizes[0] * (1.01 if padding == 1 else 1.5), sizes
        with h5py.File("out.h5") as file:
            assert file["g/again"] == file["g/table"] and file["g/table"].id.get_type().committed()
            assert list(file["grid"].attrs)[:3] == ["n9", "n8", "n7"]


def test_into_the_netcdf_file_that_is_read():
    with netCDF4.Dataset("in.nc", "w", format="NETCDF4_CLASSIC") as file:
        for name, count in (("lat", 30), ("lon", 40)):
            file.createDimension(name, count)
            file.createVariable(name, "f8", name)[:] = np.arange(count)
        file.createVariable("t", "f4", ("lat", "lon"))[:] = noise(30, 40)
    store("in.nc", "add=1", "u:in.nc:t")
    store("in.nc", "add=1", "u:in.nc", "v:in.nc:u", ranks=2)
    store("in.nc", "add=1", "versions=delta", "t:in.nc", "then", "in.nc", "add=2", "t:in.nc")
    assert "float v(lat, lon)" in call("ncdump", "-h", "in.nc").stdout
    with netCDF4.Dataset("in.nc", "a") as file:
        assert list(file.dimensions) == ["lat", "lon"]
        for name, more in dict(u=1, v=1, t=2).items():
            assert file[name].dimensions == ("lat", "lon")
            same(np.asarray(file[name][:]), noise(30, 40) + 1 + more)
        same(np.asarray(file["PreviousVersions/t/V0"][:]), noise(30, 40))
        file.createVariable("later", "i4", "lat")[:] = 1


def test_refusals_change_nothing():
    write("in.h5", a=noise(4, 4), big=np.full((4, 4), 1e6))
    store_refused("sst", "out.nc:in.h5:a", naming=["'out.nc' looks like the file"])
    before = foreign_file("out.h5", 1), Path("out.h5").read_bytes()
    for words, naming in [
        (["grid:in.h5:a"], ["grid", "overwrite"]),
        (["soft:in.h5:a"], ["link", "overwrite"]),
        (["overwrite=1", "g:in.h5:a"], ["group"]),
        (["x:in.h5:a"], ["overwrite"]),
        (["grid/b:in.h5:a"], ["'grid' is not a group"]),
        (["far/b:in.h5:a"], ["'far' is not a group"]),
        (["b:in.h5:a", "/b/c:in.h5:a"], ["collide"]),
        (["/:in.h5:a"], ["not a name"]),
        (["PreviousVersions/a:in.h5:a"], ["old versions"]),
        (["gzip=10", "a:in.h5"], ["10", "1 to 9"]),
        (["chunks=0,2", "a:in.h5"], ["(0, 2)"]),
        (["chunks=1,2,3", "a:in.h5"], ["axes"]),
        (["layout=view", "versions=full", "a:in.h5"], ["Layout::single"]),
        (["a:in.h5", "type=int16", "big:in.h5"], ["int16"]),
        (["layout=view", "a:in.h5", "type=int16", "big:in.h5"], ["int16"]),
    ]:
        store_refused("out.h5", *words, naming=naming)
    store_refused("new.h5", "layout=partitioned", "type=int16", "big:in.h5", naming=["int16"], ranks=2)
    store_refused("absent/out.h5", "a:in.h5", naming=["absent/out.h5", "folder"])
    store_refused(".", "a:in.h5", naming=["folder"])
    assert (contents("out.h5"), Path("out.h5").read_bytes()) == before
    assert sorted(os.listdir()) == ["in.h5", "out.h5"]

    netCDF4.Dataset("classic.nc", "w", format="NETCDF3_CLASSIC").close()
    store_refused("classic.nc", "a:in.h5", naming=["classic.nc", "classic"])
    Path("notes.txt").write_text("mine")
    store_refused("notes.txt", "overwrite=1", "a:in.h5", naming=["notes.txt", "not an HDF5"])
    write("in.h5", a=noise(300, 300))
    # Without that folder, ThreadSanitizer makes no large file of its own.
    limited = "env", "TMPDIR=/nowhere", "prlimit", "--fsize=100000"
    refused(*limited, PROGRAM, "out.h5", "a:in.h5", naming=["out.h5", "too large"])
    assert Path("out.h5").read_bytes() == before[1]


def test_a_file_whose_attribute_numbers_are_used_up():
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("x", 4)
        file.createVariable("x", "f8", "x")[:] = np.arange(4)
        file.createVariable("t", "f4", "x")[:] = noise(4)
        file.title = "a long campaign"
    with h5py.File("in.nc", "r+") as file:
        file["padding"] = np.zeros(1 << 20, "u1")
        file.attrs.update(words=["a", "bc"], favourite=file["t"].ref, nothing=h5py.Empty("f4"))
        order, scalar = list(file.attrs), h5py.h5s.create(h5py.h5s.SCALAR)
        for worn in file["/"].id, file["x"].id:
            with contextlib.suppress(OSError, RuntimeError):
                while True:
                    h5py.h5a.create(worn, b"passing", h5py.h5t.NATIVE_INT8, scalar).close()
                    h5py.h5a.delete(worn, b"passing")
    before, inode = contents("in.nc"), os.stat("in.nc").st_ino
    store("in.nc", "add=1", "u:in.nc:t")
    same(read("in.nc", "u"), noise(4) + 1)
    assert contents("in.nc")[""] == before[""] and os.stat("in.nc").st_ino == inode
    with h5py.File("in.nc") as file:
        assert list(file.attrs)[: len(order)] == order
        assert [file[user].name for user, _ in file["x"].attrs["REFERENCE_LIST"]] == ["/t", "/u"]
    assert "float u(x)" in call("ncdump", "-h", "in.nc").stdout


def test_a_rewrite_keeps_types_in_the_latest_format():
    pairs = np.array([(1, 2.5)], [("n", "i4"), ("x", "f8")])
    write("in.h5", a=noise(9, 9))
    with h5py.File("out.h5", "w", libver="latest") as file:
        file["pairs"], file.attrs["flag"] = pairs, True
    for _ in range(2):
        store("out.h5", "a:in.h5")
    same(read("out.h5", "a"), noise(9, 9))
    with h5py.File("out.h5") as file:
        assert file["pairs"][...] == pairs and file.attrs["flag"] is np.True_


def test_links_and_permissions_stay():
    Path("real.h5").touch(0o640)
    Path("out.h5").symlink_to("real.h5")
    for n in range(2):
        put(noise(3, 3, seed=n))
    assert Path("out.h5").is_symlink() and os.stat("real.h5").st_mode & 0o777 == 0o640
    same(read("real.h5", "a"), noise(3, 3, seed=1))


def test_writers_take_turns():
    write("in.h5", a=noise(300, 300))
    commands = [[PROGRAM, "out.h5", f"add={n}", f"a{n}:in.h5:a"] for n in range(6)]
    jobs = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    assert [job.wait() for job in jobs] == [0] * 6
    for n in range(6):
        same(read("out.h5", f"a{n}"), noise(300, 300) + n)
    with h5py.File("out.h5", "r+"):
        store_refused("out.h5", "a:in.h5", naming=["out.h5", "locked"])
    assert "no interrupted save" in call("slope", "repair", "out.h5").stdout


def test_a_swmr_writer_holds_no_lock_but_is_heeded():
    write("in.h5", a=noise(4, 4))
    with h5py.File("out.h5", "w", libver="latest") as file:
        log = file.create_dataset("log", (2,), "i4", maxshape=(None,))
        file.swmr_mode = True
        store_refused("out.h5", "a:in.h5", naming=["out.h5", "locked by a program that is writing"])
        log[:] = 7
    store("out.h5", "a:in.h5")
    assert read("out.h5", "log").tolist() == [7, 7]


def test_a_rank_that_outlives_a_killed_save_spoils_nothing():
    with open(".out.h5.slope-new", "wb", buffering=0) as left_open:
        put(noise(4, 4))
        left_open.write(bytes(10_000))
    same(read("out.h5", "a"), noise(4, 4))


run_all(globals())
