"""Stencils and reductions from file to file, with a warm page cache and durable output."""

import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from data import Array, levels, read, summary, write
from harness import Bench, Sample
from peers import with_python, with_spark


def fresh(target: Path, contender: Callable[[], Sample], check: bool = True) -> Sample:
    """Runs a contender with no earlier output to remove or write back, and looks at what it wrote."""
    sample = contender()
    if check:
        sample.facts["check"] = summary(read(target, "out"))
    target.unlink()
    subprocess.run(["sync"], check=True)
    return sample


def field(shape: tuple[int, ...]) -> Array:
    """A smooth field with noise in its last bits, which gzip shrinks about as it does measured data."""
    wave = np.round(4000 * np.sin(np.arange(shape[-1]) / 300), 0).astype("f4")
    cells = levels(*shape)
    cells += wave
    return cells


def laplacian(bench: Bench, shape: tuple[int, ...], chunks: tuple[int, ...] | None) -> None:
    title = f"{len(shape)}-D Laplacian, " + ("from gzip + shuffle" if chunks else "file to file")
    if not bench.wants(title):
        return
    options = (
        {"chunks": chunks, "compression": "gzip", "compression_opts": 1, "shuffle": True} if chunks else None
    )
    source, target = write(bench.scratch / "in.h5", options, a=field(shape)), bench.scratch / "out.h5"
    slope_run = partial(bench.run, bench.build("file_to_file"), source, target)
    # A band is a layer of chunks, or else 8 MiB of rows or 32 MiB of planes.
    rows = chunks[0] if chunks else 128 if len(shape) == 2 else 16
    peers = {
        "h5py + Halide": partial(bench.peer, with_python.file_to_file, "halide", source, target),
        "h5py + Numba": partial(bench.peer, with_python.numba_in_bands, source, target, rows),
    }
    if not bench.quick:
        peers["Dask"] = partial(bench.peer, with_python.file_to_file, "dask", source, target)
    contenders = {name: partial(fresh, target, run) for name, run in ({"Slope": slope_run} | peers).items()}
    if not chunks:
        copy = partial(bench.run, "dd", f"if={source}", f"of={target}", "bs=1M", "conv=fsync")
        contenders["dd conv=fsync"] = partial(fresh, target, copy, check=False)
    timings = bench.compare(title, dict(contenders))
    slope, best = timings["Slope"], min((timings[name] for name in peers), key=lambda timing: timing.median)
    bench.target("the best peer over Slope", best.median / slope.median, at_least=5 if chunks else 4)
    if not chunks:
        bench.target("Slope over dd", slope.median / timings["dd conv=fsync"].median, at_most=0.7)
        bench.target("memory over the best peer's", slope.peak_mb / best.peak_mb, at_most=0.1)
        bench.target("Slope's memory in MB", slope.peak_mb, at_most=150)


def reductions(bench: Bench, shape: tuple[int, ...]) -> None:
    for title, work in (("sum of a file", "sum"), ("mean over time of a file", "mean")):
        if not bench.wants(title):
            continue
        source = write(bench.scratch / "in.h5", a=field(shape) + np.float32(4000.1))
        timings = bench.compare(
            title,
            {
                "Slope": partial(bench.run, bench.build("engine"), work, source),
                "xarray + Dask": partial(bench.peer, with_python.xarray_reduce, source, work),
            },
        )
        bench.target(
            "xarray over Slope", timings["xarray + Dask"].median / timings["Slope"].median, at_least=5
        )


def growth(bench: Bench, rows: int) -> None:
    if not bench.wants(title := "ten times the size"):
        return
    target, program = bench.scratch / "out.h5", bench.build("file_to_file")
    sources = {
        f"{n} × 16384": write(bench.scratch / f"{n}.h5", a=levels(n, 16384)) for n in (rows, 10 * rows)
    }
    small, large = bench.compare(
        title,
        {
            name: partial(fresh, target, partial(bench.run, program, path, target), False)
            for name, path in sources.items()
        },
    ).values()
    bench.target("time", large.median / small.median, at_most=11)
    bench.target("memory", large.peak_mb / small.peak_mb, at_most=1.25)


def beside_spark(bench: Bench) -> None:
    for title, work, side in (("2-D Laplacian", "laplace", 8192), ("convolution", "cnn", 4096)):
        if not bench.wants(title := f"{title} of {side}², beside Spark"):
            continue
        source, target = write(bench.scratch / "in.h5", a=levels(side, side)), bench.scratch / "out.h5"
        contenders = {
            "Slope": partial(
                fresh, target, partial(bench.run, bench.build("file_to_file"), source, target, work)
            ),
            "PySpark": partial(bench.peer, with_spark.file_to_file, work, source, bench.scratch),
        }
        slope, spark = bench.compare(title, dict(contenders), 1).values()
        bench.target("PySpark over Slope", spark.median / slope.median)


def run(bench: Bench) -> None:
    part = 8 if bench.quick else 1
    for chunked in (False, True):
        laplacian(bench, (16384 // part, 16384), (512, 512) if chunked else None)
        laplacian(bench, (512 // part, 512, 1024), (64, 64, 64) if chunked else None)
    reductions(bench, (256 // part, 1024, 1024))
    growth(bench, 2048 if bench.quick else 4096)
    if not bench.quick:
        beside_spark(bench)
