"""Sweeps, lookups, checkpoints, the use of two cores, and the time to build a program."""

from functools import partial

import numpy as np
from data import levels, write
from harness import BENCH, BIN, Bench
from peers import with_python


def sweeps(bench: Bench, side: int) -> None:
    if not bench.wants(title := "components: one sweep"):
        return
    source, program = write(
        bench.scratch / "in.h5", a=(levels(side, side, dtype="u1") > 110).view("u1")
    ), bench.build("engine")
    slope, by_hand, *_ = bench.compare(
        title,
        {
            "Slope": partial(bench.run, program, "sweep", source),
            "by hand, sequential": partial(bench.run, program, "sweep_by_hand", source),
            "Slope on 2 ranks": partial(bench.run, program, "sweep", source, ranks=2),
        },
    ).values()
    bench.target("by hand over Slope", by_hand.median / slope.median, at_least=1.5)


def particles(bench: Bench, count: int) -> None:
    if not bench.wants(title := "gradient, then interpolation at particles"):
        return
    z, y, x = np.random.default_rng(0).random((3, count), "f4") * np.float32(254.9)
    source = write(bench.scratch / "in.h5", a=levels(256, 256, 256), z=z, y=y, x=x)
    slope, numba = bench.compare(
        title,
        {
            "Slope": partial(bench.run, bench.build("engine"), "particles", source),
            "Numba": partial(bench.peer, with_python.numba_particles, source),
        },
    ).values()
    bench.target("Numba over Slope", numba.median / slope.median, at_least=1.2)


def two_cores(bench: Bench, side: int) -> None:
    if not bench.wants(title := "a compute-bound chain on two cores"):
        return
    chain = partial(
        bench.run, bench.build("masked"), "chain", write(bench.scratch / "in.h5", a=levels(side, side))
    )
    one, threads, ranks = bench.compare(
        title,
        {
            "1 thread": partial(chain, OMP_NUM_THREADS=1),
            "2 threads": partial(chain, OMP_NUM_THREADS=2),
            "2 ranks": partial(chain, ranks=2, OMP_NUM_THREADS=1),
        },
    ).values()
    bench.target("efficiency on threads", one.median / threads.median / 2, at_least=0.9)
    bench.target("efficiency on ranks", one.median / ranks.median / 2, at_least=0.9)


def checkpoints(bench: Bench, steps: int) -> None:
    if not bench.wants(title := "a time loop with checkpoints at the automatic interval"):
        return
    loop = partial(
        bench.run, bench.build("engine"), "loop", write(bench.scratch / "in.h5", a=levels(4096, 4096)), steps
    )
    saved = bench.scratch / "checkpoint"
    with_them, without = bench.compare(title, {"with": partial(loop, saved), "without": loop}).values()
    assert bench.quick or saved.exists(), "the loop was too short for a checkpoint"
    bench.target("with over without", with_them.median / without.median, at_most=1.05)


def builds(bench: Bench) -> None:
    for example in ("vorticity", "convolution"):
        if bench.wants(title := f"slopec build of {example}.cpp"):
            build = partial(
                bench.run,
                BIN / "slopec",
                "build",
                BENCH.parent / f"examples/{example}.cpp",
                "-o",
                bench.scratch / "a",
            )
            translated, reference = bench.compare(
                title, {"translated": build, "--reference": partial(build, "--reference")}
            ).values()
            bench.target("translated over reference", translated.median / reference.median, at_most=2)


def run(bench: Bench) -> None:
    sweeps(bench, 4096 if bench.quick else 12288)
    particles(bench, 5_000_000 if bench.quick else 50_000_000)
    two_cores(bench, 2048 if bench.quick else 4096)
    checkpoints(bench, 200 if bench.quick else 2000)
    builds(bench)
