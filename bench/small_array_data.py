"""The two workloads of the Henosis paper, generated: cut-outs of a sky survey, and the vortices of a jet."""

from pathlib import Path

import h5py
import numpy as np

Queries = list[list[str]]

IMAGES, CUTOUT = 11_889, (21, 21)
BANDS = ["difference", "mask", "reference", "science", "variance"]
VORTICES, SNAPSHOTS, VORTEX = 164_599, 2040, (42, 50)
# As in the paper, a space-time query is a grid cell of 40 x 40 with a margin of 3. The domain and the
# duration are chosen to give its sizes: about 20 vortices for such a query, and 80 for a snapshot.
DOMAIN, CELL, MARGIN, DURATION = (240, 160), 40, 3, 5


def cutout_queries() -> Queries:
    """Each image is classified by itself, from its five arrays."""
    return [[f"image{n:05}/{band}" for band in BANDS] for n in range(IMAGES)]


class Jet:
    """Vortices that drift downstream, and are replaced at the inlet when they leave."""

    def __init__(self, snapshots: int) -> None:
        random = np.random.default_rng(1)
        number = np.arange(VORTICES * snapshots // SNAPSHOTS)
        self.time = number * SNAPSHOTS // VORTICES
        track = number - np.searchsorted(self.time, self.time)
        tracks = track.max() + 1
        travelled = (
            random.uniform(0, DOMAIN[0], tracks)[track] + random.uniform(0.3, 1, tracks)[track] * self.time
        )
        self.x = travelled % DOMAIN[0]
        self.y = random.uniform(0, DOMAIN[1], (tracks, SNAPSHOTS))[
            track, (travelled // DOMAIN[0]).astype(int)
        ]
        self.names = np.array([f"t{t:04}/v{v:02}" for t, v in zip(self.time, track)])

    def queries(self, count: int, share_of_time_queries: float, seed: int) -> Queries:
        random = np.random.default_rng(seed)
        found: Queries = []
        while len(found) < count:
            by_time = random.random() < share_of_time_queries
            start = random.integers(self.time[-1] + 1 - DURATION)
            near = slice(*np.searchsorted(self.time, [start, start + (1 if by_time else DURATION)]))
            x, y = ((random.integers(extent // CELL) + 0.5) * CELL for extent in DOMAIN)
            inside = np.maximum(abs(self.x[near] - x), abs(self.y[near] - y)) <= CELL / 2 + MARGIN
            if names := self.names[near][inside | by_time].tolist():
                found.append(names)
        return found


def write_arrays(path: Path, names: list[str], shape: tuple[int, int]) -> None:
    """One contiguous float32 dataset for each name, in one file."""
    random = np.random.default_rng(2)
    space, parents = h5py.h5s.create_simple(shape), h5py.h5p.create(h5py.h5p.LINK_CREATE)
    parents.set_create_intermediate_group(True)
    with h5py.File(path, "w") as file:
        for name in names:
            dataset = h5py.h5d.create(file.id, name.encode(), h5py.h5t.IEEE_F32LE, space, lcpl=parents)
            dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, random.random(shape, "f4"), h5py.h5t.IEEE_F32LE)


def write_queries(path: Path, queries: Queries) -> Path:
    path.write_text("".join(" ".join(names) + "\n" for names in queries))
    return path


def write_trace(path: Path, source: Path, queries: Queries) -> Path:
    """What `slope exec --trace` would log if each query were a process."""
    with path.open("w") as log:
        log.write("slope-trace 1\n")
        for number, names in enumerate(queries):
            log.write(f"process bench {number} 0\nfile {source.resolve()}\n")
            log.writelines(f"read /{name}\n" for name in names)
    return path
