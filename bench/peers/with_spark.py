"""The Laplacian and the convolution in PySpark. Each task reads a band with its halo and uses NumPy on it,
which is far faster than a record for each cell."""

import os
import sys
import time
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from data import Array, Facts, filters, make_durable, summary
from peers.with_python import laplace_in_blocks, threads

BAND = 256


def convolve(block: Array) -> Array:
    """Eight filters, ReLU and pooling, for a block with a rim of one cell."""
    rows, width = block.shape[0] - 2, block.shape[1] - 2
    near = np.stack([block[1 + i :, 1 + j :][:rows, :width] for i in (0, 1) for j in (0, 1)], -1)
    features = np.maximum(near @ filters().T, 0)
    return np.asarray(features.reshape(rows // 2, 2, width // 2, 2, 8).max((1, 3)))


def save_band(work: str, source: str, folder: str, first: int) -> str:
    with h5py.File(source, "r") as file:
        stop, rows = first + BAND, len(file["a"])
        cells = file["a"][max(first - 1, 0) : stop + 1]
    block = np.pad(cells, ((int(first == 0), int(stop >= rows)), (1, 1)), "edge")
    path = f"{folder}/band{first}.npy"
    np.save(path, convolve(block) if work == "cnn" else laplace_in_blocks(block)[1:-1, 1:-1])
    make_durable(path)
    return path


def file_to_file(work: str, source: str, folder: str) -> Facts:
    """Starting Spark and its workers is not counted."""
    from pyspark import SparkConf, SparkContext

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    options = [("spark.ui.enabled", "false"), ("spark.driver.host", "127.0.0.1")]
    with h5py.File(source, "r") as file:
        bands = range(0, len(file["a"]), BAND)
    with SparkContext(f"local[{threads()}]", "bench", conf=SparkConf().setAll(options)) as spark:
        for _ in range(2):
            start = time.perf_counter()
            parts = (
                spark.parallelize(bands, threads()).map(partial(save_band, work, source, folder)).collect()
            )
            seconds = time.perf_counter() - start
            check = summary(np.concatenate([np.load(part) for part in parts]))
            for part in parts:
                Path(part).unlink()
    return {"seconds": seconds, "check": check}
