"""Parallel Numba kernels. The edges are peeled off, so that the inner loops vectorise."""

from collections.abc import Callable

import numba
import numpy as np
from data import Array


def _laplace2(a: Array, out: Array) -> Array:
    rows, width = a.shape
    for i in numba.prange(rows):
        up, row, down, result = a[max(i - 1, 0)], a[i], a[min(i + 1, rows - 1)], out[i]
        for j in range(width - 2):
            result[j + 1] = numba.float32(4) * row[j + 1] - (up[j + 1] + down[j + 1] + row[j] + row[j + 2])
        for j in (0, width - 1):
            result[j] = 4 * row[j] - (up[j] + down[j] + row[max(j - 1, 0)] + row[min(j + 1, width - 1)])
    return out


def _laplace3(a: Array, out: Array) -> Array:
    planes, rows, width = a.shape
    for k in numba.prange(planes):
        for i in range(rows):
            front, back, row, result = a[max(k - 1, 0), i], a[min(k + 1, planes - 1), i], a[k, i], out[k, i]
            up, down = a[k, max(i - 1, 0)], a[k, min(i + 1, rows - 1)]
            for j in range(width - 2):
                around = front[j + 1] + back[j + 1] + up[j + 1] + down[j + 1] + row[j] + row[j + 2]
                result[j + 1] = numba.float32(6) * row[j + 1] - around
            for j in (0, width - 1):
                beside = row[max(j - 1, 0)] + row[min(j + 1, width - 1)]
                result[j] = 6 * row[j] - (front[j] + back[j] + up[j] + down[j] + beside)
    return out


def _slope_x(a: Array, out: Array) -> Array:
    for k in numba.prange(a.shape[0]):
        for i in range(a.shape[1]):
            row, result = a[k, i], out[k, i]
            for j in range(len(row) - 2):
                result[j + 1] = (row[j + 2] - row[j]) * numba.float32(0.5)
            result[0], result[-1] = (row[1] - row[0]) / 2, (row[-1] - row[-2]) / 2
    return out


def _interpolate(f: Array, z: Array, y: Array, x: Array, out: Array) -> Array:
    """The particles lie inside, so that unlike Slope it needs no edge rule."""
    for n in numba.prange(len(x)):
        k, j, i = numba.uint32(z[n]), numba.uint32(y[n]), numba.uint32(x[n])
        r, q, p = z[n] - numba.float32(k), y[n] - numba.float32(j), x[n] - numba.float32(i)
        a = f[k, j, i] + p * (f[k, j, i + 1] - f[k, j, i])
        b = f[k, j + 1, i] + p * (f[k, j + 1, i + 1] - f[k, j + 1, i])
        c = f[k + 1, j, i] + p * (f[k + 1, j, i + 1] - f[k + 1, j, i])
        d = f[k + 1, j + 1, i] + p * (f[k + 1, j + 1, i + 1] - f[k + 1, j + 1, i])
        near, far = a + q * (b - a), c + q * (d - c)
        out[n] = near + r * (far - near)
    return out


laplace2, laplace3, slope_x, interpolate = map(
    numba.njit(parallel=True), (_laplace2, _laplace3, _slope_x, _interpolate)
)


def warm_laplace(axes: int) -> Callable[[Array, Array], Array]:
    """Compiled already."""
    kernel: Callable[[Array, Array], Array] = laplace2 if axes == 2 else laplace3
    kernel(np.zeros((3,) * axes, "f4"), np.zeros((3,) * axes, "f4"))
    return kernel
