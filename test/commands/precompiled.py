"""`slopec run` takes the precompiled headers and one vector unit only where that changes nothing."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s %S/Inputs/fallback.cpp

import os
import platform
import sys
from pathlib import Path

from harness import call

source = Path(sys.argv[1]).read_text()
spy = Path("spy-c++").resolve()
spy.write_text(f'#!/bin/sh\necho "$@" >> commands\nexec {os.environ["CXX"]} "$@" -O0 -Werror=invalid-pch\n')
spy.chmod(0o755)


def commands_of_run(text, **options):
    Path("commands").write_text("")
    Path("program.cpp").write_text(text)
    options.update(CXX=spy, XDG_CACHE_HOME=Path.cwd() / "cache", SLOPE_REPORT=1)
    done = call("slopec", "run", "program.cpp", **options)
    assert done.stdout == "sum 42\n" and "twice" in done.stderr and "warning" not in done.stderr, done.stderr
    return Path("commands").read_text().splitlines()


precompile, build = commands_of_run("/* A comment\n */" + source)
assert "c++-header" in precompile and "-include" in build
assert "SLOPE_ONLY_UNIT" in build or platform.machine() != "x86_64"
(build,) = commands_of_run(source)
assert "-include" in build

# A precompiled header that is damaged is made again.
(header,) = Path("cache").rglob("*.gch")
header.write_bytes(b"junk")
assert len(commands_of_run(source + "\n")) == 2

(build,) = commands_of_run("#define NDEBUG\n" + source, SLOPE_VECTOR_UNIT="baseline")
assert "-include" not in build and "SLOPE_ONLY_UNIT" not in build
