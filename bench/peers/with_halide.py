"""The stencils in Halide. Each is timed under several schedules, and the best counts."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import halide as hl
import numpy as np
from data import Array, Facts, filters, read
from harness import repeat
from peers.with_python import measured, threads

x, y, z, c, xo, yo, zo, xi, yi, zi, tile = (hl.Var(name) for name in "x y z c xo yo zo xi yi zi tile".split())
Stencil = Callable[..., Any]
# Steps per pass, a tile with its fastest axis first, and whether earlier stages slide.
Schedule = tuple[int, tuple[int, ...], bool]


def cells(f: Any) -> Stencil:
    """Reads a function at offsets in Slope's order, slowest axis first."""
    return lambda *offsets: f[tuple(v + d for v, d in zip((x, y, z), reversed(offsets)))]


def func(value: Any, axes: int) -> Any:
    f = hl.Func()
    f[(x, y, z)[:axes]] = value
    return f


def laplace2(s: Stencil) -> Any:
    return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1))


def laplace3(s: Stencil) -> Any:
    return 6 * s(0, 0, 0) - (s(-1, 0, 0) + s(1, 0, 0) + s(0, -1, 0) + s(0, 1, 0) + s(0, 0, -1) + s(0, 0, 1))


def blur(s: Stencil) -> Any:
    above, middle, below = (s(i, -1) + 2 * s(i, 0) + s(i, 1) for i in (-1, 0, 1))
    return (above + 2 * middle + below) / 16


def edges(s: Stencil) -> Any:
    dy, dx = s(1, 0) - s(-1, 0), s(0, 1) - s(0, -1)
    return hl.u8(dx * dx + dy * dy > 900)


def costly(s: Stencil) -> Any:
    near = [s(i, j) for i in range(-2, 3) for j in range(-2, 3)]
    weights = [1 / (1 + (value - s(0, 0)) * (value - s(0, 0))) for value in near]
    return hl.select(s(0, 0) == 0, hl.f32(0), sum(w * v for w, v in zip(weights, near)) / sum(weights))


def biharmonic(s: Stencil) -> Any:
    near, corners = s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1), s(-1, -1) + s(-1, 1) + s(1, -1) + s(1, 1)
    return 20 * s(0, 0) - 8 * near + 2 * corners + (s(-2, 0) + s(2, 0) + s(0, -2) + s(0, 2))


STAGES: dict[str, list[Stencil]] = {
    "laplace2": [laplace2],
    "laplace3": [laplace3],
    "vorticity": [lambda u, v: (v(0, 1) - v(0, -1)) * hl.f32(0.5) - (u(1, 0) - u(-1, 0)) * hl.f32(0.5)],
    "average": [lambda s: (s(-2) + s(-1) + s(0) + s(1) + s(2)) * hl.f32(0.2)],
    "edges": [blur, edges],
    "costly": [costly],
    "biharmonic": [biharmonic],
    "heat2": [lambda s: s(0, 0) - hl.f32(0.2) * laplace2(s)],
    "heat3": [lambda s: s(0, 0, 0) - hl.f32(0.1) * laplace3(s)],
    "dilate": [lambda s: hl.max(s(0, 0), s(-1, 0), s(1, 0), s(0, -1), s(0, 1))],
}
STEPS = {"heat2": 64, "heat3": 64, "dilate": 16}


def padded(f: Any, shape: tuple[int, ...], mirrored: bool = False) -> Any:
    rule = hl.BoundaryConditions.mirror_image if mirrored else hl.BoundaryConditions.repeat_edge
    return rule(f, [(0, extent) for extent in reversed(shape)])


def define(work: str, inputs: list[Any], shape: tuple[int, ...], depth: int) -> list[Any]:
    """The stages. Slope clamps the input of each; as all are symmetric, mirroring the first does the same."""
    if work == "cnn":
        weights = hl.Buffer(filters().T.copy())
        s, relu, pooled = cells(padded(inputs[0], shape)), hl.Func(), hl.Func()
        relu[c, x, y] = hl.max(sum(weights[c, n] * s(n // 2, n % 2) for n in range(4)), 0)
        pooled[c, x, y] = hl.max(*(relu[c, 2 * x + n % 2, 2 * y + n // 2] for n in range(4)))
        return [pooled]
    stages, chain = [], STAGES[work] * depth
    inputs = [padded(f, shape, mirrored=len(chain) > 1) for f in inputs]
    for stage in chain:
        stages.append(func(stage(*map(cells, inputs)), len(shape)))
        inputs = stages[-1:]
    return stages


def by_hand(stages: list[Any], lanes: int, block: tuple[int, ...], sliding: bool) -> None:
    """Tiles in parallel, with the earlier stages computed per tile, or in a window that slides through it."""
    last = stages[-1]
    if not block:
        last.bound(c, 0, 8).parallel(y, 8)
        last.unroll(c).vectorize(x, lanes) if sliding else last.vectorize(c).unroll(x, 2)
        return
    axes = len(block)
    outer, inner = [xo, yo, zo][:axes], [xi, yi, zi][:axes]
    last.tile([x, y, z][:axes], outer, inner, list(block)).vectorize(xi, lanes)
    for var in outer[1:]:
        last.fuse(xo, var, xo)
    last.parallel(xo)
    for stage in stages[:-1]:
        stage.store_at(last, xo).compute_at(last, inner[-1] if sliding else xo).vectorize(x, lanes)


def automatically(stages: list[Any], inputs: list[Any], shape: tuple[int, ...], result: Array) -> Any:
    hl.load_plugin(str(next(Path(hl.__file__).parent.rglob("*autoschedule_adams2019*.so"))))
    for image in inputs:
        image.set_estimates([(0, extent) for extent in reversed(shape)])
    pipeline = hl.Pipeline(stages[-1].set_estimates([(0, extent) for extent in reversed(result.shape)]))
    pipeline.apply_autoscheduler(
        hl.get_host_target(), hl.AutoschedulerParams("Adams2019", {"parallelism": str(threads())})
    )
    return pipeline


def schedules(work: str, shape: tuple[int, ...]) -> list[Schedule]:
    width = shape[-1]
    if work == "cnn":
        return [(1, (), False), (1, (), True)]
    if work in STEPS and len(shape) == 2:
        return [
            (8, (1024, 256), True),
            (8, (512, 128), False),
            (16, (512, 512), True),
            (4, (1024, 256), True),
        ]
    if work in STEPS:
        return [(2, (width, 32, 64), True), (1, (width, 16, 64), False), (4, (width, 32, 64), True)]
    if work == "edges":
        return [(1, (width, 64), True), (1, (1024, 64), False), (1, (2048, 128), True)]
    return [(1, {1: (1 << 18,), 2: (width, 32), 3: (width, 32, 64)}[len(shape)], False)]


def compiled(
    work: str, arrays: list[Array], result: Array, choices: list[Schedule] | None
) -> list[Callable[[], Array]]:
    """One function per schedule, which computes the result. With no choices the scheduler makes its own."""
    shape, automatic = arrays[0].shape, choices is None
    runs: list[Callable[[], Array]] = []
    for depth, block, sliding in choices or [(4 if work in STEPS else 1, (), False)]:
        images = [hl.ImageParam(hl.Buffer(a).type(), a.ndim) for a in arrays]
        stages = define(work, images, shape, depth)
        if automatic:
            pipeline = automatically(stages, images, shape, result)
        else:
            by_hand(stages, 64 // result.itemsize, tuple(map(min, block, reversed(shape))), sliding)
            pipeline = hl.Pipeline(stages[-1])
        kernel = pipeline.compile_to_callable(images)
        spare = np.empty_like(result) if work in STEPS else result
        runs.append(
            functools.partial(run_passes, kernel, arrays, [result, spare], STEPS.get(work, 1) // depth)
        )
    return runs


def run_passes(kernel: Any, arrays: list[Array], buffers: list[Array], passes: int) -> Array:
    for n in range(passes):
        kernel(*arrays, buffers[n % 2])
        arrays = [buffers[n % 2]]
    return arrays[0]


def in_memory(work: str, path: str, tried: int) -> Facts:
    """Tries that many schedules in the first round, and keeps the best for the rest; 0 is the scheduler's."""
    arrays = [read(path, name) for name in "ab"[: 2 if work == "vorticity" else 1]]
    shape = (arrays[0].shape[0] // 2, arrays[0].shape[1] // 2, 8) if work == "cnn" else arrays[0].shape
    result = np.empty(shape, "u1" if work == "edges" else arrays[0].dtype)
    choices, kept = schedules(work, arrays[0].shape)[:tried], Path(path).with_name(f"{work}.schedule")
    if tried and kept.exists():
        choices = [choices[int(kept.read_text())]]
    runs = compiled(work, arrays, result, choices or None)
    best = min(runs, key=lambda run: min(repeat(run, 1 if work in STEPS else 3, warm=run is runs[0])))
    if len(runs) > 1:
        kept.write_text(str(runs.index(best)))
    return measured(best, 1 if work in STEPS else 7, warm=False)
