"""A model, not a measurement: one cached heat step on up to 16,384 ranks of one thread.

The shares are the planner's own. The costs are measured on 2 ranks that talk by TCP on loopback. The model
takes the slowest rank, overlaps nothing, and charges the whole fixed cost of a step on 2 ranks for each
doubling. It knows nothing of a congested network, of jitter, or of a shared file system.
"""

import math
from statistics import median

from harness import BENCH, Bench

OVER_TCP = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}
WEAK_SIDE, STRONG_SIDE = 16384, 1 << 19


def run(bench: Bench) -> None:
    if not bench.wants(title := "a model of scaling"):
        return
    program = bench.build("scaling", "--", f"-I{BENCH.parent}/runtime")
    costs = {
        name: median(times)
        for name, times in bench.run(program, "costs", ranks=2, OMP_NUM_THREADS=1, **OVER_TCP).facts.items()
    }
    per_cell, per_message = (costs["large"] - costs["tiny"]) / (8192**2 / 2), costs["empty"] / 2
    per_byte = (costs["megabyte"] - costs["empty"]) / 2 / 2**20

    def seconds(side: int, ranks: int) -> float:
        worst = bench.run(program, "plan", side, ranks).facts
        exchange = 2 * worst["neighbours"] * per_message + 4 * worst["halo"] * per_byte
        return float(worst["cells"] * per_cell + exchange + math.log2(ranks) * costs["tiny"])

    print(
        f"\n{title}, from {per_cell * 1e9:.2f} ns a cell, {per_message * 1e6:.0f} µs a message, "
        f"{1e-9 / per_byte:.1f} GB/s and {costs['tiny'] * 1e6:.0f} µs a step"
    )
    print("  ranks    weak: 1 GiB each      strong: 1 TiB in all")
    for ranks in (1, 16, 256, 1000, 4096, 16384):
        weak, strong = seconds(round(WEAK_SIDE * ranks**0.5), ranks), seconds(STRONG_SIDE, ranks)
        weak_ideal, strong_ideal = WEAK_SIDE**2 * per_cell, STRONG_SIDE**2 * per_cell / ranks
        columns = (
            f"{t:12.4f} s {ideal / t:6.1%}" for t, ideal in ((weak, weak_ideal), (strong, strong_ideal))
        )
        print(f"  {ranks:5}", *columns)
