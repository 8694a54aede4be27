# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""The corners of views and statistics: seams, bounds, extreme values, empty axes, and mistakes."""

import math
import statistics

import chains
import netCDF4
import numpy as np
from chains import labelled, listed, run
from harness import noise, same, write

chains.start()
data = chains.ocean("in.nc", (24, 12, 12), step=30)
A = "open f8 in.nc f8"
with netCDF4.Dataset("in.nc", "a") as file:
    file["lon"].setncatts({"units": "degrees_east", "bounds": "lon_edges"})
    file.createDimension("two", 2)
    file.createVariable("lon_edges", "f8", ("lon", "two"))[:] = data.lon.values[:, None] + [-15, 15]
    file.createVariable("area", "f4", ("lat", "lon"))[:] = np.arange(144).reshape(12, 12)
    file["f8"].coordinates = "area"


def test_seams():
    wraps = f"{A} edges wrap"
    rising, falling, blocks = run(
        [
            f"{wraps} between lon 300 30",
            f"{wraps} flip lon between lon 300 30",
            f"{wraps} between lon 330 60 coarsen 2 max",
        ]
    )
    same(rising, data.f8.values[..., [10, 11, 0, 1]])
    same(falling, rising[..., ::-1])
    same(blocks, np.fmax(data.f8.values[..., [11, 1]], data.f8.values[..., [0, 2]]))
    same(labelled(0).lon_edges, [[285.0, 315], [315, 345], [-15, 15], [15, 45]])
    same(labelled(2).lon, [345.0, 45])
    same(labelled(2).lon_edges, [[315.0, 375], [15, 75]])


def test_other_coordinates_and_units_follow():
    run(
        [
            f"{A} transpose lon,time,lat take lat 3,0",
            f"{A} coarsen 2,3 mean",
            f"{A} over time stddev",
            f"{A} coordinate lat",
        ]
    )
    area = np.arange(144.0).reshape(12, 12)
    same(labelled(0).area.transpose("lat", "lon"), area[[3, 0]].astype("f4"))
    same(labelled(1).area, area.reshape(6, 2, 4, 3).mean((1, 3)))
    assert [labelled(n).v0.attrs.get("units") for n in range(4)] == ["K", "K", None, "degrees_north"]


def test_a_month_that_is_stamped_at_its_end():
    with netCDF4.Dataset("months.nc", "w") as file:
        file.createDimension("time", 14)
        file.createDimension("two", 2)
        times = file.createVariable("time", "i4", "time")
        times.setncatts({"units": "days since 0001-01-01", "calendar": "360_day", "bounds": "edges"})
        times[:] = 30 * np.arange(1, 15)
        file.createVariable("edges", "i4", ("time", "two"))[:] = times[:][:, None] + [-30, 0]
        file.createVariable("a", "f8", "time")[:] = np.arange(14)
    months = "open f8 months.nc a"
    firsts, years, keys = run(
        [f"{months} groups month 0 min", f"{months} groups each_year 0 count", f"{months} keys season 0"]
    )
    same(firsts, np.arange(12.0))
    same(years, [12, 2])
    same(keys, np.arange(4.0))
    assert [[date.year for date in row] for row in labelled(1).time_bnds.values] == [[1, 2], [2, 3]]


def test_spreading_other_values():
    spring = f"{A} dates time 2000-03 2000-05"
    usual, keys, basins = run(
        [
            f"{A} groups month time max {spring} spread month time",
            f"{A} keys month time {A} spread month time",
            f"open i8 in.nc basin {A} keys array open i8 in.nc basin {A} spread array",
        ]
    )
    same(usual, data.f8.groupby("time.month").max().sel(month=[3, 4, 5]))
    same(keys, np.broadcast_to(data.time.dt.month.values[:, None, None], data.f8.shape).astype("f8"))
    same(basins, np.broadcast_to(data.basin, data.f8.shape).astype("f8"))


def test_an_axis_of_length_one_is_repeated():
    same(run([f"{A} copy 0 slice lat 2,3,1 minus"])[0], data.f8.values - data.f8.values[:, 2:3])


def test_extreme_values():
    far = 1e8 + noise(300, 40, dtype="f8")
    wild = noise(300, 40, dtype="f8") * 10.0 ** np.random.default_rng(0).integers(-120, 120, (300, 40))
    spike = np.array([0.1, 1e300, np.inf, 0.2, 0.3, 0.4, np.nan, np.nan, np.nan])
    big = np.array([2**62, 2**62 - 1, -(2**63), 5, 2**62, 2**62])
    write(
        "odd.h5", far=far, wild=wild, flat=np.full(1001, 0.1), spike=spike, big=big, zeros=[-0.0, 0.0, np.inf]
    )
    calls = [
        "far over 0 variance",
        "far rolling 0 300,0,1 variance at 0 -1",
        "far all variance",
        "wild over 0 sum",
        "wild over 0 variance",
    ]
    calls += [
        "flat all stddev",
        "flat rolling 0 9,1,9 stddev",
        "spike rolling 0 2,0,1 sum",
        "spike rolling 0 2,0,2 count",
    ]
    calls += ["zeros over 0 quantile 0.5", "zeros slice 0 0,2,1 over 0 argmax"]
    got = run(
        [f"open f8 odd.h5 {call}" for call in calls]
        + ["open i8 odd.h5 big edges seven slice 0 0,5,1 rolling 0 2,0,2 sum"],
        ranks=2,
    )
    for variance in got[:2]:
        np.testing.assert_allclose(variance, (far - 1e8).var(0), rtol=1e-10)
    np.testing.assert_allclose(got[2], (far - 1e8).var(), rtol=1e-10)
    same(got[3], [math.fsum(column) for column in wild.T])
    np.testing.assert_allclose(got[4], [statistics.pvariance(list(column)) for column in wild.T], rtol=1e-14)
    assert got[5] == 0 and not got[6].any()
    same(got[7], [0.2, 1e300, np.inf, np.inf, 0.2 + 0.3, 0.3 + 0.4, 0.4, np.nan, np.nan])
    same(got[8], [2, 2, 2, 2, 2, 2, 1, 0, 0])
    assert got[9] == 0 and got[10] == 0
    same(got[11], [2**62 + 7, 2**63 - 1, -(2**62) - 1, 5 - 2**63, 2**62 + 5])
    assert "overflows int64" in chains.errors(["open i8 odd.h5 big rolling 0 2,0,2 sum"])[0]


def test_the_spread_of_huge_values():
    rng = np.random.default_rng(1)
    sizes = np.array([1, 1e120, 2.0**440, 1e152, 1e160, 1e250, 1e307] * 2)
    huge = rng.uniform(0.5, 1.5, (300, 14)) * sizes
    huge[:, 7:] = (1 + 1e-8 * huge[:, 7:] / sizes[7:]) * sizes[7:]
    write("huge.h5", a=huge, keys=np.broadcast_to(np.arange(14), huge.shape))
    deviations = np.array([statistics.pstdev(list(column)) for column in huge.T])
    H = "open f8 huge.h5 a"
    calls = [f"{H} over 0 stddev", f"{H} transpose 1,0 over 1 stddev"]
    calls.append(f"open i8 huge.h5 keys {H} groups array stddev")
    first = run([*calls, f"{H} over 0 variance"])
    np.testing.assert_allclose(first[0], deviations, rtol=1e-12)
    np.testing.assert_allclose(first[3], deviations**2, rtol=1e-12)
    for got in first[1:3] + run(calls, ranks=2, SLOPE_CHUNK="7,5"):
        same(got, first[0])


def test_floats_of_all_sizes_in_one_loop():
    rng = np.random.default_rng(2)
    a = noise(8, 64, 16) * (2.0 ** rng.integers(-140, 120, (8, 1, 1))).astype("f4")
    a[1] = 1000 + a[1] / np.abs(a[1]).max()
    a[2, :, :4], a[3, 5:, 1], a[4, ::2] = np.nan, np.nan, 0
    a[5], a[5, 9, ::2], a[6, 3, 3] = 0, -0.0, np.inf
    write("floats.h5", a=a)
    F = "open f4 floats.h5 a"
    run([f"{F} over 1 sum {F} over 1 stddev {F} over 1 min {F} over 1 max", f"{F} double over 1 stddev"])
    sums, deviations, least, greatest = chains.stack(0)
    same(sums, np.apply_along_axis(math.fsum, 1, np.nan_to_num(a, posinf=np.inf).astype("f8")))
    same(deviations, chains.stack(1)[0])
    same(least, np.nanmin(a, 1))
    same(greatest, np.nanmax(a, 1))
    assert np.signbit(least[5]).tolist() == [True, False] * 8 and not np.signbit(greatest[5]).any()


def test_keys_of_any_spacing():
    rng = np.random.default_rng(3)
    cells = rng.integers(-99, 99, 60_000).astype("f4")
    picks = rng.integers(0, 20_000, cells.size)
    keys = {
        "gapless": np.arange(cells.size) // 37 - 5,
        "close": picks * 3 + 2**40,
        "far": rng.integers(-(2**52), 2**52, 20_000)[picks],
        "ends": np.array([-(2**63) + 1024, 0, 2**62])[picks % 3],
    }
    write("keys.h5", a=cells, **keys)
    calls = ["keys array", "groups array sum", "groups array max", "groups array quantile 1"]
    jobs = [f"open i8 keys.h5 {name} open f4 keys.h5 a {call}" for name in keys for call in calls]
    for layout in {"SLOPE_MEMORY": "2M", "OMP_NUM_THREADS": 2}, {"ranks": 2}:
        found = iter(run(jobs, **layout))
        for each in keys.values():
            rising, numbers = np.unique(each, return_inverse=True)
            greatest = np.full(len(rising), -np.inf)
            np.maximum.at(greatest, numbers, cells)
            for want in rising.astype("f8"), np.bincount(numbers, cells), greatest.astype("f4"), greatest:
                same(next(found), want)


def test_a_lookup_beyond_the_budget_is_refused_before_any_work():
    write("table.h5", table=np.arange(300_000.0), at=np.arange(1000) * 299, half=np.full((2, 1000), 0.5))
    lookup = "open f8 table.h5 table lookup"
    # Reading these positions as integers would be an error of its own.
    doomed = f"open i8 table.h5 half over 0 max {lookup}"
    said = chains.errors([doomed], SLOPE_MEMORY="4M")[0]
    assert "Lookup" in said and "slice" in said and "SLOPE_MEMORY to at least 5M" in said, said
    same(run([f"open i8 table.h5 at {lookup}"], SLOPE_MEMORY="5M")[0], np.arange(1000.0) * 299)


def test_a_window_far_wider_than_its_axis():
    wide = f"{A} edges nan rolling time 1000000000"
    so_far, everywhere, too_few = run([f"{wide},0,1 max", f"{wide},1,1 count", f"{wide},1,25 mean"])
    same(so_far, np.fmax.accumulate(data.f8.values))
    same(everywhere, np.broadcast_to(data.f8.count("time"), data.f8.shape))
    assert np.isnan(too_few).all()


def test_empty_axes():
    none, plane = f"{A} dates time 1800 1801", np.zeros((12, 12))
    calls = [
        "over time sum",
        "over time quantile 0.5",
        "over time argmin",
        "over time,lat stddev",
        "over lat mean",
    ]
    calls += [
        "rolling time 3,0,1 mean",
        "coarsen 2,2,2 mean",
        "groups month time mean",
        "flip time",
        "transpose 2,1,0",
    ]
    calls += ["copy 0 groups each_day time max copy 0 spread each_day time"]
    wanted = [plane, plane + np.nan, np.full((12, 12), -1), plane[0] + np.nan, np.zeros((0, 12))]
    wanted += [
        np.zeros(shape)
        for shape in [(0, 12, 12), (0, 6, 6), (0, 12, 12), (0, 12, 12), (12, 12, 0), (0, 12, 12)]
    ]
    for ranks in 1, 2:
        for got, want in zip(run([f"{none} {call}" for call in calls], ranks=ranks), wanted):
            same(got, want)


def test_mistakes():
    mistakes = {
        "over latitude mean": ["'latitude'", "'time', 'lat', 'lon'"],
        "over lat,-2 mean": ["'lat' is listed twice"],
        "transpose lon,lat": ["'time' is not listed"],
        "take lon 12": ["position 12", "12 cells"],
        "expand 4": ["from -4 to 3"],
        "name 0 lat -": ["another axis is called 'lat'"],
        "name 0 day 1,2": ["2 values", "needs 24"],
        "expand 0 coordinate 0": ["axis 0 has no coordinate", "with_axis"],
        "between lat 20 -20": ["20 lies above -20", "Edge::wrap"],
        "dates time 2001-02-29 2002": ["'2001-02-29'", "standard calendar", "ends with 2001-02-28"],
        "dates time 2001-13-01 2002": ["'2001-13-01'", "like 2001, 2001-06"],
        "dates lat 2001 2002": ["'lat'", "degrees_north", "days since"],
        "groups month lat mean": ["'lat' holds no dates"],
        f"groups keys lat {listed(range(3))} mean": ["3 keys", "needs 12"],
        "over time quantile 90": ["90", "0.9"],
        "rolling time 0,0,0 mean": ["width 0"],
        "rolling time 3,0,4 mean": ["min_count of 4", "3"],
        "over time count edges nan rolling 0 2,0,1 mean": ["nan", "int64", "as<double>"],
        "coarsen 0 mean": ["must all be positive"],
        "copy 0 coordinate lat slice 0 0,5,1 minus": ["5 cells along the axis 'lat'", "needs 12"],
        f"over time mean {A} spread month time": ["lacks the axis 'month'"],
        f"slice time 0,3,1 groups month time mean {A} spread month time": ["no value for the key 4"],
    }
    said = chains.errors([f"{A} {call}" for call in mistakes], ranks=2)
    for n, (call, words) in enumerate(mistakes.items()):
        assert all(word in said.get(n, "") for word in words), (call, said.get(n))


for name, test in list(globals().items()):
    if name.startswith("test_"):
        test()
