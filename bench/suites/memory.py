"""Stencils on arrays that are already in memory."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from data import levels, write
from harness import Bench, Sample
from peers import with_halide, with_python

Contenders = dict[str, Callable[[], Sample]]


def race(
    bench: Bench, title: str, work: str, source: Path, others: Contenders, program: str = "stencils"
) -> dict[str, float]:
    """Returns each contender's time over Slope's. "Halide" is the better of its two forms."""
    contenders: Contenders = {"Slope": partial(bench.run, bench.build(program), work, source)}
    if not bench.quick:
        contenders["Slope --fast-math"] = partial(
            bench.run, bench.build(program, "--fast-math"), work, source
        )
    if work in with_halide.STAGES or work == "cnn":
        contenders["Halide by hand"] = partial(
            bench.peer, with_halide.in_memory, work, source, 1 if bench.quick else 9
        )
        if not bench.quick:
            contenders["Halide automatic"] = partial(bench.peer, with_halide.in_memory, work, source, 0)
    timings = bench.compare(title, contenders | others)
    ratios = {name: timing.median / timings["Slope"].median for name, timing in timings.items()}
    return ratios | {
        "Halide": min((ratio for name, ratio in ratios.items() if name.startswith("Halide")), default=0)
    }


def one_pass(bench: Bench, side: int, volume: tuple[int, ...]) -> None:
    shapes = {
        "laplace2": (side, side),
        "laplace3": volume,
        "vorticity": (side, side),
        "average": (side * side,),
    }
    for title, (work, shape) in zip(
        ("2-D Laplacian", "3-D Laplacian", "vorticity", "moving average"), shapes.items()
    ):
        if not bench.wants(title := f"one pass: {title}"):
            continue
        names = "ab" if work == "vorticity" else "a"
        source = write(
            bench.scratch / "in.h5", None, **{name: levels(*shape, seed=ord(name)) for name in names}
        )
        ratios = race(
            bench,
            title,
            work,
            source,
            {"memcpy": partial(bench.run, bench.build("stencils"), "memcpy", source)},
        )
        bench.target("bytes per second over memcpy's", ratios["memcpy"] * (len(names) + 1) / 2, at_least=0.9)
        bench.target("Halide over Slope", ratios["Halide"], at_least=1)


def chains(bench: Bench, side: int, volume: tuple[int, ...]) -> None:
    source = bench.scratch / "in.h5"
    if bench.wants(title := "8 filters, ReLU and pooling"):
        write(source, a=levels(side // 2, side // 2))
        forms = {"TensorFlow": False, "TensorFlow with XLA": True}
        ratios = race(
            bench,
            title,
            "cnn",
            source,
            {n: partial(bench.peer, with_python.tensorflow_cnn, source, x) for n, x in forms.items()},
        )
        bench.target("TensorFlow over Slope", min(ratios[name] for name in forms), at_least=3)
        bench.target("Halide over Slope", ratios["Halide"], at_least=1.1)
    if bench.wants(title := "blur, gradient, threshold"):
        write(source, a=levels(side, side))
        ratios = race(
            bench,
            title,
            "edges",
            source,
            {"Slope unfused": partial(bench.run, bench.build("stencils"), "edges_unfused", source)},
        )
        bench.target("Halide over Slope", ratios["Halide"], at_least=1.1)
    for shape, rate in (((side, side), 0.2), (volume, 0.1)):
        if bench.wants(title := f"64 heat steps, {len(shape)}-D"):
            write(source, a=levels(*shape))
            ratios = race(
                bench,
                title,
                f"heat{len(shape)}",
                source,
                {"Devito": partial(bench.peer, with_python.devito_heat, source, rate)},
            )
            bench.target("the better peer over Slope", min(ratios["Halide"], ratios["Devito"]), at_least=1.3)


def medians(bench: Bench, side: int) -> None:
    for window, dtype in ((3, "f4"), (5, "f4"), (3, "u1"), (5, "u1")):
        if not bench.wants(title := f"{window}×{window} median, {np.dtype(dtype)}"):
            continue
        source = write(bench.scratch / "in.h5", a=levels(side // 2, side // 2, dtype=dtype))
        peers = {"OpenCV": with_python.opencv_median, "SciPy": with_python.scipy_median}
        work = f"median{window}" + "_u8" * (dtype == "u1")
        ratios = race(
            bench,
            title,
            work,
            source,
            {name: partial(bench.peer, f, source, window) for name, f in peers.items()},
        )
        bench.target("SciPy over Slope", ratios["SciPy"], at_least=30)
        bench.target("OpenCV over Slope", ratios["OpenCV"], at_least=1)


def masks(bench: Bench, side: int) -> None:
    source, cells = bench.scratch / "in.h5", levels(side // 2, side // 2)

    def mirror_off(work: str) -> Contenders:
        return {
            "mirror values off": partial(
                bench.run, bench.build("masked", "--", "-DSLOPE_NO_MIRROR_VALUES"), work, source
            )
        }

    if bench.wants(title := "a costly stencil, 90% masked in patches"):
        # Patches of 150 x 150 cells, whose borders fall anywhere in a block.
        wet = np.random.default_rng(1).random((len(cells) // 150 + 1,) * 2) < 0.1
        write(source, a=cells * wet.repeat(150, 0).repeat(150, 1)[: len(cells), : len(cells)])
        ratios = race(bench, title, "costly", source, mirror_off("costly"), "masked")
        bench.target(
            "the better of the others over Slope",
            min(ratios["Halide"], ratios["mirror values off"]),
            at_least=4,
        )
    for dense in (side, 1024):
        if not bench.wants(title := f"the test for mirror values, on {dense}² dense cells"):
            continue
        write(source, a=levels(dense, dense))
        # So small a difference takes many rounds to show through the noise.
        contenders = {"Slope": partial(bench.run, bench.build("masked"), "cheap", source)} | mirror_off(
            "cheap"
        )
        tested, untested = bench.compare(title, contenders, 8 * bench.rounds).values()
        bench.target("with the test over without", tested.median / untested.median, at_most=1.03)


def other_shapes(bench: Bench, side: int) -> None:
    for title, work, dtype in (
        ("13 points, float64", "biharmonic", "f8"),
        ("16 dilations, int16", "dilate", "i2"),
    ):
        if bench.wants(title := f"odd sizes: {title}"):
            source = write(
                bench.scratch / "in.h5", a=levels(side * 3 // 4 + 7, side * 7 // 8 - 5, dtype=dtype)
            )
            bench.target("Halide over Slope", race(bench, title, work, source, {})["Halide"])


def run(bench: Bench) -> None:
    side, volume = (4096, (256, 256, 256)) if bench.quick else (8192, (256, 512, 512))
    one_pass(bench, side, volume)
    chains(bench, side, volume)
    medians(bench, side // 2 if bench.quick else side)
    masks(bench, side)
    other_shapes(bench, side)
