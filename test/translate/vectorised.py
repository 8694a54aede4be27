"""Each kernel computes in the registers of each vector unit, with the host's own vectorisers switched off."""

# RUN: %python %s %S/Inputs/kinds.cpp %t.cpp %clangxx

import platform
import re
import shlex
import sys
from pathlib import Path

from harness import call

source, translated, clang = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
call("slopec", "translate", source, "-o", translated)
kernels = set(re.findall(r"SLOPE_WIDEST\((\w+)\)", translated.read_text()))
assert len(kernels) >= 10, kernels
flags = [
    flag
    for flag in shlex.split(call("slopec", "flags").stdout)
    if flag.startswith(("-std", "-O", "-f", "-I"))
]
if platform.machine() == "x86_64":
    registers = {"baseline": "%xmm", "avx2": "%ymm", "avx512": "%zmm"}
    packed = r"v?(p(add|sub|mul|min|max|cmp)\w+|(add|sub|mul|div|min|max|sqrt)p[sd])\s.*"
    single = r"v?(add|sub|mul|div|min|max|sqrt)s[sd]\s"
else:
    registers = {"baseline": r"\bv\d+\."}
    packed = r"[fsu]?(add|sub|mul|div|min|max|sqrt|cm\w+)\s.*"
    single = r"f(add|sub|mul|div|min|max|sqrt)\s+[sd]\d"

switches = {"g++": ["-fno-tree-vectorize"], clang: ["-fno-vectorize", "-fno-slp-vectorize"]}
for compiler, options in switches.items():
    done = call(compiler, *flags, *options, "-Wall", "-Wextra", "-S", translated, "-o", "-")
    assert "warning" not in done.stderr, done.stderr
    functions = dict(re.findall(r"(?ms)^(_Z\w+):(.*?)\.cfi_endproc", done.stdout))
    for unit, register in registers.items():
        for kernel in kernels:
            (code,) = [functions[name] for name in functions if re.search(rf"{unit}\w*\d{kernel}ERK", name)]
            assert re.search(r"\s" + packed + register, code), f"{compiler}: no vectors in {unit}::{kernel}"
            assert not re.search(r"\s" + single, code), f"{compiler}: single cells in {unit}::{kernel}"
