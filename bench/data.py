"""Makes the inputs of the stencil benchmarks, and sums up results so that contenders can be compared."""

import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Facts = dict[str, Any]


def levels(*shape: int, seed: int = 0, dtype: str = "f4") -> Array:
    """Whole numbers from 1 to 199, on which most stencils are exact whatever the order of their sums."""
    return np.random.default_rng(seed).integers(1, 200, shape, dtype="u1").astype(dtype)


def filters() -> Array:
    """Eight filters of 2×2 weights, as in programs/convolution.hpp."""
    return ((np.arange(32) * 7 % 11 - 5) / 4).astype("f4").reshape(8, 4)


def write(path: Path, options: Facts | None = None, **arrays: Array) -> Path:
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, **(options or {}))
    make_durable(path)
    return path


def read(path: str | Path, name: str = "a") -> Array:
    with h5py.File(path, "r") as file:
        return np.asarray(file[name][...])


def make_durable(path: str | Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    os.fsync(descriptor)
    os.close(descriptor)


def summary(result: Array) -> list[float]:
    """The sum of all cells, and of those at two of the edges, and the extremes."""
    sums = [part.sum(dtype="f8") for part in (result, result[:3], result[..., -3:])]
    return [float(value) for value in (*sums, result.min(), result.max())]
