# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Series of uneven files: a join gives the right cells under true coordinates, or says why not."""

import glob
import os

import cftime
import netCDF4
import numpy as np
from harness import noise, read, same
from samples import LAT, LON, attributes, days, decoded, field, unlimited, variables
from steps import gives, main, refuses, run

GRID = {"lat": LAT, "lon": (LON, {"units": "degrees_east"})}
CELLS = noise(6, 3, 3, dtype="f8")


def joined(how="all", ranks=1):
    """Joins and removes the files f*.nc, and returns the warnings."""
    told = run(f"{how} f8 f*.nc v save out.nc v", ranks=ranks).stderr
    for path in glob.glob("f*.nc"):
        os.remove(path)
    return told


def pair(second, cells=CELLS[1:2], first=GRID, more=((), ()), **said):
    """One step in each of two files."""
    field("f1.nc", CELLS[:1], {"time": days([0.0]), **first}, more=more[0], **said)
    field("f2.nc", cells, {"time": days([1.0]), **second}, more=more[1], **said)


def test_files_come_in_the_order_of_their_times():
    for sign in 1, -1:
        for n, month in enumerate(["jan", "feb", "mar"]):
            time = days([0.0, sign * 0.5], f"2001-01-{10 + sign * n}", start=month)
            field(f"f{month}.nc", CELLS[2 * n : 2 * n + 2], {"time": time, **GRID})
        assert joined(ranks=2) == ""
        same(decoded("out.nc"), CELLS)
        same(decoded("out.nc", "time"), sign * np.arange(6) / 2)
        assert attributes("out.nc", "time") == {"units": "days since 2001-01-10"}
        assert unlimited("out.nc") == ["time"]
    for name, day in ("fa.nc", 1), ("fb.nc", 0):  # an axis that only counts, with the times beside it
        centre = ("centre", ("time",), *days([day], standard_name="time"))
        field(name, CELLS[day : day + 1], {"time": [0], **GRID}, more=[centre], coordinates="centre")
    assert joined() == ""
    same(decoded("out.nc"), CELLS[:2])
    field("f1.nc", [1.0, 2.0], {"level": [500, 700]})
    field("f2.nc", [3.0], {"level": [100]})
    gives("all f8 f*.nc v", [1.0, 2.0, 3.0])


def test_steps_that_meet_or_interleave():
    for times, words in (
        ([2.0, 4.0], "both have the step time = 2001-01-03"),
        ([0.0, 2.0], "both have the step time = 2001-01-01"),
        ([1.0, 3.0], "out of order"),
    ):
        field("f1.nc", [1.0, 2.0], {"time": days([0.0, 2.0])})
        field("f2.nc", [3.0, 4.0], {"time": days(times)})
        told = joined()
        assert told.count("warning") == 1 and words in told and "f1.nc" in told and "f2.nc" in told, told
        same(decoded("out.nc"), [1.0, 2.0, 3.0, 4.0])


def test_files_are_laid_out_like_the_first():
    height, east = noise(3, 3), {"units": "degrees_east"}
    for axes, lay in [
        ({"lon": GRID["lon"], "lat": LAT}, lambda cells: cells.swapaxes(-1, -2)),
        ({"lat": LAT[::-1].astype("f4"), "lon": GRID["lon"]}, lambda cells: cells[..., ::-1, :]),
        ({"lat": LAT, "lon": ([-120.0, 0.0, 120.0], east)}, lambda cells: np.roll(cells, 1, -1)),
    ]:
        more = [("height", tuple(GRID), height, {})], [("height", tuple(axes), lay(height), {})]
        pair(axes, lay(CELLS[1:2]), more=more, coordinates="height")
        refuses("open f8 f1.nc v open f8 f2.nc v concat 0", "f2.nc", "with_axis")
        assert joined() == ""
        same(decoded("out.nc"), CELLS[:2])
        same(read("out.nc", "height"), height)
        same(read("out.nc", "lon"), LON)
    for n, (names, cells) in enumerate([("bac", [2.0, 1.0, 3.0]), ("cba", [6.0, 5.0, 4.0])]):
        field(f"f{n}.nc", [cells], {"time": None, "site": np.array(list(names))})
    gives("all f8 f*.nc v", [[2.0, 1.0, 3.0], [5.0, 4.0, 6.0]])


def test_bounds_of_latitudes_that_fall():
    edges = np.stack([LAT - 1, LAT + 1], 1)
    rising, falling = ({"lat": (lat, {"bounds": "edges"}), "lon": LON} for lat in (LAT, LAT[::-1]))
    for other in edges[::-1], edges[::-1, ::-1]:
        more = [[("edges", ("lat", "nv"), values, {})] for values in (edges, other)]
        pair(falling, CELLS[1:2, ::-1], rising, more)
        assert joined() == ""
        same(decoded("out.nc"), CELLS[:2])
        same(decoded("out.nc", "edges"), edges)


def test_rounding_is_told_from_another_grid():
    far = 5e6 + 0.5 * np.arange(3)
    for first, second, agree in [
        (LAT, LAT + 1e-15, True),
        (LAT, LAT.astype("f4"), True),
        (LAT, LAT.astype("f4").astype("f8"), True),
        (LAT.astype("f4"), np.nextafter(LAT.astype("f4"), np.float32(99)), True),
        (LAT, LAT + 0.01, False),
        (far, far + 0.25, False),
        (far.astype("f4"), far.astype("f4") + np.float32(0.5), False),
        ((LAT, {"units": "m"}), (LAT, {"units": "km"}), False),
        ((LAT, {"units": "degrees_north"}), (LAT, {"units": "degree_N"}), True),
    ]:
        pair({"y": second, "x": None}, first={"y": first, "x": None})
        told = joined()
        assert ("y" in variables("out.nc"), "'y'" in told and "f2.nc" in told) == (agree, not agree), told


def test_large_grids_are_compared_too():
    lat = np.add.outer(np.linspace(-80, 80, 300), np.linspace(0, 1, 300))
    nudged = lat.copy()
    nudged[200, 17] += 0.5
    for last, outcome in (lat.astype("f4"), "kept"), (nudged, "lost"), (lat[::-1], "refused"):
        for n, values in enumerate([lat, lat, lat, last]):
            axes = {"time": None, "y": None, "x": None}
            more = [("lat", ("y", "x"), values, {})]
            field(f"f{n}.nc", np.zeros((1, 300, 300), "i1"), axes, more=more, coordinates="lat")
        if outcome == "refused":
            refuses("all f8 f*.nc v", "'lat'", "f3.nc", "other way", ranks=2)
            continue
        told = joined(ranks=2)
        assert ("lat" in variables("out.nc")) == (outcome == "kept")
        assert told.count("f3.nc") == (outcome == "lost"), told


def test_no_coordinate_goes_silently():
    level = [("level", (), 2.0, {})]
    for more in (level, ()), ((), level):
        pair(GRID, more=more, coordinates="level")
        assert "'level'" in joined() and "level" not in variables("out.nc")
    pair({"lon": GRID["lon"], "lat": LAT[::-1]}, more=(level, ()), coordinates="level")
    assert "'v' in 'f2.nc' has none" in joined("stack")
    pair(GRID, more=(level, [("level", (), np.float32(10), {})]), coordinates="level")
    assert joined() == "" and variables("out.nc")["level"] == ("time",)
    same(decoded("out.nc", "level"), [2.0, 10.0])


def test_units():
    for first, second, agree in [
        ("K", "Kelvin", True),
        ("degrees Celsius", "deg_C", True),
        ("kg m-2 s-1", "kg/(m^2*s)", True),
        ("m s**-1", "meters/second", True),
        ("mb", "hPa", True),
        ("K", "degC", False),
        ("mm/day", "mm/s", False),
        ("1e-3", "1", False),
    ]:
        field("f1.nc", [1.0], {"x": None}, units=first)
        field("f2.nc", [2.0], {"x": None}, units=second)
        if agree:
            assert joined() == "" and attributes("out.nc")["units"] == first
        else:
            refuses("all f8 f*.nc v", f"'{first}'", f"'{second}'", "f2.nc")
            refuses("open f8 f1.nc v open f8 f2.nc v concat 0", f"'{first}'", f"'{second}'")
    field("f1.nc", np.int16([1]), {"x": None}, units="K", scale_factor=0.5)
    field("f2.nc", np.int16([1]), {"x": None}, units="K", scale_factor=2.0)
    assert "packing" in run("raw all i2 f*.nc v save out.nc v").stderr and "units" not in attributes("out.nc")


def series(units, calendars, times):
    for n in 0, 1:
        edges = (f"edges{n}", ("time", "nv"), np.stack([times, times + 1], 1), {})
        said = {"units": units[n], "calendar": calendars[n], "bounds": edges[0]}
        field(f"f{n}.nc", [1.0, 2.0], {"time": (times, said)}, more=[edges])


def test_times_and_their_bounds_are_converted():
    times = np.int32([0, 3])
    for units, calendars in [
        (("days since 0001-01-01", "hours since 1990-01-01"), ("standard", "proleptic_gregorian")),
        (("days since 1990-01-01", "days since 1990-03-01"), ("proleptic_gregorian", "gregorian")),
        (("days since -50-01-01", "minutes since 0003-01-01"), ("365_day", "noleap")),
        (("months since 1960-01-01", "days since 1961-07-01"), ("360_day", "360_day")),
    ]:
        series(units, calendars, times)
        dates = cftime.num2date([*times, 4], units[1], calendars[1])
        same_dates = [cftime.datetime(*date.timetuple()[:6], calendar=calendars[0]) for date in dates]
        want = cftime.date2num(same_dates, units[0], calendars[0])
        run("all f8 f*.nc time save times.nc v")
        np.testing.assert_allclose(decoded("times.nc"), [0, 3, *want[:2]], rtol=1e-15)
        assert joined() == ""
        np.testing.assert_allclose(decoded("out.nc", "time"), [0, 3, *want[:2]], rtol=1e-15)
        edges = decoded("out.nc", attributes("out.nc", "time")["bounds"])
        np.testing.assert_allclose(edges[3], want[1:], rtol=1e-15)
    series(("months since 2000-01-15", "years since 2001-03-15"), ("standard",) * 2, times)
    assert joined() == "" and read("out.nc", "time").tolist() == [0, 3, 14, 50]
    series(("nanoseconds since 1970-01-01", "ns since 2020-01-01"), ("standard",) * 2, times.astype("i8"))
    assert joined() == "" and read("out.nc", "time")[3] == 1577836800 * 10**9 + 3
    for calendars in ("standard", "proleptic_gregorian"), ("noleap", "360_day"):
        series(("days since 0850-01-01", "days since 0851-01-01"), calendars, times)
        assert "calendar" in joined() and variables("out.nc") == {"v": ("time",)}


def test_one_image_from_each_file():
    def write(times):
        for n, time in enumerate(times):
            more = [("time", (), *days(time, bounds="span")), ("span", ("nv",), [time, time + 1], {})]
            more.append(("member", ("letters",), np.array(list("abc"[: n + 1]), "S1"), {}))
            field(f"f{n}.nc", CELLS[n], GRID, more=more, coordinates="time member")

    write([5.0, 7.0, 6.0])
    assert joined("stack", ranks=2) == ""
    same(decoded("out.nc"), CELLS[[0, 2, 1]])
    assert variables("out.nc")["v"] == ("time", "lat", "lon")
    assert decoded("out.nc", "span").tolist() == [[5, 6], [6, 7], [7, 8]]
    assert read("out.nc", "member").view("S3").ravel().tolist() == [b"a", b"abc", b"ab"]
    write([5.0, 5.0])
    assert joined("stack") == "" and variables("out.nc")["time"] == ()
    same(decoded("out.nc"), CELLS[:2])
    field("f1.nc", 1.5, {})
    gives("stack f8 f*.nc v", [1.5])
    field("f2.nc", [2.5], {"x": None})
    refuses("stack f8 f*.nc v", "f2.nc", "(1)")


def test_steps_that_xarray_selected():
    """It lists their time on the file, when the variable came with a list of its own."""
    for n, format in enumerate(["NETCDF4", "NETCDF3_CLASSIC"]):
        more = [("time", (), *days(1.0 - n)), ("unrelated", ("one",), [7.0], {})]
        field(f"f{n}.nc", CELLS[1 - n], GRID, format, more)
        with netCDF4.Dataset(f"f{n}.nc", "a") as file:
            file.coordinates = "time unrelated"
    assert joined("stack") == "" and set(variables("out.nc")) == {"v", "time", "lat", "lon"}
    same(decoded("out.nc"), CELLS[:2])
    same(decoded("out.nc", "time"), [0.0, 1.0])


main(globals())
