"""g++ and clang both report every `omp simd` loop of the generated code as vectorised."""

# RUN: %python %s %S/Inputs/kinds.cpp %t.cpp %clangxx

import platform
import re
import shlex
import sys
from pathlib import Path

from harness import call

source, translated, clang = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
call("slopec", "translate", source, "-o", translated)
# Without its #line directives, the compilers' reports tell the loops apart.
lines = [line for line in translated.read_text().splitlines() if not line.startswith("#line")]
translated.write_text("\n".join(lines) + "\n")
loops = [number for number, line in enumerate(lines, 1) if line.startswith("#pragma omp simd")]
# A loop that only fills or copies a strip becomes memset or memcpy.
loops = [
    loop
    for loop in loops
    if not re.fullmatch(r" *\w+\[j[ \w-]*\] = (0|0\.0f?|\w+\[j[ \w-]*\]);", lines[loop + 1])
]
assert len(loops) > 15
flags = [
    flag
    for flag in shlex.split(call("slopec", "flags").stdout)
    if flag.startswith(("-std", "-O", "-f", "-I"))
]
wide = platform.machine() == "x86_64"

for compiler, option, pattern in [
    ("g++", "-fopt-info-vec-optimized", r":(\d+):\d+: optimized: loop vectorized using (\d+) byte"),
    (clang, "-Rpass=loop-vectorize", r":(\d+):\d+: remark: vectorized loop \(vectorization width: (\d+)"),
]:
    report = call(compiler, *flags, option, "-Wall", "-Wextra", "-c", translated, "-o", "/dev/null").stderr
    assert "warning" not in report, report
    widths = {}
    for line, width in re.findall(re.escape(translated.name) + pattern, report):
        loop = max((start for start in loops if start <= int(line)), default=0)
        widths.setdefault(loop, set()).add(int(width))
    missed = [lines[loop : loop + 3] for loop in loops if loop not in widths]
    assert not missed, f"{compiler} did not vectorise {missed}"
    # One binary holds a copy for each vector unit.
    assert not wide or compiler == clang or widths[loops[0]] >= {16, 32, 64}, widths[loops[0]]
