"""Small arrays: a pack beside separate HDF5 datasets and TileDB arrays, and its plan beside simpler ones."""

import os
import re
import subprocess
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import small_array_data as data
from harness import BENCH, BIN, Bench, Sample

# Debian's h5py has the HDF5 that Slope was built with, which PyPI's has not.
H5PY = ["/usr/bin/python3", "-c"]
H5PY_PROGRAM = """
import h5py, json, sys, time
start, total = time.perf_counter(), 0.0
for path in sys.argv[1:]:
    with h5py.File(path, "r") as file:
        total += sum(float(array[...][0, 0]) for image in file.values() for array in image.values())
print(json.dumps({"seconds": time.perf_counter() - start, "check": total}))
"""


def build(bench: Bench, program: str) -> Path:
    hdf5 = subprocess.check_output(["pkg-config", "--cflags", "--libs", "hdf5-serial"], text=True).split()
    private = [f"-I{BENCH.parent / folder}" for folder in ("runtime", "extensions")]
    return bench.build(program, "--reference", "--", *private, "-lslope_pack", *hdf5)


def after_evicting(paths: Iterable[Path], contender: Callable[[], Sample]) -> Sample:
    for path in paths:
        with path.open("rb") as file:
            os.fdatasync(file)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return contender()


def with_tiledb(folder: str, shape: list[int], sample: int, arrays: int) -> dict[str, object]:
    """Reads a sample, and scales its time up to that many arrays."""
    import tiledb

    paths = [f"{folder}/{n}" for n in range(sample)]
    if not os.path.exists(folder):
        os.mkdir(folder)
        for path in paths:
            tiledb.from_numpy(path, np.random.default_rng(0).random(shape, "f4")).close()
    tiledb.open(paths[0]).close()  # starting TileDB is not to be scaled up
    start = time.perf_counter()
    for path in paths:
        with tiledb.open(path) as array:
            assert array[:].shape == tuple(shape)
    return {"seconds": (time.perf_counter() - start) * arrays / sample}


def make_pack(
    bench: Bench, name: str, names: list[str], shape: tuple[int, int], traced: data.Queries
) -> None:
    source, pack = bench.scratch / f"{name}.h5", bench.scratch / f"{name}.pack"
    data.write_arrays(source, names, shape)
    trace = data.write_trace(bench.scratch / "trace", source, traced)
    command = [str(word) for word in (BIN / "slope", "pack", source, "-o", pack, "--trace", trace)]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    total, planning = map(float, re.findall(r"([\d.]+) s\b", done.stderr)[-2:])
    print(f"\n{done.stdout}")
    bench.records.append({"work": f"packing the {name}", "contenders": {}, "targets": []})
    bench.target("seconds to pack", total)
    bench.target("planning over packing", planning / total, at_most=0.1)
    bench.target("pack over source, in bytes", pack.stat().st_size / source.stat().st_size)


def compare_reads(bench: Bench, work: str, name: str, shape: tuple[int, int], queries: data.Queries) -> None:
    source, pack = bench.scratch / f"{name}.h5", bench.scratch / f"{name}.pack"
    program, listed = build(bench, "small_arrays"), data.write_queries(bench.scratch / "queries", queries)
    contenders = {
        "Collection, a batch a query": partial(bench.run, program, "batch", pack, listed),
        "the same on one thread": partial(bench.run, program, "batch", pack, listed, OMP_NUM_THREADS=1),
        "Collection, one by one": partial(bench.run, program, "single", pack, listed),
        "HDF5 datasets": partial(bench.run, program, "hdf5", source, listed),
    }
    cold = {who: partial(after_evicting, [source, pack], run) for who, run in contenders.items()}
    sample, arrays = 20 if bench.quick else 300, sum(map(len, queries))
    tiledb = partial(bench.peer, with_tiledb, bench.scratch / f"{name}.tiledb", shape, sample, arrays)
    for cache, rivals in [("cold", cold), ("warm", {**contenders, "TileDB arrays, from a sample": tiledb})]:
        if cache == "warm":
            after_evicting([source, pack], partial(bench.run, "cksum", source, pack))  # reads both whole
        timings = bench.compare(f"{work}, {cache} page cache", dict(rivals))
        batch, _, single, hdf5, *others = timings.values()
        bench.target("HDF5 over batches", hdf5.median / batch.median, at_least=20)
        bench.target("HDF5 over one by one", hdf5.median / single.median, at_least=20)
        for other in others:
            bench.target("TileDB over one by one", other.median / single.median, at_least=100)


def compare_plans(bench: Bench, jet: data.Jet, work: str, count: int, share: float) -> None:
    number = {name: str(n) for n, name in enumerate(jet.names.tolist())}
    traced, fresh = (
        data.write_queries(bench.scratch / file, [[number[name] for name in names] for names in queries])
        for file, queries in [
            ("traced", jet.queries(count, share, 1)),
            ("fresh", jet.queries(1000, share, 2)),
        ]
    )
    plan = partial(bench.run, build(bench, "pack_plans"), len(number))
    plans = {
        "without Redis": partial(plan, 0, traced, fresh),
        "10,000 keys": partial(plan, 10_000, traced, fresh),
    }
    alone, joint = bench.compare(f"planning for {count} {work} queries", dict(plans), rounds=1).values()
    bench.target("seconds to plan", max(alone.median, joint.median), at_most=36)
    fewer = alone.fact("range")["chunks"] / alone.fact("joint")["chunks"]
    bench.target("chunk reads, range over joint", fewer, at_least=3 if share == 0 else None)
    bench.target("the same for queries not traced", alone.fact("fresh range") / alone.fact("fresh joint"))
    for rival in ["consolidate-then-place", "place-then-consolidate"]:
        bench.target(f"cost, {rival} over joint", joint.fact(rival)["cost"] / joint.fact("joint")["cost"])


def compare_h5py(bench: Bench, images: int, files: int) -> None:
    folder, pack = bench.scratch / f"survey{files}", bench.scratch / f"survey{files}.pack"
    folder.mkdir()
    paths = [folder / f"{n:05}.h5" for n in range(files)]
    queries = data.cutout_queries()[:images]
    for n, path in enumerate(paths):
        data.write_arrays(path, [name for names in queries[n::files] for name in names], data.CUTOUT)
    bench.run(BIN / "slope", "pack", folder, "-o", pack)
    program = [*H5PY, H5PY_PROGRAM, *paths]
    warm = {
        "slope exec --pack": partial(bench.run, BIN / "slope", "exec", "--pack", pack, "--", *program),
        "the originals": partial(bench.run, *program),
        "slope exec --trace": partial(
            bench.run, BIN / "slope", "exec", "--trace", f"{folder}.log", "--", *program
        ),
    }
    cold = {who: partial(after_evicting, [pack, *paths], run) for who, run in list(warm.items())[:2]}
    for cache, rivals in [("warm", warm), ("cold", cold)]:
        work = f"unmodified h5py, {5 * images} cut-outs in {files} files, {cache} page cache"
        served, plain, *_ = bench.compare(work, dict(rivals)).values()
        bench.target("the originals over the pack", plain.median / served.median)


def run(bench: Bench) -> None:
    shares = {"time": 1, "space-time": 0, "mixed": 0.1}
    jet = data.Jet(data.SNAPSHOTS // 20 if bench.quick else data.SNAPSHOTS)
    count = 50 if bench.quick else 1000
    if bench.wants("cut-outs"):
        images = data.cutout_queries()[: 1000 if bench.quick else None]
        make_pack(bench, "cut-outs", [name for names in images for name in names], data.CUTOUT, images)
        compare_reads(bench, "every cut-out", "cut-outs", data.CUTOUT, images)
    if bench.wants("vortices"):
        workloads = {
            work: jet.queries(count, share, seed) for seed, (work, share) in enumerate(shares.items())
        }
        make_pack(bench, "vortices", jet.names.tolist(), data.VORTEX, sum(workloads.values(), []))
        for work, queries in workloads.items():
            compare_reads(bench, f"vortices, {work} queries", "vortices", data.VORTEX, queries)
    if bench.wants("planning"):
        for work, share in shares.items():
            compare_plans(bench, jet, work, count, share)
        # The paper's 1000 queries seldom overlap. These read each vortex two or three times.
        for work in ["space-time", "mixed"]:
            compare_plans(bench, jet, work, 20 * count, shares[work])
    if bench.wants("unmodified h5py"):
        for files in [1, count]:
            compare_h5py(bench, count, files)
