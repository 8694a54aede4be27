# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Results say nothing false, and netCDF's own tools, xarray, NCO, CDO and GDAL can work with them."""

import json
import os

import h5py
import netCDF4
import numpy as np
import xarray
from harness import call, noise, same
from samples import LAT, LON, attributes, days, decoded, field, unlimited, variables
from steps import main, refuses, run


def test_gaps_are_marked():
    field("in.nc", np.float32([1, -9, 3]), {"lat": LAT}, _FillValue=-9)
    run("open f8 in.nc lat save out.nc lat open f4 in.nc v save out.nc v")
    run("open f4 in.nc v versioned save out.nc w save out.nc w")
    with netCDF4.Dataset("out.nc") as file:
        for name in "v", "w":
            assert file[name][...].mask.tolist() == [False, True, False]
            assert file[name]._FillValue.dtype == "f4"
        assert "_FillValue" not in file["lat"].ncattrs()


def test_ncrcat_and_nccopy_take_results():
    values = noise(4, 3, 3)
    for n, format in enumerate(["NETCDF4", "NETCDF3_CLASSIC"]):
        times = np.float64([2 * n, 2 * n + 1])
        bounds = ("edges", ("time", "nv"), np.stack([times, times + 1], 1), {})
        axes = {"time": days(times, bounds="edges"), "lat": LAT, "lon": None}
        field(f"in{n}.nc", values[2 * n : 2 * n + 2], axes, format, [bounds])
    for options, ranks in ("", 1), ("", 2), ("view", 2), ("versioned", 1):
        for n in 0, 1:
            run(f"open f4 in{n}.nc v {options} save {options}{ranks}-{n}.nc v", ranks=ranks)
            assert unlimited(f"{options}{ranks}-{n}.nc") == ["time"]
        results = [f"{options}{ranks}-{n}.nc" for n in (0, 1)]
        # NCO fails to make chunks like those of a virtual dataset, which has none.
        call("ncrcat", "-O", "-3" if options == "view" else "-4", *results, "all.nc")
        same(decoded("all.nc"), values.astype("f8"))
        same(decoded("all.nc", "edges")[:, 1], [1.0, 2.0, 3.0, 4.0])
    for kind in "classic", "64-bit offset", "cdf5", "netCDF-4", "netCDF-4 classic model":
        call("nccopy", "-k", kind, "1-0.nc", "copy.nc")
        same(decoded("copy.nc"), values[:2].astype("f8"))


def monthly(path, first, values, **said):
    grid = {"lat": (LAT, {"units": "degrees_north"}), "lon": (LON, {"units": "degrees_east"})}
    times = days(31.0 * np.arange(first, first + len(values)), delta_t="0000-01-00")
    field(path, values, {"time": times, **grid}, **said)


def test_means_of_results_with_gaps():
    values = noise(4, 3, 3)
    values[1, 2, 0] = values[3, 0, 1] = np.nan
    for n in 0, 1:
        monthly("in.nc", 2 * n, np.nan_to_num(values[2 * n : 2 * n + 2], nan=-9), _FillValue=-9)
        run(f"open f4 in.nc v save {n}.nc v")
    call("cdo", "-s", "mergetime", "1.nc", "0.nc", "all.nc")
    same(decoded("all.nc"), values.astype("f8"))
    call("cdo", "-s", "timmean", "all.nc", "cdo.nc")
    with xarray.open_dataset("1.nc") as data:
        assert data["v"].count() == 17 and data["time"].dt.month.values.tolist() == [3, 4]
    for n in 0, 1:
        call("ncatted", "-a", "_FillValue,v,m,d,1e36", f"{n}.nc")
    call("ncra", "0.nc", "1.nc", "nco.nc")
    for path in "cdo.nc", "nco.nc":
        np.testing.assert_allclose(decoded(path)[0], np.nanmean(values, 0), atol=1e-6)
    run("open f4 all.nc v months save months.nc v")
    call("nccopy", "-k", "classic", "months.nc", "copy.nc")
    assert decoded("copy.nc", "month").tolist() == [1, 2, 3, 4]


def test_an_axis_that_is_thinned_and_renamed():
    monthly("in.nc", 0, noise(4, 3, 3))
    run("open f4 in.nc v slice 0 0 4 2 rename 0 t save out.nc v")
    assert unlimited("out.nc") == ["t"] and attributes("out.nc", "t") == {"units": "days since 2001-01-01"}


def test_old_versions():
    values = noise(2, 40, 50)
    for height in 2.0, 10.0:
        more = [("height", (), height, {})]
        field("in.nc", values + height, dict.fromkeys("tyx"), more=more, coordinates="height", units="K")
        run("open f8 in.nc v versioned save out.nc v")
    old = attributes("out.nc", "PreviousVersions/v/V0")
    assert old["units"] == "K" and "coordinates" not in old
    assert decoded("out.nc", attributes("out.nc")["coordinates"]) == 10
    call("nccopy", "-d1", "out.nc", "copy.nc")
    same(decoded("copy.nc", "PreviousVersions/v/V0"), (values + 2.0).astype("f8"))
    call("ncks", "-3", "-G", ":", "-v", "^/v", "out.nc", "latest.nc")
    same(decoded("latest.nc"), decoded("in.nc"))


def test_gdal_finds_each_cell_in_its_place():
    cells = np.arange(48).reshape(6, 8)
    corner = "ncols 8\nnrows 6\nxllcorner 500000\nyllcorner 4000000\ncellsize 30\nNODATA_value 19"
    np.savetxt("in.asc", cells, "%d", header=corner, comments="")
    call("gdal_translate", "-q", "-a_srs", "EPSG:32611", "-of", "netCDF", "in.asc", "in.nc")
    run("open f4 in.nc Band1 slice 0 1 5 1 slice 1 1 8 2 save out.nc v")
    said = json.loads(call("gdalinfo", "-json", "out.nc").stdout)
    transform = [500015, 60, 0, 4000150, 0, -30]
    assert said["geoTransform"] == transform and "UTM zone 11N" in said["coordinateSystem"]["wkt"]
    ours = attributes("out.nc", attributes("out.nc")["grid_mapping"])["GeoTransform"]
    assert [float(word) for word in ours.split()] == transform and said["bands"][0]["noDataValue"] == "NaN"
    call("gdal_translate", "-q", "-of", "XYZ", "out.nc", "out.xyz")
    x, y, got = np.loadtxt("out.xyz").T
    want = cells[((4000180 - y) // 30).astype(int), ((x - 500000) // 30).astype(int)]
    same(got, np.where(want == 19, np.nan, want))


def test_an_unlimited_axis_without_coordinates():
    values = noise(5, 300, 500)
    field("in.nc", values, {"time": None, "y": None, "x": None})
    again = "slice 0 0 2 1 save out.nc v save out.nc w"
    run(f"open f4 in.nc v save out.nc v {again} at 0 0 save one.nc v", ranks=2)
    assert (unlimited("out.nc"), unlimited("one.nc")) == (["time"], [])
    same(decoded("out.nc"), values[:2].astype("f8"))
    with h5py.File("out.nc") as file:
        assert (file["v"].maxshape, file["v"].chunks) == ((None, 300, 500), (1, 100, 500))


def raster(path, y, transform):
    crs = ("crs", (), np.int32(0), {"GeoTransform": transform})
    field(path, noise(4, 6), {"y": y, "x": None}, more=[crs], grid_mapping="crs")


def transform_after(steps):
    run(steps + " save out.nc v")
    said = attributes("out.nc", attributes("out.nc")["grid_mapping"]).get("GeoTransform")
    os.remove("out.nc")
    return said


def test_the_geotransform_follows_the_cells():
    raster("in.nc", None, "100.0 10 2 500 1 -10 ")
    whole, window = "open f4 in.nc v ", "slice 0 1 3 1 slice 1 2 6 1"
    assert transform_after(whole + "laplace") == "100.0 10 2 500 1 -10 "
    assert transform_after(whole + window) == "122 10 2 492 1 -10"
    assert transform_after(whole + "slice 1 1 6 2") == "105 20 2 500.5 2 -10"
    assert transform_after(whole + "at 0 1") is transform_after(whole + "max 1") is None
    assert transform_after(whole * 2 + "concat 0") is None
    # GDAL stores the rows from the south, and counts them from the north.
    raster("in.nc", [465.0, 475.0, 485.0, 495.0], "100 10 0 500 0 -10")
    assert transform_after(whole) == "100 10 0 500 0 -10"
    assert transform_after(whole + "slice 0 0 3 1") == "100 10 0 490 0 -10"


def test_attributes_name_only_what_is_there():
    more = [(name, ("lev",), [1.0, 2.0], {}) for name in ("a", "flags", "area")]
    said = dict(coordinates="a flags", ancillary_variables="flags", cell_measures="area: area", units="K")
    for terms, kept in ("sigma: lev a: a", "sigma: lev a: a_1"), ("a: a ps: absent", None):
        field("in.nc", [1.0, 2.0], {"lev": ([0.5, 1.0], {"formula_terms": terms})}, more=more, **said)
        with h5py.File("out.nc", "w", track_order=True) as file:
            file["a"] = 1
        run("open f8 in.nc v save out.nc v save out.nc v")
        got = attributes("out.nc")
        assert (got["ancillary_variables"], got["units"]) == ("flags", "K") and "cell_measures" not in got
        assert attributes("out.nc", "lev").get("formula_terms") == kept


def test_names_that_netcdf_cannot_read():
    with h5py.File("in.h5", "w") as file:
        file["v"] = noise(2, 3)
        file["v"].attrs.update({" odd/name ": 1.5, "n" * 300: 2.5})
        file["v"].dims[0].label, file["v"].dims[1].label = " row", "é" * 150
    for name in "' v'", "'g/ v'", "v" * 256:
        refuses(f"open f4 in.h5 v save out.nc {name}", "cannot name a dataset")
    refuses("open f4 in.h5 v text ' note' x save out.nc v", "cannot name an attribute")
    assert "'_v'" in run("open f4 in.h5 v save other.nc .v").stderr
    longest = "v" * 255
    assert run(f"open f4 in.h5 v save out.nc {longest}").stderr == ""
    call("ncdump", "out.nc")
    call("nccopy", "out.nc", "copy.nc")
    assert variables("copy.nc")[longest][0] == "_row" and attributes("copy.nc", longest)["_odd_name_"] == 1.5


def test_saving_over_a_coordinate():
    for how in "overwrite", "versioned":
        field("in.nc", noise(3, 3), {"lat": LAT, "lon": LON}, more=[("shifted", ("other",), LON - 180, {})])
        before = variables("in.nc")
        for _ in range(2):
            assert run(f"open f8 in.nc shifted {how} save in.nc lon").stderr == ""
            assert variables("in.nc") == before
        run("open f4 in.nc v save out.nc v")
        same(decoded("out.nc", "lon"), LON - 180)
    assert "'lon_1'" in run("open f8 in.nc shifted slice 0 0 2 1 save in.nc lon").stderr
    same(decoded("in.nc", variables("in.nc")["v"][1]), LON - 180)


main(globals())
