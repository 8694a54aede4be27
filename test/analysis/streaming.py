# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""Arrays many times the budget are right, and each chunk of a file is decoded once for each pass."""

import json

import chains
import h5py
import numpy as np
from chains import listed, run, stack
from harness import same, write

chains.start()
rng = np.random.default_rng(0)
a = rng.integers(-99, 99, (600, 48, 96)).astype("f4")
wide, months = a.astype("f8"), np.arange(len(a)) // 5 % 12
MONTHS = f"keys 0 {listed(months)}"
usual = np.stack([wide[months == month].mean(0) for month in range(12)])
running = np.cumsum(np.pad(wide, [(30, 0), (0, 0), (0, 0)], "edge"), 0)
windows = (running[30:] - running[:-30]) / 30
# Each chain with the passes that it may take, and its whole stack.
JOBS = {
    "A over 0 mean A over 0 stddev A over 0 min A over 0 argmax": (
        1,
        [wide.mean(0), wide.std(0), a.min(0), a.argmax(0)],
    ),
    "A over 0 max A over 1,2 mean": (1, [a.max(0), wide.mean((1, 2))]),
    f"A A groups {MONTHS} mean A spread {MONTHS} minus": (2, [wide - usual[months]]),
    "A rolling 0 30,0,30 mean": (1, [windows]),
    "A rolling 0 30,0,30 mean over 0 max": (1, [windows.max(0)]),
    "A coarsen 5,4,4 mean": (1, [wide.reshape(120, 5, 12, 4, 24, 4).mean((1, 3, 5))]),
    "A over 0 quantile 0.25": (1, [np.quantile(wide, 0.25, 0)]),
    "A transpose 1,2,0": (1, [a.transpose(1, 2, 0)]),
}


def chunks_decoded():
    """By each chain, whose passes end with those that save it."""
    with open("report.json") as report:
        passes = json.load(report)["passes"]
    totals = [0] * len(JOBS)
    for each in reversed(passes):
        if each["title"].startswith("save "):
            number = int(each["title"][len("save ") : -len(".nc")])
        totals[number] += each["chunks_decoded"]
    return totals


# The shape of the chunks, and the ranks, threads and budget with which they are read.
LAYOUTS = {
    (1, 48, 96): [(1, 2, "512K"), (2, 1, "3M")],
    (600, 2, 48): [(1, 2, "16M")],
    (50, 24, 24): [(2, 1, "4M")],
    None: [(1, 2, "2M")],
}
for chunks, layouts in LAYOUTS.items():
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset("a", data=a, chunks=chunks, compression=chunks and "lzf")
        count = len(list(dataset.iter_chunks())) if chunks else 0
    for ranks, threads, budget in layouts:
        layout = {"ranks": ranks, "OMP_NUM_THREADS": threads, "SLOPE_MEMORY": budget}
        run([job.replace("A", "open f4 in.h5 a") for job in JOBS], SLOPE_REPORT="report.json", **layout)
        for n, (decoded, (job, (passes, wanted))) in enumerate(zip(chunks_decoded(), JOBS.items())):
            for got, want in zip(stack(n), wanted, strict=True):
                np.testing.assert_allclose(
                    got, want, rtol=1e-12, atol=1e-12, err_msg=f"{job} {chunks} {layout}"
                )
            assert decoded <= (passes + 0.25) * count, (job, chunks, layout, decoded)

# A window too wide for a chunk with its halo has the same bits, and reads no more than a narrower one.
tall = np.where(rng.random((700, 2, 330)) < 0.1, np.nan, rng.standard_normal((700, 2, 330))).astype("f4")
write("tall.h5", a=tall, whole=rng.integers(-99, 99, tall.shape))
jobs = [
    "open f4 tall.h5 a edges wrap rolling 0 365,1,9 stddev",
    "open f4 tall.h5 a edges reflect rolling 0 1000,0,1 max slice 0 21,690,1",
    "open i8 tall.h5 whole edges seven rolling 0 97,0,1 sum",
    "open f4 tall.h5 a transpose 1,0,2 edges nan rolling 1 128,0,1 mean",
    "open f4 tall.h5 a edges nan rolling 0 365,0,1 mean",
]
roomy = run(jobs, SLOPE_MEMORY="1G")
for layout in {"ranks": 3, "OMP_NUM_THREADS": 1}, {"OMP_NUM_THREADS": 2}:
    for got, want in zip(run(jobs, SLOPE_MEMORY="1M", **layout), roomy):
        same(got, want)
bytes_read = []
for job in jobs[-1], jobs[-1].replace("365", "100"):
    run([job], SLOPE_MEMORY="1M", OMP_NUM_THREADS=2, SLOPE_REPORT="report.json")
    with open("report.json") as report:
        bytes_read.append(sum(each["bytes_read"] for each in json.load(report)["passes"]))
assert bytes_read[0] < 1.2 * bytes_read[1], bytes_read

# A million groups, a window of 10,000, and a result that is larger than the budget.
line, keys = rng.integers(-99, 99, 2_000_000).astype("f4"), rng.permutation(2_000_000) // 2 * 3
write("line.h5", a=line, keys=keys)
A, KEYS = "open f4 line.h5 a", "open i8 line.h5 keys"
sums = np.bincount(keys // 3, line)
running = np.cumsum(np.pad(line.astype("f8"), (10_000, 0), "wrap"))
jobs = [f"{KEYS} {A} groups array sum {KEYS} {A} spread array", f"{A} edges wrap rolling 0 10000,0,1 sum"]
for layout in {"OMP_NUM_THREADS": 2, "SLOPE_MEMORY": "16M"}, {"ranks": 2, "OMP_NUM_THREADS": 1}:
    spread, rolled = run(jobs, **layout)
    same(spread, sums[keys // 3])
    same(rolled, running[10_000:] - running[:-10_000])
said = chains.errors([f"{A} over 0 quantile 0.5"], SLOPE_MEMORY="4M")[0]
assert "2000000 cells" in said and "SLOPE_MEMORY" in said, said
