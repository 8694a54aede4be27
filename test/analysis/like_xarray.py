# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Random chains of views and statistics give xarray's cells and labels, in the same bits on any layout.

More of them: like_xarray.py FOLDER FIRST_SEED STOP_SEED
"""

import random
import sys

import chains
import numpy as np
import xarray
from chains import listed

XARRAY_NAME = {"variance": "var", "stddev": "std"}
STATISTICS = ["sum", "mean", "min", "max", "count", "variance", "stddev"]
CALENDARS = ["standard", "noleap", "360_day", "julian"]


def some_axis(rng, a):
    """Its name, and one of the three ways to write it."""
    place = rng.randrange(a.ndim)
    return a.dims[place], rng.choice([a.dims[place], place, place - a.ndim])


def is_time(a, name):
    return name in a.coords and a[name].dtype == object


def widened(a):
    return a.astype("f8") if a.dtype == "f4" else a


def some_statistic(rng, with_quantile=True):
    """Its words, and a function of an array and some axes."""
    name = rng.choice(STATISTICS + ["quantile"] * with_quantile)
    if name == "quantile":
        q = rng.choice([0, 0.5, 1, rng.random()])
        return f"quantile {q}", lambda a, axes: a.astype("f8").quantile(q, axes).drop_vars("quantile")
    keeps_type = name in ("min", "max")
    return name, lambda a, axes: getattr(a if keeps_type else widened(a), XARRAY_NAME.get(name, name))(axes)


def flip(rng, a):
    name, axis = some_axis(rng, a)
    return f"flip {axis}", a.isel({name: slice(None, None, -1)})


def take(rng, a):
    name, axis = some_axis(rng, a)
    positions = [rng.randrange(-a.sizes[name], a.sizes[name]) for _ in range(rng.randint(1, 20))]
    return f"take {axis} {listed(positions)}", a.isel({name: positions})


def cut(rng, a):
    name, axis = some_axis(rng, a)
    start, step = rng.randrange(a.sizes[name]) // 2, rng.randint(1, 2)
    if rng.random() < 0.3:
        return f"at {axis} {start}", a.isel({name: start}, drop=True)
    return f"slice {axis} {start},99,{step}", a.isel({name: slice(start, 99, step)})


def between(rng, a):
    name, axis = some_axis(rng, a)
    if name not in a.coords:
        return None
    low, high = sorted(rng.choices(list(a[name].values), k=2))
    if not is_time(a, name):
        return f"between {axis} {float(low)} {float(high)}", a.isel(
            {name: (a[name] >= low) & (a[name] <= high)}
        )
    low, high = low.isoformat()[: rng.choice([4, 7, 10])], high.isoformat()[: rng.choice([4, 7, 10, 16])]
    inside = [low <= date.isoformat() and date.isoformat()[: len(high)] <= high for date in a[name].values]
    return f"dates {axis} {low} {high}", a.isel({name: inside})


def transpose(rng, a):
    order = rng.sample(a.dims, a.ndim)
    return f"transpose {listed(order)}", a.transpose(*order)


def expand(rng, a):
    place = rng.randint(0, a.ndim)
    if "level" not in a.dims:
        return f"expand {place} name {place} level 850", a.expand_dims({"level": [850.0]}, place)


def over(rng, a):
    names = rng.sample(a.dims, rng.randint(1, min(a.ndim, 2)))
    words, statistic = some_statistic(rng)
    return f"over {listed(names)} {words}", statistic(a, names)


def position(rng, a):
    (name, axis), (which, filler) = some_axis(rng, a), rng.choice([("argmin", np.inf), ("argmax", -np.inf)])
    # Rounding may break ties otherwise in xarray.
    if a.dtype != "f8":
        return f"over {axis} {which}", getattr(a.fillna(filler), which)(name).where(a.count(name) > 0, -1)


def rolling(rng, a):
    (name, axis), width, centred = some_axis(rng, a), rng.choice([1, 2, 3, 4, 7, 30]), rng.random() < 0.5
    least, (words, statistic) = rng.randint(1, width), some_statistic(rng, False)
    rule = rng.choice(["clamp", "wrap", "reflect", "seven"] + ["nan"] * 3 * (a.dtype.kind == "f"))
    mode = {"clamp": "edge", "wrap": "wrap", "reflect": "symmetric"}.get(rule, "constant")
    constant = {"constant_values": 7 if rule == "seven" else np.nan} if mode == "constant" else {}
    before, place = width // 2 if centred else width - 1, a.dims.index(name)
    padding = [(before, width - 1 - before) if n == place else (0, 0) for n in range(a.ndim)]
    cells = np.lib.stride_tricks.sliding_window_view(
        np.pad(a.values, padding, mode, **constant), width, place
    )
    windows = xarray.DataArray(cells, a.coords, (*a.dims, "window"))
    want = statistic(windows, "window")
    if words != "count" and a.dtype.kind == "f":
        want = want.where(windows.count("window") >= least)
    return f"edges {rule} rolling {axis} {width},{int(centred)},{least} {words}", want


def in_groups(a, name, keys, statistic, new_name):
    found = sorted(set(keys))
    parts = [statistic(a.isel({name: [key == other for other in keys]}), name) for key in found]
    joined = xarray.concat(parts, new_name).assign_coords({new_name: found})
    return joined.transpose(*(new_name if axis == name else axis for axis in a.dims))


def coarsen(rng, a):
    widths = {name: rng.choice([1, 2, 3, 4, 16]) for name in a.dims[-rng.randint(1, 3) :]}
    words, statistic = some_statistic(rng)
    blocks = a.astype("f8").drop_vars(widths, errors="ignore").coarsen(widths, boundary="pad")
    want = statistic(
        blocks.construct({name: (name, f"in_{name}") for name in widths}), [f"in_{n}" for n in widths]
    )
    if words in ("min", "max") or (words == "sum" and a.dtype.kind == "i"):
        want = want.astype("i8" if words == "sum" else a.dtype)
    for name in set(widths) & set(a.coords):
        values = a[name].values
        parts = [values[n : n + widths[name]] for n in range(0, len(values), widths[name])]
        want[name] = [part[0] + (part - part[0]).sum() / len(part) for part in parts]
    return f"coarsen {listed(widths.values())} {words}", want


def some_keys(rng, a):
    """The words for groups along one axis, that axis, its keys, and the new axis."""
    if not is_time(a, "time") or "time" not in a.dims or rng.random() < 0.3:
        name, axis = some_axis(rng, a)
        keys = [rng.choice([-7, 0, 3, 4, 10**12]) for _ in range(a.sizes[name])]
        keys = sorted(keys) if rng.random() < 0.3 else keys
        return f"keys {axis} {listed(keys)}", name, keys, "group"
    dates, midnight = a.time.dt, dict.fromkeys(["hour", "minute", "second", "microsecond"], 0)
    keys = {
        "month": dates.month,
        "day_of_year": dates.dayofyear,
        "hour": dates.hour,
        "season": dates.month % 12 // 3,
    }
    keys = {by: list(values.values) for by, values in keys.items()}
    for by, fields in {"each_day": {}, "each_month": {"day": 1}, "each_year": {"day": 1, "month": 1}}.items():
        keys[by] = [date.replace(**midnight, **fields) for date in a.time.values]
    by = rng.choice(list(keys))
    return f"{by} time", "time", keys[by], "time" if by.startswith("each") else by


def groups(rng, a):
    (how, name, keys, new_name), (words, statistic) = some_keys(rng, a), some_statistic(rng)
    if new_name == name or new_name not in a.dims:
        return f"groups {how} {words}", in_groups(a, name, keys, statistic, new_name)


def anomaly(rng, a):
    how, name, keys, _ = some_keys(rng, a)
    usual = in_groups(a, name, keys, lambda part, axis: widened(part).mean(axis), "key").sel(key=keys)
    return f"copy 0 groups {how} mean copy 0 spread {how} minus", a - usual.values


def by_name(rng, a):
    if a.ndim > 1:
        name, _ = some_axis(rng, a)
        others = rng.sample([other for other in a.dims if other != name], a.ndim - 1)
        return f"copy 0 over {name} max transpose {listed(others)} minus", a.astype("f8") - a.max(name)


def cache(rng, a):
    return "cache", a


STEPS = [
    flip,
    take,
    cut,
    between,
    transpose,
    expand,
    over,
    position,
    rolling,
    coarsen,
    groups,
    anomaly,
    by_name,
    cache,
]


def first_step(rng, code, path, data):
    """Some chains start with a call that needs a second array of the file."""
    a, cells, kind = data[code], f"open {code} {path} {code}", rng.random()
    if kind < 0.1:
        axes = rng.choice([["lat", "lon"], ["time"], ["lat"]])
        words = f"open f8 {path} lat copy 0 over lat min minus {cells} over {listed(axes)} weighted"
        return words, a.astype("f8").weighted(a.lat - a.lat.min()).mean(axes)
    if kind < 0.2:
        words, statistic = some_statistic(rng)
        flat = xarray.DataArray(a.values.reshape(len(a), -1), {"time": a.time}, ("time", "cell"))
        want = in_groups(flat, "cell", list(data.basin.values.flat), statistic, "group")
        return f"open i8 {path} basin {cells} groups array {words}", want
    return cells, a


def some_chain(seed, files):
    rng = random.Random(seed)
    words, a = first_step(rng, rng.choice(["f4", "f8", "i2"]), *rng.choice(files))
    for _ in range(rng.randint(1, 4)):
        if step := a.ndim > 0 and rng.choice(STEPS)(rng, a):
            words, a = f"{words} {step[0]}", step[1]
    return words, a


def compare(got, want):
    assert (got.dims, got.dtype) == (want.dims, want.dtype), (got.dims, got.dtype, want.dims, want.dtype)
    np.testing.assert_allclose(got.values, want.values, rtol=1e-9, atol=1e-9)
    for name in want.dims:
        assert (name in got.coords) == (name in want.coords), name
        if is_time(want, name):
            assert max(abs(got[name].values - want[name].values)).total_seconds() < 1e-3, name
        else:
            np.testing.assert_allclose(got[name], want[name], atol=1e-9)


chains.start()
storage = [((45, 7, 7), (1, 7, 7)), ((50, 4, 37), None), ((38, 6, 18), (38, 2, 5)), ((41, 5, 33), (7, 3, 16))]
files = [
    (f"in{n}.nc", chains.ocean(f"in{n}.nc", shape, calendar, chunks=chunks, seed=n))
    for n, (calendar, (shape, chunks)) in enumerate(zip(CALENDARS, storage))
]
scripts, wanted = zip(*(some_chain(seed, files) for seed in range(*map(int, sys.argv[2:] or [150]))))
cells = chains.run(scripts, OMP_NUM_THREADS=1)
for n, script in enumerate(scripts):
    try:
        compare(chains.labelled(n)["v0"], wanted[n])
    except AssertionError as error:
        raise AssertionError(script) from error
for layout in (
    {"OMP_NUM_THREADS": 3, "SLOPE_CHUNK": "2,3,5"},
    {"ranks": 3, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "1M"},
):
    for script, got, want in zip(scripts, chains.run(scripts, **layout), cells):
        canonical = [
            np.where(np.isnan(some), 0, some).tobytes() + np.isnan(some).tobytes() for some in (got, want)
        ]
        assert canonical[0] == canonical[1], (script, layout)
