"""Queries on particles in random order, beside NumPy, DuckDB, SciPy and Slope's own scan."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from harness import BIN, Bench, Sample, repeat

# Open ranges of the energy, each with a thousandth of the particles. programs/queries.cpp has the same.
RANGES = {"top-0.1%": (6.9078, None), "band-0.1%": (2.0, 2.0074), "median-0.1%": (0.692, 0.694)}


def write_particles(path: Path, count: int, coordinates: str) -> Path:
    random = np.random.default_rng(0)
    with h5py.File(path, "w") as file:
        file["energy"] = random.standard_exponential(count, "f4")
        for name in coordinates:
            file[name] = random.random(count, "f4")
        file["centres"] = random.random((100_000, 3))
    return path


def timed(work: Callable[[], int], times: int = 5) -> dict[str, Any]:
    """The call that gives the check also warms the caches."""
    return {"check": work(), "seconds": repeat(work, times, warm=False)}


def count_with_numpy(path: str) -> dict[str, Any]:
    energy = h5py.File(path)["energy"][...]

    def count(low: float, high: float | None) -> int:
        return int(np.count_nonzero(energy > low if high is None else (energy > low) & (energy < high)))

    return {name: timed(partial(count, *bounds)) for name, bounds in RANGES.items()}


def count_with_duckdb(path: str) -> dict[str, Any]:
    import duckdb

    database = duckdb.connect(config={"threads": os.environ["OMP_NUM_THREADS"]})
    database.register("source", {"energy": h5py.File(path)["energy"][...]})
    database.execute("create table particles as select * from source")

    def count(low: float, high: float | None) -> int:
        condition = f"energy > '{low}'::float" + ("" if high is None else f" and energy < '{high}'::float")
        return int(database.execute(f"select count(*) from particles where {condition}").fetchall()[0][0])

    return {name: timed(partial(count, *bounds)) for name, bounds in RANGES.items()}


def search_with_scipy(path: str, balanced: bool) -> dict[str, Any]:
    from scipy.spatial import cKDTree

    with h5py.File(path) as file:
        points = np.stack([file[name][...] for name in "xyz"], axis=1).astype("f8")
        centres = file["centres"][...]
    options = {"balanced_tree": balanced, "compact_nodes": balanced}
    trees = []
    build = repeat(lambda: trees.append(cKDTree(points, **options)), 1, warm=False)

    def nearest(workers: int) -> int:
        return int(trees[0].query(centres, 10, workers=workers)[1][:, -1].sum())

    return {
        "build": {"seconds": build, "check": len(points)},
        "nearest": timed(partial(nearest, 1), 3),
        "nearest_each": timed(partial(nearest, int(os.environ["OMP_NUM_THREADS"])), 3),
    }


def part(sample: Sample, name: str) -> Callable[[], Sample]:
    """One of the pieces of work that a process timed. Loading takes too long to do it for each."""
    return lambda: Sample(sample.facts[name]["seconds"], sample.peak_mb, sample.facts[name])


def compare_with_scans(bench: Bench, slope: Sample) -> None:
    ratios = []
    for name in (name for name in slope.facts if ":index:" in name):
        contenders = {"Slope": part(slope, name), "Slope's scan": part(slope, name.replace("index", "scan"))}
        index, scan = bench.compare(name.replace(":index:", ", "), contenders, rounds=1).values()
        ratios.append(index.median / scan.median)
    bench.target("the slowest of these over its scan", max(ratios), at_most=1.2)


def bitmaps(bench: Bench, count: int) -> None:
    path = write_particles(bench.scratch / "particles.h5", count, "x")
    slope = bench.run(bench.build("queries"), "bitmaps", path)
    numpy, duckdb = bench.peer(count_with_numpy, path), bench.peer(count_with_duckdb, path)
    for name in RANGES:
        contenders = {"Slope": part(slope, f"count:index:{name}"), "NumPy": part(numpy, name)}
        contenders["DuckDB"] = part(duckdb, name)
        timings = bench.compare(f"count of {count:,}, {name}", contenders, rounds=1)
        for peer, goal in ("NumPy", 50), ("DuckDB", 10):
            bench.target(f"{peer} over Slope", timings[peer].median / timings["Slope"].median, at_least=goal)
    compare_with_scans(bench, slope)
    bench.compare("indexed()", {"Slope": part(slope, "build")}, rounds=1)
    bench.compare("sum over a grid, of 14% of the particles", {"Slope": part(slope, "bin")}, rounds=1)

    # A second name for the file has no index beside it.
    plain = bench.scratch / "plain.h5"
    plain.symlink_to(path)
    command = (BIN / "slope", "index", path, "energy")
    bench.compare("slope index", {"Slope": lambda: bench.run(*command)}, rounds=1)
    size = Path(f"{path}.energy.slope-index").stat().st_size
    bench.target("the index over its data", size / (4 * count), at_most=0.5)
    for condition in "energy > 6.9078", "energy > 1.2":
        commands: dict[str, Callable[[], Sample]] = {
            name: partial(bench.run, BIN / "slope", "query", file, condition, "--count")
            for name, file in (("Slope", path), ("Slope's scan", plain))
        }
        index, scan = bench.compare(f"slope query '{condition}' --count", commands, rounds=7).values()
        bench.target("over its scan", index.median / scan.median, at_most=1.2)


def tree(bench: Bench, count: int) -> None:
    path = write_particles(bench.scratch / "points.h5", count, "xyz")
    slope = bench.run(bench.build("queries"), "tree", path)
    samples = {"Slope": slope, "cKDTree": bench.peer(search_with_scipy, path, True)}
    samples["cKDTree, unbalanced"] = bench.peer(search_with_scipy, path, False)
    for name, work in (
        ("build", f"k-d tree of {count:,} points"),
        ("nearest", "10 nearest of 100,000 points, one thread"),
        ("nearest_each", "10 nearest of 100,000 points, all threads"),
    ):
        contenders = {who: part(sample, name) for who, sample in samples.items()}
        ours, *theirs = bench.compare(work, contenders, rounds=1).values()
        bench.target("the faster cKDTree over Slope", min(t.median for t in theirs) / ours.median, at_least=2)
    compare_with_scans(bench, slope)


def run(bench: Bench) -> None:
    scale = 10 if bench.quick else 1
    if bench.wants("bitmaps"):
        bitmaps(bench, 100_000_000 // scale)
    if bench.wants("tree"):
        tree(bench, 10_000_000 // scale)
