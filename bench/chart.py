"""chart.py PICTURE RESULTS.json...: draws the fastest peer's time over Slope's, from what --json wrote."""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

PEERS = ("Halide", "h5py", "Dask", "xarray", "TensorFlow", "Devito", "OpenCV", "SciPy", "Numba", "PySpark")


def main(picture: str, *results: str) -> None:
    bars = {}
    for record in (record for path in results for record in json.loads(Path(path).read_text())):
        times = {name: row["seconds"] for name, row in record["contenders"].items()}
        if "Slope" in times and (peers := [name for name in times if name.startswith(PEERS)]):
            fastest = min(peers, key=times.__getitem__)
            bars[record["work"]] = (times[fastest] / times["Slope"], fastest)
    figure = Figure(figsize=(9, 0.27 * len(bars) + 0.8), layout="constrained")
    axes = figure.subplots()
    for row, (ratio, peer) in enumerate(bars.values()):
        axes.barh(row, ratio - 1, left=1, color="#2a7ab0" if ratio >= 1 else "#c8553d")
        axes.text(max(ratio, 1) * 1.03, row, f"{ratio:.2f}× {peer}", va="center", fontsize=8)
    ratios = [ratio for ratio, _ in bars.values()]
    axes.set(xscale="log", xlim=(min(*ratios, 1) * 0.9, max(ratios) * 2.6), ylim=(len(bars) - 0.4, -0.6))
    axes.set_xlabel("the fastest peer's time over Slope's")
    axes.set_yticks(range(len(bars)), list(bars), fontsize=9)
    axes.set_xticks([1, 2, 4, 8], ["1×", "2×", "4×", "8×"])
    axes.set_xticks([], minor=True)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])
