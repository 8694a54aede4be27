"""Runs contenders in turn, checks that they agree, and prints their times beside each other."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

BENCH = Path(__file__).resolve().parent
BIN = Path(os.environ.get("SLOPE_BIN", BENCH.parent / "build" / "bin"))
THREAD_VARIABLES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "HL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass
class Sample:
    """One process: its times, its peak memory, and whatever else it reported."""

    seconds: list[float]
    peak_mb: float
    facts: dict[str, Any]


@dataclass
class Timing:
    """All samples of one contender."""

    samples: list[Sample] = field(default_factory=list)

    @property
    def times(self) -> list[float]:
        return sorted(seconds for sample in self.samples for seconds in sample.seconds)

    @property
    def median(self) -> float:
        return statistics.median(self.times)

    @property
    def spread(self) -> float:
        """The middle half of the times, as a part of the median."""
        times = self.times
        return (times[(3 * len(times)) // 4] - times[len(times) // 4]) / self.median

    @property
    def peak_mb(self) -> float:
        return max(sample.peak_mb for sample in self.samples)

    def fact(self, name: str) -> Any:
        return self.samples[-1].facts[name]


def repeat(work: Callable[[], object], times: int = 3, warm: bool = True) -> list[float]:
    """Times a function. A first call that is not counted pays for any compilation."""
    seconds = []
    for _ in range(times + warm):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return seconds[warm:]


def agree(a: Any, b: Any) -> bool:
    """Equal, except that a list of floats may differ as another order of additions would make it."""
    if isinstance(a, list) and all(isinstance(value, float) for value in a + b):
        return len(a) == len(b) and all(math.isclose(x, y, rel_tol=1e-5, abs_tol=1e-3) for x, y in zip(a, b))
    return bool(a == b)


@dataclass
class Bench:
    quick: bool
    threads: int
    rounds: int
    scratch: Path
    only: str = ""
    records: list[dict[str, Any]] = field(default_factory=list)

    def wants(self, work: str) -> bool:
        """Whether --only lets this work run."""
        return self.only.lower() in work.lower()

    def build(self, program: str, *options: str) -> Path:
        """Builds bench/programs/PROGRAM.cpp with these options of `slopec build`, if it is out of date."""
        source = BENCH / "programs" / f"{program}.cpp"
        name = "".join(letter if letter.isalnum() else "_" for letter in program + "".join(options))
        executable = BIN.parent / "bench" / name
        executable.parent.mkdir(exist_ok=True)
        inputs = [
            source,
            BIN / "slopec",
            *source.parent.glob("*.hpp"),
            *BENCH.parent.glob("runtime/include/**/*.hpp"),
            *BENCH.parent.glob("extensions/*/include/**/*.hpp"),
        ]
        if not executable.exists() or executable.stat().st_mtime < max(
            path.stat().st_mtime for path in inputs
        ):
            subprocess.run([BIN / "slopec", "build", source, "-o", executable, *options], check=True)
        return executable

    def run(self, *command: object, ranks: int = 1, **env: object) -> Sample:
        """Times a process. If its last line is a JSON object, "seconds" in that replaces the wall time."""
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", ranks]
        variables: dict[str, object] = {
            **dict.fromkeys(THREAD_VARIABLES, max(self.threads // ranks, 1)),
            **env,
        }
        environment = {**os.environ, "PYTHONPATH": str(BENCH), **{k: str(v) for k, v in variables.items()}}
        # A child of this process would start with this process's peak; one of GNU time's does not.
        with tempfile.NamedTemporaryFile("r") as peak:
            words = [str(word) for word in (*(launcher if ranks > 1 else []), *command)]
            start = time.perf_counter()
            done = subprocess.run(
                ["/usr/bin/time", "-f", "%M", "-o", peak.name, *words],
                env=environment,
                capture_output=True,
                text=True,
            )
            wall = time.perf_counter() - start
            if done.returncode != 0:
                raise RuntimeError(f"{' '.join(words)} failed:\n{done.stderr[-3000:]}")
            peak_mb = int(peak.read().split()[-1]) / 1024
        last = done.stdout.strip().rpartition("\n")[2]
        facts = json.loads(last) if last.startswith("{") else {}
        seconds = facts.get("seconds", wall)
        return Sample(seconds if isinstance(seconds, list) else [seconds], peak_mb, facts)

    def peer(self, function: Callable[..., dict[str, Any]], *arguments: object, **env: object) -> Sample:
        """Calls a module's function in an interpreter of its own. Paths arrive there as strings."""
        call = (
            f"import json, sys, {function.__module__} as module\n"
            f"print(json.dumps(module.{function.__name__}(*json.loads(sys.argv[1]))))"
        )
        return self.run(sys.executable, "-c", call, json.dumps(arguments, default=str), ranks=1, **env)

    def compare(
        self, work: str, contenders: dict[str, Callable[[], Sample]], rounds: int = 0
    ) -> dict[str, Timing]:
        """Runs each in turn, several times. The first is Slope. Every "check" that they report must agree."""
        timings = {name: Timing() for name in contenders}
        for _ in range(rounds or self.rounds):
            for name, contender in contenders.items():
                timings[name].samples.append(contender())
        checks = {name: t.fact("check") for name, t in timings.items() if "check" in t.samples[-1].facts}
        if not all(agree(check, next(iter(checks.values()))) for check in checks.values()):
            raise RuntimeError(f"the contenders for '{work}' disagree: {checks}")

        first = next(iter(timings.values())).median
        print(f"\n{work}")
        for name, t in timings.items():
            seconds = f"{t.median:9.4f} s  ±{50 * t.spread:3.0f}%"
            print(f"  {name:32} {seconds}  {t.peak_mb:7.0f} MB  {t.median / first:8.2f}×")
        rows = {
            name: {"seconds": t.median, "spread": t.spread, "peak_mb": t.peak_mb}
            for name, t in timings.items()
        }
        self.records.append({"work": work, "contenders": rows, "targets": []})
        return timings

    def target(
        self, what: str, value: float, at_least: float | None = None, at_most: float | None = None
    ) -> None:
        """Prints a figure of the last comparison, and whether it meets its target, if it has one."""
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        goal = (
            f"at least {at_least:g}"
            if at_least is not None
            else f"at most {at_most:g}" if at_most is not None else ""
        )
        print(
            f"  {what}: {value:.3g}" + (f" ({goal}: {'met' if met else 'MISSED'})" if goal else ""),
            flush=True,
        )
        if not self.records:
            self.records.append({"work": "", "contenders": {}, "targets": []})
        self.records[-1]["targets"].append({"what": what, "value": value, "goal": goal, "met": met})
