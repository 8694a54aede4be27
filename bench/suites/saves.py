"""What a version costs in time and space, how fast old versions read, and compressed output."""

import os
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from data import make_durable
from harness import BENCH, Bench, Sample, repeat

CHUNK = 256
CELLS = 20_000
METHODS = ("automatic", "mosaic", "delta")


def make_field(path: Path, side: int) -> Path:
    """Waves with noise in their low bits, which gzip shrinks about as much as a simulation's output."""
    rng = np.random.default_rng(0)
    x = np.arange(side, dtype="f4") / 100
    with h5py.File(path, "w") as file:
        field = file.create_dataset("a", (side, side), "f4")
        for top in range(0, side, CHUNK):
            waves = 280 + 10 * np.outer(np.sin(x[top : top + CHUNK]), np.cos(x))
            field[top : top + CHUNK] = waves + rng.random(waves.shape, "f4") / 100
    return path


def change_cells(path: Path, percent: int, rng: np.random.Generator) -> int:
    """Changes CELLS cells, spread evenly over that share of the chunks. Returns those chunks' bytes."""
    with h5py.File(path) as file:
        side, offset = len(file["a"]), file["a"].id.get_offset()
    across = side // CHUNK
    chunks = rng.choice(across**2, round(across**2 * percent / 100), replace=False)
    cells = np.memmap(path, "f4", "r+", offset, (side, side))
    for chunk, mine in zip(chunks, np.array_split(np.arange(CELLS), len(chunks))):
        rows, columns = np.divmod(rng.choice(CHUNK**2, len(mine), replace=False), CHUNK)
        cells[chunk // across * CHUNK + rows, chunk % across * CHUNK + columns] += 1
    return len(chunks) * CHUNK**2 * 4


def with_versioned_hdf5(source: str, target: str) -> dict[str, Any]:
    """Like Slope, it is given the whole new array, and its file is durable at the end."""
    from versioned_hdf5 import VersionedHDF5File

    start = time.perf_counter()
    with h5py.File(source) as old, h5py.File(target, "a") as file:
        with VersionedHDF5File(file).stage_version(str(time.time_ns())) as group:
            if "a" in group:
                group["a"][...] = old["a"][...]
            else:
                group.create_dataset("a", data=old["a"][...], chunks=(CHUNK, CHUNK))
    make_durable(target)
    return {"seconds": time.perf_counter() - start}


def read_with_h5py(path: str, name: str) -> dict[str, Any]:
    def read() -> None:
        with h5py.File(path) as file:
            file[name][...]

    return {"seconds": repeat(read, times=2)}


def write_with_h5py(source: str, target: str, level: int) -> dict[str, Any]:
    start = time.perf_counter()
    with h5py.File(source) as old, h5py.File(target, "w") as file:
        file.create_dataset("a", data=old["a"][...], chunks=(CHUNK, CHUNK), compression=level, shuffle=True)
    make_durable(target)
    return {"seconds": time.perf_counter() - start}


def adding_versions(bench: Bench, store: Path, side: int) -> None:
    source, rng = make_field(bench.scratch / "in.h5", side), np.random.default_rng(1)
    histories = {name: bench.scratch / f"{name}.h5" for name in (*METHODS, "versioned-hdf5")}
    changed_bytes = 0

    def save(name: str, percent: int) -> Sample:
        nonlocal changed_bytes
        if percent and name == METHODS[0]:  # a round starts
            changed_bytes = change_cells(source, percent, rng)
            make_durable(source)
        path = histories[name]
        before = path.stat().st_size if percent else 0
        if name in METHODS:
            sample = bench.run(store, source, path, name)
        else:
            sample = bench.peer(with_versioned_hdf5, source, path, PYTHONPATH=f"{sys.prefix}/apart:{BENCH}")
        sample.facts["growth"] = path.stat().st_size - before
        return sample

    for name in histories:
        save(name, 0)
    for percent in (1, 10, 100):
        timings = bench.compare(
            f"adding a version: {CELLS} cells within {percent}% of the chunks of {side}²",
            {name: partial(save, name, percent) for name in histories},
        )
        growth = {name: max(sample.facts["growth"] for sample in timings[name].samples) for name in timings}
        bench.target("mosaic's growth over the changes", growth["mosaic"] / changed_bytes, at_most=1.05)
        bench.target("delta's bytes for a changed cell", growth["delta"] / CELLS, at_most=64)
        ratio = growth["automatic"] / growth["versioned-hdf5"]
        bench.target("automatic's growth over versioned-hdf5's", ratio, at_most=1)
        ratio = timings["versioned-hdf5"].median / timings["automatic"].median
        bench.target("versioned-hdf5's time over automatic's", ratio, at_least=1)
    for path in histories.values():
        path.unlink()


def reading_versions(bench: Bench, store: Path, side: int) -> None:
    source, rng = make_field(bench.scratch / "in.h5", side), np.random.default_rng(2)
    plain, history = bench.scratch / "plain.h5", bench.scratch / "history.h5"
    bench.run(store, source, plain, 0, SLOPE_SYNC=0)
    bench.run(store, source, history, "mosaic", SLOPE_SYNC=0)
    worst = 0.0
    for _ in range(100):
        changed_bytes, before = change_cells(source, 1, rng), history.stat().st_size
        bench.run(store, source, history, "mosaic", SLOPE_SYNC=0)
        worst = max(worst, (history.stat().st_size - before) / changed_bytes)
    os.sync()
    timings = bench.compare(
        f"reading with h5py, after 100 mosaic versions of {side}²",
        {
            "a plain dataset of such chunks": partial(bench.peer, read_with_h5py, plain, "a"),
            "a contiguous dataset": partial(bench.peer, read_with_h5py, source, "a"),
            "the latest": partial(bench.peer, read_with_h5py, history, "a"),
            "the oldest": partial(bench.peer, read_with_h5py, history, "PreviousVersions/a/V0"),
            "the next oldest": partial(bench.peer, read_with_h5py, history, "PreviousVersions/a/V1"),
        },
    )
    unit = timings["a plain dataset of such chunks"].median
    bench.target("the latest over plain", timings["the latest"].median / unit, at_most=1.1)
    bench.target("the oldest over plain", timings["the oldest"].median / unit, at_most=2)
    bench.target("the largest growth over the changed chunks", worst, at_most=1.05)
    timings = bench.compare(
        "reading those with Slope",
        {
            "a plain dataset of such chunks": partial(bench.run, store, plain),
            "the latest": partial(bench.run, store, history),
            "the oldest, and checking it": partial(bench.run, store, history, 0),
        },
    )
    unit = timings["a plain dataset of such chunks"].median
    bench.target("the latest over plain", timings["the latest"].median / unit, at_most=1.1)
    bench.target("the oldest over plain", timings["the oldest, and checking it"].median / unit, at_most=2)
    plain.unlink()
    history.unlink()


def gzip_output(bench: Bench, store: Path, side: int) -> None:
    source = make_field(bench.scratch / "in.h5", side // 2)
    ours, theirs = bench.scratch / "slope.h5", bench.scratch / "h5py.h5"
    for level in (1, 4):
        timings = bench.compare(
            f"gzip output at level {level}, {side // 2}²",
            {
                "Slope": partial(bench.run, store, source, ours, level),
                "h5py": partial(bench.peer, write_with_h5py, source, theirs, level),
            },
        )
        with h5py.File(ours) as a, h5py.File(theirs) as b:
            if not np.array_equal(a["a"], b["a"]):
                raise RuntimeError("the compressed files differ")
        bench.target("h5py over Slope", timings["h5py"].median / timings["Slope"].median, at_least=3)
        bench.target("Slope's size over h5py's", ours.stat().st_size / theirs.stat().st_size)


def run(bench: Bench) -> None:
    store = bench.build("store")
    for work in (adding_versions, reading_versions, gzip_output):
        if bench.wants(work.__name__.replace("_", " ")):
            work(bench, store, 4096 if bench.quick else 16384)
