# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Results open in netCDF-C, xarray, h5py and h5dump, with the labels that still hold."""

import os

import h5py
import netCDF4
import numpy as np
import xarray
from harness import call, noise, read, same, write
from steps import main, refuses, run


def climate(path="in.nc", format="NETCDF4", since="2001-01-01", lat=(10, 20, 30, 40)):
    with netCDF4.Dataset(path, "w", format=format) as file:

        def add(name, code, dimensions, values, **attributes):
            file.createVariable(name, code, dimensions).setncatts(attributes)
            file[name][...] = values

        for name, length in ("time", None), ("lat", 4), ("x", 6), ("nv", 2), ("letters", 3):
            file.createDimension(name, length)
        add("time", "i4", "time", [0, 1, 2], units=f"days since {since}", bounds="time_bnds")
        add("time_bnds", "f8", ("time", "nv"), [[0, 1], [1, 2], [2, 3]])
        add("lat", "f4", "lat", lat, units="degrees_north")
        add("depth", "f4", ("x", "lat"), np.arange(24).reshape(6, 4), units="m")
        add(
            "zone", "S1", ("lat", "letters"), np.array(["a", "bb", "ccc", "d"], "S3").view("S1").reshape(4, 3)
        )
        add("height", "f8", (), 2)
        add("crs", "i4", (), 0, grid_mapping_name="latitude_longitude")
        add(
            "t",
            "i2",
            ("time", "lat", "x"),
            np.arange(72).reshape(3, 4, 6) / 2,
            units="K",
            scale_factor=0.5,
            valid_max=np.int16(70),
            coordinates="depth height zone",
            grid_mapping="crs",
        )
        file.history = "made by hand"
    return opened(path)


def opened(path):
    call("ncdump", path)
    call("h5dump" if h5py.is_hdf5(path) else "true", path)
    return xarray.load_dataset(path)


def names(path):
    with h5py.File(path) as file:
        return sorted(file)


def test_a_copy_keeps_what_still_holds():
    for format in "NETCDF4", "NETCDF3_CLASSIC":
        source = climate(format=format)
        run(f"open f4 in.nc t slice 0 1 3 1 slice 1 1 4 2 slice 2 0 6 5 save {format}.nc t", ranks=2)
        got, want = opened(f"{format}.nc"), source.isel(time=[1, 2], lat=[1, 3], x=[0, 5])
        want.t[1, 1, 1] = np.nan
        xarray.testing.assert_equal(got.t, want.t)
        xarray.testing.assert_equal(got.time_bnds, want.time_bnds)
        assert {name for name in got.t.attrs if "slope_" not in name} == {"units", "grid_mapping", "history"}
        assert "scale_factor" not in got.t.encoding
        assert (got.lat.attrs, got.depth.attrs) == ({"units": "degrees_north"}, {"units": "m"})
        assert got[got.t.grid_mapping].grid_mapping_name == "latitude_longitude"
        assert (
            got.history == got.t.history
            and got.history.startswith("made by hand\n")
            and "slice 0 1 3" in got.history
        )


def test_a_raw_copy_keeps_its_packing():
    source = climate()
    run("raw open i4 in.nc t save out.nc t")
    xarray.testing.assert_equal(opened("out.nc").t, source.t)
    with netCDF4.Dataset("out.nc") as file:
        assert file["t"].valid_max.dtype == "i4" and file["t"][...].mask.sum() == 1


def test_axes_come_and_go():
    source = climate()
    run(
        "open f4 in.nc t at 0 1 laplace text note é number _FillValue -1 save out.nc a"
        " max 0 save out.nc b twice save out.nc c"
    )
    got = opened("out.nc")
    assert (got.a.dims, got.b.dims, got.c.dims) == (("lat", "x"), ("x",), ("x", "dim_1"))
    assert got.time == source.time[1] and got.time_bnds.shape == (2,)
    assert "units" not in got.a.attrs and got.a.note == "é" and got.a.grid_mapping == "crs"
    assert got.a.encoding["_FillValue"].dtype == "f4" and "depth" not in got.b.encoding["coordinates"]
    refuses("open f4 in.nc t text DIMENSION_LIST x save bad.nc a", "DIMENSION_LIST")
    refuses("raw open i2 in.nc t number _FillValue 0.5 save bad.nc a", "_FillValue", "int16")


def test_coordinates_are_reused_or_suffixed():
    climate()
    before = names("in.nc")
    run("open f4 in.nc t laplace save in.nc same")
    assert names("in.nc") == sorted(before + ["same"])
    for start in 1, 2, 1:
        run(f"open f4 in.nc t slice 1 {start} 4 1 save in.nc part save in.nc twin")
        got = opened("in.nc")
        assert got.same.dims == ("time", "lat", "x") and got.part.dims == got.twin.dims
        same(got[got.part.dims[1]].values, got.lat.values[start:])
        assert len(names("in.nc")) == len(before) + 6
    assert got.history.count("slice 1 1 4") == 1
    run("open f4 in.nc t save in.nc part save in.nc twin")
    assert names("in.nc") == sorted(before + ["same", "part", "twin"])
    with netCDF4.Dataset("in.nc", "a") as file:
        file.createVariable("added", "f4", "lat")[:] = 1
    assert opened("in.nc").added.dims == ("lat",)


def test_a_fill_value_of_nan_is_no_other_coordinate():
    climate()
    xarray.load_dataset("in.nc", decode_cf=False).to_netcdf("again.nc")
    run("open f4 again.nc t save in.nc new")
    assert opened("in.nc").new.dims[1] == "lat"


def test_a_rewrite_keeps_the_strings_of_netcdf():
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("station", None)
        for group in file, file.createGroup("g"):
            group.createVariable("station" if group is file else "z", str, "station")[:] = np.array(
                ["a", "bb"], object
            )
            group.createVariable("note", str, "station", fill_value="none")[1] = "é"
            group.createVariable("list", group.createVLType("i4", f"ints{group is file}"), "station")[0] = (
                np.int32([1, 2])
            )
            group.createVariable("t", "f4", "station")[:] = [1, 2]

    def described():
        with netCDF4.Dataset("in.nc") as file:
            return [
                (n, v.dimensions, repr(v[:]))
                for g in (file, file["g"])
                for n, v in g.variables.items()
                if n != "n"
            ]

    before, inode = described(), os.stat("in.nc").st_ino
    assert run("open f4 in.nc t save in.nc n").stderr == run("open f4 in.nc t save in.nc n").stderr == ""
    assert os.stat("in.nc").st_ino != inode and described() == before


def test_netcdf_may_add_and_rename_dimensions():
    shape = climate().t.shape
    run("open f4 in.nc t save out.nc t")
    with netCDF4.Dataset("out.nc", "a") as file:
        file.createDimension("k", 9)
    run("open f4 in.nc t slice 1 0 2 1 save out.nc part")
    run("open f4 in.nc t save other.nc t")
    with netCDF4.Dataset("other.nc", "a") as file:
        file.renameVariable("lat", "y")
    for path in "out.nc", "other.nc":
        with netCDF4.Dataset(path) as file:
            assert (file["t"].dimensions, file["t"].shape) == (("time", "lat", "x"), shape)


def test_a_rerun_takes_the_names_over():
    climate()
    for start in 0, 1:
        run(f"open f4 in.nc t slice 1 {start} 4 1 save out.nc g/t")
    got = xarray.load_dataset("out.nc", group="g")
    assert got.t.dims == ("time", "lat", "x") and got.lat.size == 3 and "depth_1" not in got


def test_a_coordinate_is_saved_and_replaced():
    source = climate()
    run(
        "open f4 in.nc lat save out.nc lat open f4 in.nc t save out.nc t"
        " open f4 in.nc lat slice 0 0 2 1 save out.nc lat"
    )
    got = opened("out.nc")
    same(got[got.t.dims[1]].values, source.lat.values)
    same(got.lat.values, source.lat.values[:2])


def test_versions_keep_their_labels():
    source = climate()
    for start in 0, 0, 1:
        run(f"open f4 in.nc t slice 0 {start} 3 1 laplace versioned save out.nc t")
        got = opened("out.nc")
        same(got.t.time.values, source.time.values[start:])
    call("slope", "prune", "out.nc", "t", 0)
    xarray.testing.assert_identical(opened("out.nc").t, got.t)


def test_joined_coordinates():
    parts = [climate("f1.nc"), climate("f2.nc", "NETCDF3_CLASSIC", since="2001-03-01 12:00:00")]
    run("all f4 f?.nc t slice 0 1 6 2 save out.nc t")
    got, want = opened("out.nc"), xarray.concat(parts, "time", data_vars="minimal").isel(time=[1, 3, 5])
    for name in "time", "time_bnds", "lat", "depth":
        same(got[name].values, want[name].values)
    climate("f3.nc", lat=(1, 2, 3, 4))
    assert "'lat'" in run("all f4 f?.nc t save other.nc t").stderr
    assert "lat" not in opened("other.nc").coords


def test_strings_and_large_coordinates():
    wide = noise(300, 300, dtype="f8")
    labels = [f"étape {n}" for n in range(300)]
    xarray.Dataset(
        {"v": (("stop", "x"), wide)}, {"stop": labels, "far": (("stop", "x"), wide + 1)}
    ).to_netcdf("in.nc")
    run("open f8 in.nc v open f8 in.nc v concat 0 slice 0 5 600 7 save out.nc v save out.nc w")
    want = xarray.concat([xarray.load_dataset("in.nc").v] * 2, "stop")[5::7]
    xarray.testing.assert_equal(xarray.load_dataset("out.nc").v, want)
    assert names("out.nc") == ["far", "stop", "v", "w", "x"]


def test_plain_hdf5():
    write("in.h5", square=noise(5, 5), flags=noise(5) > 0, one=1.5, none=np.zeros((0, 2)))
    run(
        "open f4 in.h5 square save out.h5 a open b1 in.h5 flags save out.h5 b open f8 in.h5 one save out.h5 c"
    )
    run("open f8 in.h5 none save out.h5 d")
    assert len(set(opened("out.h5").a.dims)) == 2
    with h5py.File("in.h5", "a") as file:
        file["y"] = np.arange(5.0)
        file["square"].dims[0].attach_scale(file["y"])
        file["square"].dims[1].label = "column"
    run("open f4 in.h5 square save out.h5 a")
    assert opened("out.h5").a.dims == ("y", "column")
    same(read("out.h5", "y"), np.arange(5.0))


main(globals())
