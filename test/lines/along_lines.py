"""scan, lines and reduce agree with NumPy to the bit, read their input once, and are checked."""

# RUN: rm -rf %t && mkdir %t && cd %t && slopec translate %S/Inputs/jobs.cpp -o jobs.cpp
# RUN: %cxx -O0 -DSKEW=1 jobs.cpp -o jobs -lslope && %cxx -O0 %S/Inputs/jobs.cpp -o plain -lslope
# RUN: %python %s %S/Inputs/jobs.cpp

import json
import sys
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, read, refused, same, write

f4 = np.float32


def scan(step, state, axis, *arrays, back=False):
    """The states, stacked along the axis. A tuple as the state gives a list of arrays."""
    way = -1 if back else 1
    lines = [np.moveaxis(x, axis, 0)[::way] for x in arrays]
    states = [state := step(state, *cells) for cells in zip(*lines)]
    if isinstance(state, tuple):
        return [np.stack(part[::way], axis) for part in zip(*states)]
    return np.stack(states[::way], axis)


def smooth(x, axis, back=False, start=f4(0)):
    return scan(lambda before, x: before + f4(0.25) * (x - before), start, axis, x, back=back)


def substitute(before, factor, rest):
    return factor * before + rest


def eliminate(before, x, coupling):
    scale = f4(1) / (f4(4) - coupling * before[0])
    return coupling * scale, (x + coupling * before[1]) * scale


def summed(x, axis):
    """In order, as a loop adds."""
    return np.cumsum(x, axis).take([-1], axis)


def demean(x, axis):
    return x - summed(x, axis) / f4(x.shape[axis])


def there_and_back(a, weights, start, axis):
    out = np.moveaxis(weights * a, axis, 0).copy()
    out[0] = start
    for n in range(1, len(out)):
        out[n] += f4(0.5) * out[n - 1]
    for n in range(len(out) - 2, -1, -1):
        out[n] += f4(0.25) * out[n + 1]
    return np.moveaxis(out, 0, axis)


def wanted(a, b, axis):
    """For each job, what gives its results."""
    total, first = np.cumsum(a, axis, "f8"), b.take(0, axis)
    along = np.arange(a.shape[axis])
    steps = along.reshape([-1 if n == axis else 1 for n in range(a.ndim)]) + np.zeros(a.shape, int)
    table = np.int32([[1, 2], [2, 0], [0, 1]])

    def blur():
        x = a
        for n in range(axis, a.ndim):
            x = smooth(smooth(x, n), n, True)
        return [x]

    def each():
        x = smooth(a, axis)
        for n in reversed(range(a.ndim)):
            x = demean(x, n)
        return [x]

    def from_end(accumulate, x):
        return np.flip(accumulate(np.flip(x, axis), axis), axis)

    def resized(length):
        return np.zeros([length if n == axis else extent for n, extent in enumerate(a.shape)])

    def thomas():
        return [scan(substitute, f4(0), axis, *scan(eliminate, (f4(0), f4(0)), axis, a, b), back=True)]

    def summary():
        parts = [summed(a, axis), summed(a * b, axis), a.max(axis, keepdims=True)]
        return [(a > b.take([0], axis)).sum(axis), np.stack([x.squeeze(axis) for x in parts], -1)]

    def right(x):
        return np.concatenate([x[..., 1:], x[..., -1:]], -1)

    return {
        "total": lambda: [total],
        "back": lambda: [smooth(a, axis, True, first)],
        "cached": lambda: [smooth(a, axis, True)],
        "widened": lambda: [
            scan(lambda s, x: 0.5 * s.astype("f4").astype("f8") + x.astype("f8"), np.float64(1), axis, a)
        ],
        "machine": lambda: [scan(lambda s, x: table[s, 1 * (x > 0)], 0, axis, a)],
        "lacking": lambda: [scan(lambda s, x: x * s + first, f4(0), axis, a)],
        "bounded": lambda: [np.cumsum(a, axis)],
        "mixed": lambda: [
            from_end(np.cumsum, a > 0) % 2 == 1,
            (250 + np.flip(steps, axis) + 1).astype("u1"),
            from_end(np.maximum.accumulate, a).astype("f8"),
        ],
        "thomas": thomas,
        "blur": blur,
        "opposed": lambda: [total, smooth(a, axis, True), smooth(a, 0)],
        "last": lambda: [total.take(-1, axis)],
        "sliced": lambda: [total.take(along[2:-1], axis).astype("f4")],
        "strided": lambda: [total.take(along[1:-1:3], axis)],
        "flipped": lambda: [np.flip(total, axis)],
        "stencil": lambda: [right(total)],
        "most": lambda: [total.max(axis)],
        "demean": lambda: [demean(a, axis)],
        "share": lambda: [np.cumsum(a, axis) - summed(a, axis)],
        "both": lambda: [there_and_back(a, b, b.take(-1, axis), axis)],
        "until": lambda: [((steps + 1) * np.cumprod(a < 1.5, axis)).astype("i2")],
        "least": lambda: [np.sort(a, axis).take([0, 1, 2], axis).astype("f8")],
        "middle": lambda: [np.sort(a, axis).take(1, axis).astype("f8")],
        "summary": summary,
        "each": each,
        "empty": lambda: [resized(0), resized(2), resized(0), np.zeros_like(first)],
        **({"beside": lambda: [a.take(-1, axis) + right(first)]} if a.ndim > 1 else {}),
    }


def run(axis, *jobs, program="./jobs", **layout):
    Path("out.h5").unlink(missing_ok=True)
    return call(program, "in.h5", "out.h5", axis, *jobs, SLOPE_SYNC=0, **layout)


def agree(a, b, axis, layouts, jobs=None):
    results = {job: made() for job, made in wanted(a, b, axis).items() if not jobs or job in jobs}
    for layout in layouts:
        run(axis, *(jobs or results), **layout)
        for job, arrays in results.items():
            for n, want in enumerate(arrays):
                try:
                    same(read("out.h5", f"{job}{n}"), want)
                except AssertionError as error:
                    raise AssertionError(f"{job} along {axis} of {a.shape} with {layout}") from error


def arrays(*shape):
    a, b = noise(*shape), noise(*shape, seed=1) / 2
    write("in.h5", a=a, b=b)
    return a, b


def counted(counter):
    return sum(each[counter] for each in json.loads(Path("report.json").read_text())["passes"])


udfs = json.loads(call("slopec", "explain", "--json", sys.argv[1]).stdout)["udfs"]
assert {udf["name"] for udf in udfs if udf["path"] != "vector"} == {"least", "last_and_next"}, udfs

# Rows that are longer and shorter than a vector, few lines, and one line that crosses the ranks.
SMALL = {"SLOPE_CHUNK": "2,5,9", "OMP_NUM_THREADS": 3}
TIGHT = {"ranks": 2, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "256K"}
a, b = arrays(9, 11, 150)
for axis in range(3):
    agree(a, b, axis, [{}, SMALL, TIGHT, {"program": "./plain"}])
agree(*arrays(70, 20, 3), 1, [{"SLOPE_VECTOR_UNIT": "baseline"}])
agree(*arrays(2, 1500), 1, [{"SLOPE_CHUNK": "100"}])
agree(*arrays(1500), 0, [{"SLOPE_CHUNK": "100"}, {"ranks": 3, "OMP_NUM_THREADS": 1}])

# Each cell is computed once for each call, however long the lines and whatever reads them.
REPORT = {"SLOPE_REPORT": "report.json", "SLOPE_CHECK": 1, "OMP_NUM_THREADS": 2, "SLOPE_MEMORY": "1M"}
CALLS = dict(total=1, back=1, mixed=1, thomas=2, last=1, sliced=1, flipped=1, most=1, stencil=2)
for shape, axis in ((1000, 8, 40), 0), ((8, 4000), 1):
    a, b = arrays(*shape)
    agree(a, b, axis, [REPORT], list(CALLS))
    assert 0.99 < counted("cells_computed") / (sum(CALLS.values()) * a.size) <= 1, shape
a, b = arrays(600_000)
for layout in {}, {"ranks": 2}:
    run(0, "total", **REPORT, **layout)
    same(read("out.h5", "total0"), np.cumsum(a, dtype="f8"))
    assert counted("cells_computed") == a.size
refused("./jobs", "in.h5", "out.h5", 0, "demean", naming=["lines(0)", "SLOPE_MEMORY"], SLOPE_MEMORY="1M")

# A compressed chunk is decoded once.
a = noise(120, 32, 64)
for chunks in (1, 32, 64), (120, 4, 16), (30, 16, 16):
    with h5py.File("in.h5", "w") as file:
        count = len(list(file.create_dataset("a", data=a, chunks=chunks, compression="lzf").iter_chunks()))
        file["b"] = a
    for layout in {}, {"ranks": 2, "OMP_NUM_THREADS": 1}:
        jobs = ["total", "back", "last", "demean", "summary", "compress", "thomas", "mixed"]
        agree(a, a, 0, [{**REPORT, "SLOPE_MEMORY": "2M", **layout}], jobs)
        assert counted("chunks_decoded") <= (len(jobs) - 1 + 0.25) * count, (chunks, layout)

# Names, coordinates and edge rules follow. On a cube, only names can match the further arrays.
a, _ = arrays(4, 4, 4)
assert run(0, "labels").stdout.split("\n") == ["t,y,x, 26", "t,y,x, 26", ",y,x, 26", "y,x,, 26", ""]
times, start = f4([1, 2, 4, 8])[:, None, None], a[0, 0]
same(read("out.h5", "labels0"), np.roll(scan(np.add, start.astype("f8"), 0, a), -1, 2))
same(read("out.h5", "labels1"), there_and_back(a, times, start, 0))
same(read("out.h5", "labels2"), scan(substitute, f4(0), 2, a, times + 0 * a))

# Mistakes, and translations that are wrong at one cell.
a = noise(20, 30, 100)
a[3, 17, 41] = 7
write("in.h5", a=a, b=a)
MISTAKES = {
    "no_axis": ["scan", "depth"],
    "fraction": ["int32", "initial value 0.5"],
    "full_initial": ["initial array", "(20, 30, 100)", "(20, 100)"],
    "short_line": ["lines: array 2", "(20, 2, 100)"],
    "full_cell": ["array 3", "(20, 100)"],
    "negative": ["-1 is not a length"],
    "bounded": ["a seven"],
    "skewed_scan": ["skewed_step gives 7 at cell (3, 17, 41)", "itself gives 8"],
    "skewed_lines": ["skewed_copy gives 7 at cell (3, 17, 41)", "itself gives 8"],
    "skewed_reduce": ["skewed_most gives 7 at cell (3, 41)", "itself gives 8"],
}
for job, naming in MISTAKES.items():
    refused("./jobs", "in.h5", "refused.h5", 1, job, naming=naming)
    assert not Path("refused.h5").exists()
write("in.h5", a=np.full(a.shape, 7, "f4"), b=a)
for job in "skewed_scan", "skewed_lines", "skewed_reduce":
    refused("./jobs", "in.h5", "refused.h5", 2, job, naming=["translation of skewed_"], SLOPE_CHECK=1)
    run(2, job, SLOPE_CHECK=0)
