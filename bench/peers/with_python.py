"""The same work in SciPy, OpenCV, Numba, TensorFlow, Devito, Dask and xarray. Each imports only its own."""

import os
import time
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np
from data import Array, Facts, filters, make_durable, read, summary
from harness import repeat


def measured(work: Callable[[], Any], times: int = 3, warm: bool = True) -> Facts:
    latest: list[Array] = []

    def keep() -> None:
        latest[:] = [work()]

    return {"seconds": repeat(keep, times, warm), "check": summary(latest[0])}


def threads() -> int:
    return int(os.environ["OMP_NUM_THREADS"])


def scipy_median(path: str, side: int) -> Facts:
    from scipy import ndimage

    a = read(path)
    return measured(lambda: ndimage.median_filter(a, side, mode="nearest"), 1, warm=False)


def opencv_median(path: str, side: int) -> Facts:
    import cv2

    cv2.setNumThreads(threads())
    a = read(path)
    result = np.empty_like(a)
    return measured(lambda: cv2.medianBlur(a, side, result), 7)


def tensorflow_cnn(path: str, compiled: bool) -> Facts:
    import tensorflow as tf

    tf.config.threading.set_intra_op_parallelism_threads(threads())
    # Padded beforehand, which spares TensorFlow the edge rule.
    image = tf.constant(np.pad(read(path), (0, 1), "edge")[None, ..., None])
    weights = tf.constant(filters().reshape(8, 2, 2, 1).transpose(1, 2, 3, 0))
    network = tf.function(
        lambda a: tf.nn.max_pool2d(tf.nn.relu(tf.nn.conv2d(a, weights, 1, "VALID")), 2, 2, "VALID"),
        jit_compile=compiled,
    )
    return {"seconds": repeat(lambda: network(image)), "check": summary(network(image).numpy()[0])}


def devito_heat(path: str, rate: float) -> Facts:
    import devito

    devito.configuration["language"] = "openmp"
    devito.configuration["log-level"] = "ERROR"
    a = read(path)
    grid = devito.Grid(shape=a.shape, dtype=np.float32)
    u, t, here = devito.TimeFunction(name="u", grid=grid, space_order=2), grid.stepping_dim, grid.dimensions
    near, edges = 0, []
    for axis, extent in zip(here, a.shape):
        near += u.subs(axis, axis - 1) + u.subs(axis, axis + 1)
        for outside, inside in ((-1, 0), (extent, extent - 1)):
            cell = [
                u[(t, *(index if other is axis else other for other in here))] for index in (outside, inside)
            ]
            edges.append(devito.Eq(*cell))
    operator = devito.Operator([*edges, devito.Eq(u.forward, u - rate * (2 * a.ndim * u - near))])
    operator.apply(time_M=1)
    u.data[0] = a
    return {
        "seconds": repeat(lambda: operator.apply(time_M=63), 1, warm=False),
        "check": summary(np.asarray(u.data[0])),
    }


def numba_particles(path: str) -> Facts:
    from peers import with_numba

    a, z, y, x = (read(path, name) for name in "azyx")
    field, result = np.empty_like(a), np.empty_like(x)
    return measured(lambda: with_numba.interpolate(with_numba.slope_x(a, field), z, y, x, result), 2)


def xarray_reduce(path: str, work: str) -> Facts:
    import dask.array
    import xarray

    with h5py.File(path, "r") as file:
        series = xarray.DataArray(
            dask.array.from_array(file["a"], chunks=(16, -1, -1)), dims=("time", "y", "x")
        )
        lazy = series.sum(dtype="f8") if work == "sum" else series.mean("time", dtype="f8")
        return measured(lambda: np.atleast_1d(lazy.compute(num_workers=threads()).values), 1)


def laplace_in_blocks(block: Array) -> Array:
    """For a block with a rim of one cell, which Dask trims again."""
    inner, result = (slice(1, -1),) * block.ndim, np.empty_like(block)
    total = np.multiply(block[inner], 2 * block.ndim, out=result[inner])
    for axis in range(block.ndim):
        for side in (slice(None, -2), slice(2, None)):
            total -= block[(*inner[:axis], side, *inner[axis + 1 :])]
    return result


def numba_in_bands(source: str, target: str, rows: int, durable: bool = True) -> Facts:
    """The Laplacian in reused buffers of `rows`, which must divide the array. It reads each row once."""
    from peers import with_numba

    with h5py.File(source, "r") as file:
        shape = file["a"].shape
    kernel = with_numba.warm_laplace(len(shape))
    # A band starts with the last two rows of the one before, so its results lag by one.
    band, result = (np.zeros((rows + 2, *shape[1:]), "f4") for _ in range(2))
    start = time.perf_counter()
    with h5py.File(source, "r") as file, h5py.File(target, "w") as output:
        a, out = file["a"], output.create_dataset("out", shape, "f4")
        for first in range(0, len(a), rows):
            band[:2] = band[-2:]
            a.read_direct(band, np.s_[first : first + rows], np.s_[2:])
            if first == 0:
                band[1] = band[2]
            low, high = max(first - 1, 0), first + rows - (first + rows < len(a))
            out.write_direct(kernel(band, result), np.s_[low - first + 2 : high - first + 2], np.s_[low:high])
    if durable:
        make_durable(target)
    return {"seconds": time.perf_counter() - start}


def file_to_file(tool: str, source: str, target: str) -> Facts:
    """The Laplacian, written durably. Compilation comes before the clock starts."""
    with h5py.File(source, "r") as file:
        shape = file["a"].shape
    compute: Any = None
    if tool == "halide":
        from peers import with_halide

        a, result = np.empty(shape, "f4"), np.empty(shape, "f4")
        work = f"laplace{len(shape)}"
        compute = with_halide.compiled(work, [a], result, with_halide.schedules(work, shape))[0]
    else:
        import dask.array

    start = time.perf_counter()
    with h5py.File(source, "r") as file, h5py.File(target, "w") as output:
        if compute:
            file["a"].read_direct(a)
            output["out"] = compute()
        else:
            blocks = dask.array.from_array(file["a"], chunks=(512, -1) if len(shape) == 2 else (64, 128, -1))
            lazy = blocks.map_overlap(laplace_in_blocks, depth=1, boundary="nearest", dtype="f4")
            lazy.store(output.create_dataset("out", shape, "f4"), num_workers=threads())
    make_durable(target)
    return {"seconds": time.perf_counter() - start}
