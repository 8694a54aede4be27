# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Missing cells, dimensions and empty arrays as old libraries and other writers record them."""

import h5py
import netCDF4
import numpy as np
from harness import read, same, write
from samples import LAT, add, attributes, days, decoded, field, strip, variables
from steps import dumped, gives, main, refuses, run

NAN = np.nan


def test_an_old_library_leaves_no_note():
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "time", ("time",), [0.0, 1.0, 2.0])
        add(file, "filled", ("time",), np.int16([1, -32767]))
        add(file, "marked", ("time",), np.int16([-32767, 5]), _FillValue=5)
        file.createVariable("unfilled", "i2", "time", fill_value=False)[:] = [1, -32767, 3]
        file.createVariable("scalar", "f4")
    strip("in.nc", "_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates")
    steps = " ".join(f"open f8 in.nc {name}" for name in ("filled", "marked", "unfilled"))
    gives(steps + " concat 0", [1, NAN, NAN, -32767, NAN, NAN, 1, NAN, 3])
    gives("open f8 in.nc scalar", NAN)
    with h5py.File("plain.h5", "w", track_order=True) as file:
        file["x"] = [0.0, 1.0]
        file.create_dataset("v", data=np.int16([1, -32767]), track_order=True).dims[0].attach_scale(file["x"])
    gives("open f8 plain.h5 v", [1.0, -32767.0])


def test_scales_that_are_not_attached():
    with netCDF4.Dataset("in.nc", "w") as file:
        add(file, "lat", ("lat",), LAT)
        add(file, "long", ("time",), [1.0, 2.0])
        file.createGroup("g").createVariable("v", "i2", ("time", "lat"))[:1] = [[1, -32767, 3]]
    strip("in.nc", "DIMENSION_LIST", "REFERENCE_LIST")
    gives("open f8 in.nc g/v save out.nc v", [[1, NAN, 3], [NAN] * 3])
    assert variables("out.nc") == {"v": ("time", "lat"), "lat": ("lat",)}
    run("open f8 in.nc g/v at 0 0 overwrite save in.nc lat")
    with netCDF4.Dataset("in.nc") as file:
        assert file["g/v"].dimensions == ("time", "lat")


def test_ranges_in_unpacked_units():
    f4, stored = np.float32, np.int16([-12767, -12766, -12765, -32766, -32767])
    ncep = dict(scale_factor=f4(0.01), add_offset=f4(477.66), _FillValue=0)
    for cells, said, valid in [
        (stored, dict(ncep, valid_range=f4([150, 350])), [1, 1, 0, 1, 0]),
        (stored, dict(ncep, valid_max=f4(350)), [1, 1, 0, 1, 1]),
        (stored, dict(ncep, valid_min=349.995), [0, 1, 1, 0, 0]),
        (np.int16([-5, -4, 2, 3]), dict(scale_factor=-0.5, valid_range=[-1.2, 2.0]), [0, 1, 1, 0]),
        (np.int16([-5, 2, 3]), dict(scale_factor=-0.5, valid_min=-1.0), [1, 1, 0]),
        (np.int16([-2, -1, 7]), dict(_Unsigned="true", scale_factor=0.5, valid_max=32767.0), [1, 0, 1]),
        (f4([1, 2, 3]), dict(scale_factor=10.0, valid_max=20.0), [1, 1, 0]),
        (f4([1, 2, 3]), dict(scale_factor=f4(10), valid_max=f4(2)), [1, 1, 0]),
        # No cell unpacks into this range, so it is one of stored numbers.
        (np.int16([7499, 7500]), dict(scale_factor=0.02, valid_range=[7500.0, 32000.0]), [0, 1]),
    ]:
        field("in.nc", cells, {"x": None}, **said)
        copy = f"raw open {cells.dtype.str[1:]} in.nc v save out.nc v open f8 out.nc v dump copy"
        assert run("open f8 in.nc v dump cells " + copy).stderr == ""
        same(~np.isnan(dumped("f8")), np.bool_(valid))
        same(dumped("f8", "copy"), dumped("f8"))


def test_what_cannot_be_used_draws_one_warning():
    for said, words in [
        (dict(missing_value=-999.5), "missing_value (-999.5)"),
        (dict(missing_value="none"), "missing_value ('none')"),
        (dict(valid_range=np.int16([9, 0])), "no value lies in it"),
        (dict(valid_range=np.int16([2])), "two numbers"),
        (dict(valid_range=[2, 10**6]), "does not fit int16"),
        (dict(valid_min=1.5), "valid_min (1.5)"),
        (dict(ScaleFactor=0.1), "ScaleFactor is not applied"),
    ]:
        for name in "f1.nc", "f2.nc":
            field(name, np.int16([1, 2]), {"x": None}, **said)
        told = run("all f8 f?.nc v dump cells").stderr
        assert told.count("warning") == 1 and words in told and "f1.nc" in told, told
        same(dumped("f8"), [1.0, 2.0] * 2)


def test_marks_of_other_writers():
    for said, want in [
        ({"MissingValue": np.uint8(255)}, [1, 2, NAN]),
        ({"CodeMissingValue": "255"}, [1, 2, NAN]),
        ({"valid_range": "2, 254"}, [NAN, 2, NAN]),
        ({"_Unsigned": "false", "missing_value": "+2.f"}, [1, NAN, -1]),
    ]:
        with h5py.File(write("in.h5", v=np.uint8([1, 2, 255])), "a") as file:
            file["v"].attrs.update(said)
        gives("open f8 in.h5 v", np.float64(want))


def test_matlab():
    with h5py.File("in.mat", "w", userblock_size=512) as file:
        for name, cells, said in [
            ("none", np.uint64([0, 3]), {"MATLAB_class": b"double", "MATLAB_empty": np.uint8(1)}),
            ("octave", np.int64([2, 0]), {"OCTAVE_EMPTY_MATRIX": np.uint8(1)}),
            ("odd", np.uint64([2, 3]), {"MATLAB_empty": np.uint8(1)}),
            ("when", np.uint32([[0xDD000000, 2]]), {"MATLAB_class": b"datetime", "MATLAB_object_decode": 3}),
            ("mask", np.uint8([[0, 1]]), {"MATLAB_class": b"logical", "MATLAB_int_decode": 1}),
        ]:
            file.create_dataset(name, data=cells).attrs.update(said)
    gives("open f8 in.mat none", np.zeros((3, 0)))
    gives("open f8 in.mat octave save out.h5 v open f8 out.h5 v", np.zeros((0, 2)))
    gives("open b1 in.mat mask", [[False, True]])
    refuses("open f8 in.mat odd", "empty")
    refuses("open f8 in.mat when", "MATLAB", "datetime")


def test_a_raw_copy_states_the_default_fill():
    for format in "NETCDF4", "NETCDF3_CLASSIC":
        depth = ("depth", ("x",), np.float32([5, 9.969209968386869e36]), {})
        said = dict(scale_factor=0.5, coordinates="depth")
        field("in.nc", np.int16([4, -32767]), {"x": None}, format, [depth], **said)
        for code in "i2", "i4", "f8":
            gives(f"raw open {code} in.nc v save {code}.nc v open f8 {code}.nc v", [2, NAN])
            same(decoded(f"{code}.nc"), [2, NAN])
        gives("open f8 i2.nc depth", [5, NAN])


def test_coordinates_that_are_fixed_strings():
    with h5py.File("in.h5", "w") as file:
        file["v"] = np.arange(6.0).reshape(3, 2)
        for axis, (name, texts) in enumerate([("site", [b"Oslo", b"Bergen", b""]), ("band", [b"r", b"g"])]):
            file[name] = np.array(texts)
            file[name].make_scale(name)
            file["v"].dims[axis].attach_scale(file[name])
        file.create_dataset("code", data=np.array([b"ab", b"c", b"de"]), compression="gzip", fillvalue=b"?")
        file["code"].dims[0].attach_scale(file["site"])
        file["kind"] = np.bytes_("model")
        file["v"].attrs["coordinates"] = "code kind"
    assert run("open f8 in.h5 v slice 0 1 3 1 save out.nc v").stderr == ""
    assert variables("out.nc")["v"] == ("site", "band") and attributes("out.nc")["coordinates"] == "code kind"
    for name, want in dict(site=[b"Bergen", b""], band=[b"r", b"g"], code=[b"c", b"de"]).items():
        assert read("out.nc", name).tolist() == want
    assert read("out.nc", "kind") == b"model"


def test_records_appended_to_a_result():
    field("in.nc", np.float32([1, 2]), {"time": days([0.0, 1.0])})
    run("open f4 in.nc v save out.nc v save out.nc other")
    with netCDF4.Dataset("out.nc", "a") as file:
        file["time"][2], file["v"][2] = 2, 3
    gives("open f4 out.nc v", np.float32([1, 2, 3]))
    run("open f4 out.nc other save again.nc v")
    same(decoded("again.nc", "time"), [0.0, 1.0])
    assert attributes("again.nc", "time") == {"units": "days since 2001-01-01"}


main(globals())
