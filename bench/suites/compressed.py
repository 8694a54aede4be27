"""The Laplacian of a gzip + shuffle file, beside h5py, and how it grows with the number of chunks."""

import zlib
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from harness import Bench, Sample
from peers.with_python import numba_in_bands


def make_input(path: Path, shape: tuple[int, int], side: int) -> Path:
    """A smooth field with noise, which shrinks by half. Seven chunks repeat, to save compressing them all."""
    random = np.random.default_rng(0)
    y, x = np.mgrid[:side, :side]
    chunks = []
    for phase in range(7):
        cells = 280 + 10 * np.sin(x / 90 + phase) * np.cos(y / 70) + 0.05 * random.standard_normal(x.shape)
        chunks.append(zlib.compress(cells.astype("f4").view("u1").reshape(-1, 4).T.tobytes(), 4))
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("a", shape, "f4", chunks=(side, side), shuffle=True, compression="gzip")
        for n, (row, column) in enumerate(np.ndindex(shape[0] // side, shape[1] // side)):
            dataset.id.write_direct_chunk((row * side, column * side), chunks[n % len(chunks)])
    return path


def checked(output: Path, contender: Callable[[], Sample]) -> Callable[[], Sample]:
    """Adds a checksum of the result, and removes it, outside the time."""

    def run_once() -> Sample:
        sample = contender()
        with h5py.File(output) as file:
            checksum = 0
            for first in range(0, len(file["out"]), 64):
                checksum = zlib.crc32(file["out"][first : first + 64], checksum)
        sample.facts["check"] = checksum
        output.unlink()
        return sample

    return run_once


def beside_h5py(bench: Bench, program: Path, output: Path) -> None:
    side, chunk = 4096 if bench.quick else 16384, 512
    source = make_input(bench.scratch / "gzip.h5", (side, side), chunk)
    # h5py does not wait for the disk, so the like-for-like run does not either.
    contenders = {
        "Slope, SLOPE_SYNC=0": lambda: bench.run(program, source, output, SLOPE_SYNC=0),
        "Slope": lambda: bench.run(program, source, output),
        "h5py + Numba, in bands": lambda: bench.peer(numba_in_bands, source, output, chunk, False),
        "h5py + Numba, all at once": lambda: bench.peer(numba_in_bands, source, output, side, False),
    }
    timings = bench.compare(
        f"gzip + shuffle: Laplacian of {side} x {side} float32, file to file",
        {name: checked(output, contender) for name, contender in contenders.items()},
    )
    unsynced, synced, *peers = (timing.median for timing in timings.values())
    bench.target("the fastest h5py pipeline over Slope", min(peers) / unsynced, at_least=4)
    bench.target("the same when only Slope waits for the disk", min(peers) / synced)
    source.unlink()


def growth(bench: Bench, program: Path, output: Path) -> None:
    def on(source: Path) -> Sample:
        sample = bench.run(program, source, output, SLOPE_SYNC=0)
        output.unlink()
        return sample

    side = 32 if bench.quick else 64
    few, many = (make_input(bench.scratch / f"{n}.h5", (n * side, 100 * side), side) for n in (50, 500))
    small, large = bench.compare(
        f"chunk count: Laplacian over gzip + shuffle chunks of {side} x {side}",
        {"5,000 chunks": lambda: on(few), "50,000 chunks": lambda: on(many)},
    ).values()
    bench.target("time per chunk, 50,000 over 5,000", large.median / small.median / 10, at_most=1.15)
    bench.target("memory, 50,000 over 5,000", large.peak_mb / small.peak_mb, at_most=1.25)
    few.unlink()
    many.unlink()


def run(bench: Bench) -> None:
    program, output = bench.build("file_to_file"), bench.scratch / "laplacian.h5"
    if bench.wants("gzip + shuffle"):
        beside_h5py(bench, program, output)
    if bench.wants("chunk count"):
        growth(bench, program, output)
