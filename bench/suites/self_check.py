"""What the default SLOPE_CHECK costs. That is far less than times vary, so it is counted in a profile."""

import re
import subprocess
from pathlib import Path

from data import levels, write
from harness import Bench

CHECKING = re.compile(r"detail::(check_single|check_fused|sweep_and_check|parts_to_check|Sampler::)")

# Each has a program, its work, and the turns that make that last some seconds.
WORKS = {
    "a five-point stencil": ("stencils", "laplace2", 200),
    "a fused chain": ("stencils", "edges", 80),
    "iterate": ("stencils", "heat2", 2),
    "a 3×3 median": ("stencils", "median3", 80),
    "a sweep": ("engine", "sweep", 1),
}


def stacks(bench: Bench, *command: object) -> list[list[str]]:
    """The call stack, innermost function first, after each 0.5 ms of processor time."""
    profile = bench.scratch / "perf.data"
    record = "perf record --no-buildid-cache -e cpu-clock -F 2000 -m 8M --call-graph dwarf,16384 -o".split()
    bench.run(*record, profile, *command)
    script = ["perf", "script", "--no-inline", "-F", "ip,sym,dso", "-i", str(profile)]
    return [stack.strip().splitlines() for stack in subprocess.check_output(script, text=True).split("\n\n")]


def cost(bench: Bench, title: str, program: Path, work: str, source: Path, turns: int) -> None:
    """Only the program's own code counts as work, and not the runtime or start-up, so this errs high."""
    checking = working = 0
    for _ in range(bench.rounds):
        command = "env", "SLOPE_CHECK=1", f"BENCH_TURNS={turns}", program, work, source
        for stack in filter(None, stacks(bench, *command)):
            if any(map(CHECKING.search, stack)):
                checking += 1
            elif stack[0].endswith(f"({program.resolve()})"):
                working += 1
    print(f"\n{title}\n  {checking} samples in the check, {working} in the program's own code")
    bench.records.append({"work": title, "contenders": {}, "targets": []})
    bench.target("per cent", 100 * checking / working, at_most=1)


def run(bench: Bench) -> None:
    side = 4096 if bench.quick else 8192
    source = write(bench.scratch / "in.h5", a=levels(side, side, dtype="u1"))
    for name, (program, work, turns) in WORKS.items():
        if bench.wants(title := f"the self-check of {name}"):
            cost(bench, title, bench.build(program), work, source, turns)
