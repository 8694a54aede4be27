"""Whole analyses from file to file, with a warm page cache and no sync. Slope's time includes its start."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
import numpy as np
from data import Array, levels, summary, write
from harness import Bench, Sample, Timing
from peers import whole_jobs


def checked(target: Path, contender: Callable[[], Sample]) -> Sample:
    """Sums up the sizes of the cells of each result, since the cells of an anomaly sum to nothing."""
    sample = contender()
    with h5py.File(target, "r") as file:
        results = [file[name][...] for name in sorted(file) if not file[name].is_scale]
    sample.facts["check"] = [value for result in results for value in summary(np.abs(result))]
    target.unlink()
    return sample


def compare(
    bench: Bench, title: str, cells: Array, works: dict[str, str], jobs: dict[str, str]
) -> list[Timing]:
    """`works` are those of programs/analyses.cpp, and `jobs` those of peers/whole_jobs.py."""
    source, target = write(bench.scratch / "in.h5", a=cells), bench.scratch / "out.h5"
    program = bench.build("analyses")
    contenders: dict[str, Callable[[], Sample]] = {}
    for name, work in works.items():
        contenders[name] = partial(bench.run, program, work, source, target, ranks=1, SLOPE_SYNC=0)
    for name, job in jobs.items():
        contenders[name] = partial(bench.peer, whole_jobs.file_to_file, job, source, target)
    timings = bench.compare(title, {name: partial(checked, target, run) for name, run in contenders.items()})
    return list(timings.values())


def run(bench: Bench) -> None:
    side = 2048 if bench.quick else 8192
    days = partial(levels, 720, side // 16, side // 8)
    sea = partial(levels, side // 2, side)
    analyses: list[tuple[str, str, Callable[[], Array], dict[str, str]]] = [
        ("monthly normals and daily anomalies", "anomaly", days, {"Numba": "numba_anomaly"}),
        (
            "four statistics over time",
            "statistics",
            days,
            {"Numba": "numba_statistics", "NumPy": "numpy_statistics"},
        ),
        ("100 steps of a wave in two fields", "waves", sea, {"Numba": "numba_waves"}),
        ("soil water, a scan over time", "soil", days, {"Numba": "numba_soil"}),
        (
            "labelling connected regions",
            "regions",
            lambda: (levels(2 * side, side, dtype="u1") > 130).view("u1"),
            {"scipy.ndimage.label": "scipy_regions", "cc3d": "cc3d_regions"},
        ),
        (
            "a 25×25 maximum",
            "maximum",
            lambda: np.random.default_rng(0).standard_normal((side, side), "f4"),
            {"OpenCV": "opencv_maximum", "SciPy": "scipy_maximum"},
        ),
    ]
    for title, work, make, jobs in analyses:
        if bench.wants(title):
            slope, *peers = compare(bench, title, make(), {"Slope": work}, jobs)
            best = min(peer.median for peer in peers)
            bench.target("the best peer over Slope", best / slope.median, at_least=1.1)
    if bench.wants(title := "a 5×5 bilateral filter, with exp"):
        works = {"slope::math::exp": "bilateral", "std::exp": "bilateral_std"}
        own, library = compare(bench, title, levels(side, side), works, {})
        bench.target("std::exp over slope::math::exp", library.median / own.median, at_least=4)
