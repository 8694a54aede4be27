"""The jobs of programs/analyses.cpp, each on an array in memory, and the reading and writing around them."""

import time
from collections.abc import Callable

import cc3d
import cv2
import h5py
import numba
import numpy as np
from data import Array, Facts, read
from peers.with_python import threads
from scipy import ndimage

Results = dict[str, Array]
F = np.float32


def _anomaly(a: Array, normal: Array, out: Array) -> None:
    for i in numba.prange(a.shape[1]):
        days = np.zeros(12)
        for t in range(len(a)):
            days[t // 30 % 12] += 1
            row, total = a[t, i], normal[t // 30 % 12, i]
            for j in range(len(row)):
                total[j] += row[j]
        for month in range(12):
            normal[month, i] /= max(days[month], 1.0)
        for t in range(len(a)):
            row, usual, result = a[t, i], normal[t // 30 % 12, i], out[t, i]
            for j in range(len(row)):
                result[j] = row[j] - usual[j]


def _statistics(a: Array, mean: Array, stddev: Array, least: Array, most: Array) -> None:
    """One pass, with sums taken about the first day's values. Unlike Slope it does not look for NaN."""
    for i in numba.prange(a.shape[1]):
        first, total, squares, low, high = a[0, i], mean[i], stddev[i], least[i], most[i]
        for t in range(len(a)):
            row = a[t, i]
            for j in range(len(row)):
                step = np.float64(row[j]) - first[j]
                total[j] += step
                squares[j] += step * step
            for j in range(len(row)):
                low[j], high[j] = min(low[j], row[j]), max(high[j], row[j])
        for j in range(len(first)):
            shift = total[j] / len(a)
            total[j], squares[j] = first[j] + shift, np.sqrt(squares[j] / len(a) - shift * shift)


def _swing(height: Array, speed: Array, out: Array) -> None:
    rows, width = height.shape
    for i in numba.prange(rows):
        up, row, down = height[max(i - 1, 0)], height[i], height[min(i + 1, rows - 1)]
        v, result = speed[i], out[i]
        for j in range(width - 2):
            v[j + 1] += F(0.25) * (up[j + 1] + down[j + 1] + row[j] + row[j + 2] - F(4) * row[j + 1])
        for j in (0, width - 1):
            left, right = row[max(j - 1, 0)], row[min(j + 1, width - 1)]
            v[j] += F(0.25) * (up[j] + down[j] + left + right - F(4) * row[j])
        for j in range(width):
            result[j] = row[j] + v[j]


def _soak(a: Array) -> None:
    for i in numba.prange(a.shape[1]):
        water = np.zeros(a.shape[2], F)
        for t in range(len(a)):
            row = a[t, i]
            for j in range(len(row)):
                row[j] = water[j] = min(F(0.9) * water[j] + row[j], F(1000))


anomaly_kernel, statistics_kernel, swing_kernel, soak_kernel = map(
    numba.njit(parallel=True), (_anomaly, _statistics, _swing, _soak)
)


def numba_anomaly(a: Array) -> Results:
    normal = np.zeros((12, *a.shape[1:]))
    anomaly_kernel(a, normal, a)
    return {"normal": normal, "anomaly": a}


def numba_statistics(a: Array) -> Results:
    results = np.zeros(a.shape[1:]), np.zeros(a.shape[1:]), a[0].copy(), a[0].copy()
    statistics_kernel(a, *results)
    return dict(zip(("mean", "stddev", "min", "max"), results))


def numpy_statistics(a: Array) -> Results:
    return {"mean": a.mean(0, "f8"), "stddev": a.std(0, "f8"), "min": a.min(0), "max": a.max(0)}


def numba_waves(height: Array) -> Results:
    speed, spare = np.zeros_like(height), np.empty_like(height)
    for _ in range(100):
        swing_kernel(height, speed, spare)
        height, spare = spare, height
    return {"height": height, "speed": speed}


def numba_soil(a: Array) -> Results:
    soak_kernel(a)
    return {"water": a}


def scipy_regions(a: Array) -> Results:
    return {"regions": ndimage.label(a, np.ones((3, 3)))[0]}


def cc3d_regions(a: Array) -> Results:
    return {"regions": cc3d.connected_components(a, connectivity=8, out_dtype=np.uint32)}


def opencv_maximum(a: Array) -> Results:
    return {"highest": cv2.dilate(a, np.ones((25, 25), "u1"))}


def scipy_maximum(a: Array) -> Results:
    return {"highest": ndimage.maximum_filter(a, 25, mode="nearest")}


def file_to_file(job: str, source: str, target: str) -> Facts:
    """A corner of the input pays for any compilation before the clock starts."""
    cv2.setNumThreads(threads())
    compute: Callable[[Array], Results] = globals()[job]
    with h5py.File(source, "r") as file:
        compute(file["a"][(slice(32),) * file["a"].ndim])
    start = time.perf_counter()
    results = compute(read(source))
    with h5py.File(target, "w") as output:
        output.update(results)
    return {"seconds": time.perf_counter() - start}
