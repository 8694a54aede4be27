"""Builds one program of many UDFs, translated and not, and finds out which of them Slope gets wrong."""

import bisect
import os
import re
import resource
import shlex
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from draft import source_of

INPUTS = Path(__file__).resolve().parent
ALL_UNITS = "all"
MOST_BYTES = 3_000_000_000
# A UDF whose result changes at fewer than this percentage of cells would hide most faults.
DULL = 5
SANITIZERS = [
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
    "-fno-sanitize=function",
]
MODES = {
    "full": "both builds have the options of `slopec build`",
    "quick": "the kernels have -O1, and all else -O0",
    "bare": "all has -O0, so the generated code is tried but not what an optimiser makes of it",
    "vet": "tests the generator: Clang's plain build, with sanitizers, stands in for the translation",
}
KERNEL_LEVELS = {"quick": "-O1", "bare": "-O0"}
END_OF_QUICK = ["#ifdef QUICK", "#pragma GCC pop_options", "#pragma clang optimize on", "#endif"]


class Setup(NamedTuple):
    """`unit` is the one vector unit to compile for, or ALL_UNITS. The `mode` is one of MODES."""

    compiler: str
    unit: str
    mode: str


class Failure(NamedTuple):
    """`environment` is that of the run that showed it."""

    kind: str
    message: str
    environment: dict = {}


class Refused(Exception):
    """A build failed. `culprits` maps the UDFs that its messages point at to those messages."""

    def __init__(self, kind, message, culprits):
        self.kind, self.message, self.culprits = kind, message, culprits


def units_of_machine():
    """The widest first."""
    flags = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"avx512": {"avx512bw", "avx512dq", "avx512vl"}, "avx2": {"avx2", "fma", "bmi2"}, "sve": {"sve"}}
    return [unit for unit in needs if needs[unit] <= flags] + ["baseline"]


class Program:
    """The source for `drafts`, which maps numbers to drafts, and which UDF each of its lines belongs to."""

    def __init__(self, path, drafts, ending=()):
        self.path, self.numbers, self.first_lines = path, list(drafts), []
        self.translation, self.executable = path.with_suffix(".slope.cpp"), path.with_suffix("")
        lines = ['#include "rounds.hpp"', ""]
        for number, draft in drafts.items():
            self.first_lines.append(len(lines) + 1)
            lines += [f"namespace udf_{number} {{", *source_of(draft).splitlines(), "}", ""]
        listed = ", ".join(f"udf_{number}::try_udf" for number in drafts)
        self.main_line = len(lines) + 1
        lines.append(f"int main(int argc, char** argv) {{ return try_all(argc, argv, {{{listed}}}); }}")
        path.write_text("\n".join([*lines, *ending, ""]))

    def udf_at(self, line):
        is_inside = self.first_lines[0] <= line < self.main_line
        return self.numbers[bisect.bisect(self.first_lines, line) - 1] if is_inside else None

    def kernels(self):
        """For each kernel of the translation: its first line, its UDF, and its path with the reason."""
        line, found = 1, []
        for text in re.split(r"(?m)^(?=// .*: \w+ path\b)", self.translation.read_text()):
            path = re.match(r"// .*?: (\w+ path\b.*)", text)
            named = re.search(rf"udf_(\d+)::|(?:lambda@|{self.path.name}:)(\d+)", text)
            if path and named:
                found.append((line, int(named[1]) if named[1] else self.udf_at(int(named[2])), path[1]))
            line += text.count("\n")
        return found

    def culprits(self, said, pattern):
        """A message that stands in a header belongs to the last of this program's lines to be mentioned."""
        kernels = self.kernels() if self.translation.exists() else []
        found, number = {}, None
        for line in said.splitlines():
            if place := re.search(rf"\b{self.path.stem}(\.slope)?\.cpp:(\d+)", line):
                earlier = [udf for first, udf, _ in kernels if first <= int(place[2])]
                number = (earlier or [None])[-1] if place[1] else self.udf_at(int(place[2]))
            if (message := re.search(pattern, line)) and number is not None:
                found.setdefault(number, message[1])
        return found


class Trial:
    """Making one does the work. Then `failures` and `paths` go by UDF, and `seconds` by kind of work."""

    def __init__(self, drafts, setup, only_builds=False):
        self.setup, self.failures, self.paths, self.dull, self.seconds = setup, {}, {}, set(), Counter()
        with tempfile.TemporaryDirectory(prefix="slope-udfs-") as folder:
            if only_builds:
                self.built(self.build_translated, Path(folder), drafts)
            else:
                self.try_all(Path(folder), drafts)

    def call(self, work, *command, seconds=600, **environment):
        def limit():
            resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 5))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            if self.setup.mode != "vet":
                resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))

        environment = {**os.environ, "OMP_NUM_THREADS": "1", "ASAN_OPTIONS": "detect_leaks=0", **environment}
        before = sum(os.times()[2:4])
        done = subprocess.run(
            command, env=environment, preexec_fn=limit, capture_output=True, errors="replace"
        )
        self.seconds[work] += sum(os.times()[2:4]) - before
        return done

    def must(self, work, kind, program, *command, **options):
        done = self.call(work, *command, **options)
        # slopec warns of a bug of its own when it has had to take a slower path.
        pattern = r"(?:error: |warning: (?=.*\bbug\b))(.*)"
        first = re.search(pattern, done.stderr)
        if first or done.returncode != 0:
            message = (
                first[1] if first else f"status {done.returncode}: {' '.join(done.stderr.split())[:200]}"
            )
            culprits = program.culprits(done.stderr, pattern)
            # A name that one UDF spoils gives the same message in all those after it.
            for common, count in Counter(culprits.values()).items():
                if count > 3 and kind == "does not compile":
                    for number in [number for number in culprits if culprits[number] == common][1:]:
                        del culprits[number]
            raise Refused(kind, message, culprits)
        return done.stderr

    def compile(self, work, kind, program, source, compiler, *options):
        flags = shlex.split(self.call(work, "slopec", "flags", CXX=compiler).stdout)
        command = [compiler, source, "-o", program.executable, f"-I{INPUTS}", "-w", "-pipe", *flags, *options]
        self.must(work, kind, program, *command)

    def build_reference(self, program):
        level = [] if self.setup.mode == "full" else ["-O0", "-include", "quick.hpp"]
        self.compile("reference", "is invalid", program, program.path, self.setup.compiler, *level)

    def build_sanitized(self, program):
        self.compile("sanitized", "is invalid", program, program.path, clang(), "-O0", *SANITIZERS)

    def build_translated(self, program):
        command = ["slopec", "translate", program.path, "-o", program.translation, "--", f"-I{INPUTS}"]
        said = self.must(
            "slopec", "fails in slopec", program, *command, seconds=20 + len(program.numbers) // 4
        )
        paths = program.culprits(said.replace(", which is slow", ""), r"warning: .*\b(checked path\b.*)")
        for _, number, path in program.kernels():
            if paths.get(number, "vector path") == "vector path":
                paths[number] = path
        unnamed = "scalar path, in the function itself"
        self.paths |= {number: paths.get(number, unnamed) for number in program.numbers}
        compiler, unit, mode = self.setup
        options = [] if unit == ALL_UNITS else [f"-DSLOPE_ONLY_UNIT={unit}"]
        if mode != "full":
            options += [KERNEL_LEVELS[mode], "-include", "quick.hpp"]
        self.compile("translated", "does not compile", program, program.translation, compiler, *options)

    def built(self, build, folder, drafts):
        """Programs that together have all the UDFs that can be built. The others become failures."""
        if not drafts:
            return []
        program = Program(Path(tempfile.mkdtemp(dir=folder)) / "udfs.cpp", drafts, END_OF_QUICK)
        try:
            build(program)
            return [program]
        except Refused as refusal:
            culprits = {program.numbers[0]: refusal.message} if len(drafts) == 1 else refusal.culprits
            self.failures |= {number: Failure(refusal.kind, message) for number, message in culprits.items()}
        rest = [item for item in drafts.items() if item[0] not in culprits]
        groups = [rest] if culprits else [rest[: len(rest) // 2], rest[len(rest) // 2 :]]
        return [program for group in groups for program in self.built(build, folder, dict(group))]

    def run(self, program, environment):
        """Maps each UDF to the fields of its line. One that ends the program gets an error per round."""
        lines = []
        while len(lines) < len(program.numbers):
            done = self.call("runs", program.executable, str(len(lines)), **environment)
            lines += [line.split("\t") for line in done.stdout.splitlines()]
            if len(lines) < len(program.numbers):
                words = " ".join(done.stderr.split())[:300]
                lines.append(["0"] + [f"error: the program ends with status {done.returncode} {words}"] * 4)
        return dict(zip(program.numbers, lines))

    def environments(self):
        if self.setup.mode == "vet":
            return [{}]
        units = units_of_machine() if self.setup.unit == ALL_UNITS else [self.setup.unit]
        unchecked = [{"SLOPE_CHECK": "0", "SLOPE_VECTOR_UNIT": unit} for unit in units]
        # The check must raise no false alarm.
        return unchecked + [{"SLOPE_CHECK": "all", "SLOPE_CHUNK": "4,100"}]

    def try_all(self, folder, drafts):
        wanted = {}
        for program in self.built(self.build_reference, folder, drafts):
            for number, (changes, *rounds) in self.run(program, {}).items():
                if errors := [outcome for outcome in rounds if outcome.startswith("error")]:
                    self.failures[number] = Failure("is invalid", errors[0])
                    continue
                wanted[number] = rounds
                self.dull |= {number} if int(changes) < DULL else set()
        build = self.build_sanitized if self.setup.mode == "vet" else self.build_translated
        for program in self.built(build, folder, {number: drafts[number] for number in wanted}):
            for environment in self.environments():
                for number, (_, *rounds) in self.run(program, environment).items():
                    self.compare(number, rounds, wanted[number], environment)

    def compare(self, number, rounds, wanted, environment):
        wrong = [n for n in range(len(wanted)) if rounds[n] != wanted[n]]
        if wrong and rounds[wrong[0]].startswith("error"):
            self.failures.setdefault(number, Failure("fails when run", rounds[wrong[0]], environment))
        elif wrong:
            self.failures.setdefault(number, Failure("differs", f"in the rounds {wrong}", environment))


def clang():
    return os.environ.get("CLANGXX", "clang++-19")
