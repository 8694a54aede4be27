# REQUIRES: query
# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""netCDF in all its formats, the CF conventions, and joining files."""

import os
import resource

import h5py
import netCDF4
import numpy as np
from harness import call, noise, read, same, write
from steps import dumped, gives, main, refuses, run

FORMATS = "NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"


def variable(path, stored, format="NETCDF4", **attributes):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", None)
        made = file.createVariable("v", stored.dtype, "time", fill_value=attributes.pop("_FillValue", None))
        made.setncatts(attributes)
        made.set_auto_maskandscale(False)
        made[:] = stored


def decoded(path):
    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file["v"][...].astype("f8"), np.nan)


def test_records():
    values = np.arange(63).reshape(7, 3, 3)
    for format in FORMATS:
        wide = ["u2", "i8"] if format in ("NETCDF4", "NETCDF3_64BIT_DATA") else []
        for types in ["i2"], ["i1", "f8", "i2", *wide]:  # a lone record variable is not padded
            with netCDF4.Dataset("in.nc", "w", format=format) as file:
                file.createDimension("time", None)
                file.createDimension("x", 3)
                file.createVariable("fixed", "f4", ("x", "x"))[:] = values[1]
                for code in types:
                    file.createVariable(code, code, ("time", "x", "x"))[:] = values
            steps = [f"open i4 in.nc {code} slice 0 1 7 2 slice 2 1 3 1" for code in types]
            gives(" ".join(steps) + " concat 0", np.vstack([values[1::2, :, 1:]] * len(types)).astype("i4"))
        gives("open i4 in.nc /fixed", values[1].astype("i4"))
        refuses("open f4 in.nc fixd", "in.nc", "did you mean 'fixed'")


def test_decoding_agrees_with_netcdf4_python():
    every = np.arange(-32768, 32768, 7, dtype="i2")
    every[:3] = -32767, -1, 10
    cases = [
        (every, dict(scale_factor=np.float32(0.01), add_offset=np.float32(273.15))),
        (every, dict(scale_factor=0.01, add_offset=273.15, _FillValue=10)),
        (every, dict(add_offset=np.float32(0.1), missing_value=every[5:10])),
        (every, dict(_Unsigned="true", _FillValue=-1, scale_factor=0.5, valid_max=np.int16(-9))),
        (every, dict(valid_range=np.int16([-100, 100]), valid_min=np.int16(0))),
        (every.astype("i4") * 999, dict(scale_factor=np.float32(0.1))),
        (every.astype("f4"), dict(missing_value=every[5:10].astype("f4"), valid_min=np.float32(-32760))),
        (np.float64([1, 1e300, np.nan]), dict(_FillValue=1e300)),
        (np.float32([1, 9.969209968386869e36]), {}),
    ]
    for format in FORMATS[:2]:
        for stored, attributes in cases:
            variable("in.nc", stored, format, **attributes)
            raw = f"raw open {stored.dtype.str[1:]} in.nc v dump raw"
            run("open f8 in.nc v dump f8 open f4 in.nc v dump f4 " + raw)
            same(dumped("f8", "f8"), decoded("in.nc"))
            same(dumped("f4", "f4"), decoded("in.nc").astype("f4"))
            same(dumped(stored.dtype, "raw"), stored)


def test_where_the_default_fill_is_data():
    write("plain.h5", v=np.int16([1, -32767]))
    gives("open f8 plain.h5 v", [1.0, -32767.0])
    variable("bytes.nc", np.int8([1, -127]))
    gives("open f8 bytes.nc v", [1.0, -127.0])
    variable("in.nc", np.int16([1, 2]))
    gives("open i2 plain.h5 v save in.nc copy open f8 in.nc copy", [1.0, -32767.0])


def test_integers_are_exact_or_refused():
    variable("in.nc", np.int16([1, 2, -9]), _FillValue=-9)
    gives("open i2 in.nc v slice 0 0 2 1", np.int16([1, 2]))
    refuses("open i4 in.nc v", "in.nc", "cell (2)", "missing")
    variable("in.nc", np.int16([1, 2]), scale_factor=2.0)
    refuses("open i4 in.nc v", "in.nc", "packed", ".raw")
    variable("in.nc", np.int8([1, -2]), _Unsigned="true")
    gives("open u1 in.nc v", np.uint8([1, 254]))
    refuses("open i1 in.nc v", "254")


def test_netcdf4_habits():
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("time", None)
        file.createDimension("x", 2)
        file.createVariable("long", "f4", "time")[:] = [1, 2, 3]
        file.createGroup("g").createVariable("v", "f4", ("time", "x"))[:1] = [[5, 6]]
        file.createVariable("x", "f4", "time")[:] = [7, 8, 9]
        file.createVariable("unfilled", "i4", "time", fill_value=False)[0] = 4
    gives("open f8 in.nc unfilled", [4, np.nan, np.nan])
    gives("open f8 in.nc g/v", [[5, 6], [np.nan] * 2, [np.nan] * 2])
    gives("open f8 in.nc x", [7.0, 8.0, 9.0])
    refuses("open f8 in.nc time", "dimension")
    refuses("open f8 in.nc temperature", "the file has 'x', 'g/v', 'long', 'unfilled'")


def test_each_file_is_decoded_by_itself():
    for n, scale in (10, 4.0), (2, 2.0), (1, 0.5):
        variable(f"f{n}.nc", np.int16([n, -n]), FORMATS[n % 4], scale_factor=scale, _FillValue=-n)
    gives("all f8 f*.nc v", [0.5, np.nan, 4, np.nan, 40, np.nan], ranks=2)
    refuses("all f8 g*.nc v", "no file matches 'g*.nc'")
    write("f3.nc", v=noise(2, 2))
    refuses("all f8 f*.nc v", "f3.nc", "(2, 2)", "f1.nc")


def test_patterns():
    for n in 8, 9, 10:
        write(f"f{n:02}.h5", v=[n])
    for pattern in "f{08..10}.h5", "f{10,0{9..8}}.h5", "f*.{h5,nc}":
        gives(f"all i8 {pattern} v", [8, 9, 10])
    gives(f"all i8 {write('{a}.h5', v=[1])} v", [1])
    refuses("all i8 f{09,77}.h5 v", "f77.h5")
    refuses("all i8 f{9..10}.h5 v", "f9.h5")


def test_a_partitioned_array_is_a_file_to_all():
    write("f1.h5", v=np.arange(6))
    run("open i8 f1.h5 v partitioned save f2.h5 v", ranks=2)
    gives("all i8 f?.h5 v", np.tile(np.arange(6), 2))
    call("slope", "index", "f2.h5", "v")
    done = call("slope", "query", "f2.h5", "v > 3", "--count")
    assert (done.stdout, done.stderr) == ("2\n", "")


def test_times_are_joined_in_every_calendar():
    for calendars, units in [
        ((None, "gregorian"), "days since 2001-03-01"),
        (("standard", "Gregorian"), "hours since 1-1-1 00:00:0.0"),
        (("standard", "standard"), "days since 1582-10-04"),
        (("standard", "standard"), "hours since 2000-02-01 03:00:00 -06:00"),
        (("standard", "standard"), "hours since 2000-02-01T03:00:00+05:30"),
        (("standard", "standard"), "hours since 2000-02-01T03:00:00+0530"),
        (("standard", "standard"), "Hours since 1990-01-01+00:00"),
        (("standard", "standard"), "s since 1990-01-01 00:00:00"),
        (("julian", "julian"), "days since 1700-02-29"),
        (("noleap", "365_day"), "days since 1996-03-01"),
    ]:
        first = "days since 2000-01-01"
        for n, since in enumerate([first, units]):
            variable(f"f{n}.nc", np.float32([1, 2]))
            with netCDF4.Dataset(f"f{n}.nc", "a") as file:
                file.createVariable("time", "f8", "time")[:] = [0, 24]
                file["time"].setncatts(
                    {"units": since} | ({"calendar": calendars[n]} if calendars[n] else {})
                )
        assert run("all f4 f?.nc v overwrite save out.nc v").stderr == ""
        calendar = calendars[1].lower()
        earlier, later = sorted([first, units], key=lambda since: netCDF4.num2date(0, since, calendar))
        want = netCDF4.date2num(netCDF4.num2date([0, 24], later, calendar), earlier)
        np.testing.assert_allclose(read("out.nc", "time"), [0, 24, *want], rtol=0, atol=1e-6)
        os.remove("out.nc")


def test_arrays_that_lie_otherwise_get_a_warning():
    with netCDF4.Dataset("in.nc", "w") as file:
        for group, step in (file, 1), (file.createGroup("flipped"), -1):
            for name in "lat", "lon":
                group.createDimension(name, 3)
                group.createVariable(name, "f4", name)[:] = [1, 2, 3][::step]
            group.createVariable("v", "f4", ("lat", "lon"))[:] = 1
        around = file.createGroup("around")
        around.createDimension("lon", 3)
        around.createVariable("lon", "f4", "lon")[:] = [359, 0, 1]
        file.createVariable("turned", "f4", ("lon", "lat"))[:] = 1
    for name, words in (
        ("turned", "'lon' lies"),
        ("flipped/v", "other way"),
    ):
        assert run(f"open f4 in.nc v open f4 in.nc {name} minus", ranks=2).stderr.count(words) == 1
    assert "matched by position" in call("slope", "query", "in.nc", "v > 0 && turned > 0", "--count").stderr
    gives("open f4 in.nc v open f4 in.nc lat minus", np.repeat(np.float32([[0], [-1], [-2]]), 3, 1))
    for name in "lat", "lon", "around/lon":
        assert run(f"open f4 in.nc v open f4 in.nc {name} minus").stderr == ""
    assert run("open f4 in.nc v slice 0 1 3 1 open f4 in.nc v slice 0 0 2 1 minus").stderr == ""


def test_a_checkpoint_knows_its_slice():
    write("in.h5", v=noise(4, 3))
    for n, (part, other) in enumerate([("at 0 0", "at 0 1"), ("slice 0 0 2 1", "slice 0 0 4 2")]):
        run(f"open f4 in.h5 v {part} resume {n}.ckpt")
        assert "at step 1" in run(f"open f4 in.h5 v {part} resume {n}.ckpt").stderr
        refuses(f"open f4 in.h5 v {other} resume {n}.ckpt", "other parts")


def test_concat():
    a, b = noise(4, 5, 6), noise(4, 2, 6, seed=1)
    write("in.h5", a=a, b=b, none=a[:, :0])
    want = np.concatenate([a, b, a], 1)[:, 1::3]
    first = "open f4 in.h5 a open f4 in.h5 none open f4 in.h5 b concat -2"
    gives(first + " open f4 in.h5 a concat 1 slice 1 1 99 3", want)
    refuses("open f4 in.h5 a open f4 in.h5 b concat 0", "'b'", "(4, 2, 6)", "(4, 5, 6)")


def test_many_files_with_few_descriptors():
    values = noise(1200, 8)
    layout = h5py.VirtualLayout(values.shape, "f4")
    os.mkdir("data")
    for n, row in enumerate(values):
        with h5py.File(f"data/f{n}.h5", "w") as file:
            file.create_dataset("a", data=row[None], compression="gzip" if n % 2 else None)
        layout[n] = h5py.VirtualSource(f"data/f{n}.h5", "a", (1, 8))
    with h5py.File("view.h5", "w") as file:
        file.create_virtual_dataset("a", layout)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, limits[1]))
    gives("all f4 data/f*.h5 a", values, OMP_NUM_THREADS=8, SLOPE_CHUNK="3,5")
    gives("open f4 view.h5 a", values)
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


main(globals())
