"""A valid program builds although generated code, or slopec, fails; an invalid one gets its own errors."""

# RUN: rm -rf %t && mkdir %t && cd %t && cp %S/Inputs/fallback.cpp . && %python %s %cmake %build

import os
import sys
from pathlib import Path

from harness import call

cmake, build = sys.argv[1:]
real = os.environ["CXX"]

# Unoptimised, to save time.
fake = Path("fake-c++").resolve()
fake.write_text(
    f"""#!/bin/sh
for word; do
  case $word in *.slope.cpp) if grep -q add_kernel "$word"; then echo "error: REFUSED" >&2; exit 1; fi; esac
done
exec {real} "$@" -O0
"""
)
fake.chmod(0o755)


def fell_back(done, program="./program"):
    said = done.stdout + done.stderr
    assert said.count("warning") == 1 and "bug" in said and "fallback.cpp" in said, said
    assert "REFUSED" not in said and "error" not in said, said
    assert (call(program) if program else done).stdout == "sum 42\n"


BUILD = ["slopec", "build", "fallback.cpp", "-o", "program", "--"]
assert "REFUSED" in call(*BUILD, CXX=fake, status=1).stderr
assert "ended with status" in call(*BUILD, "-DCRASH", status=1).stderr
del os.environ["SLOPE_NO_FALLBACK"]

fell_back(call(*BUILD, "-DCRASH", CXX=fake))
Path("program").unlink()
fell_back(call(*BUILD, CXX=fake))
for _ in "built", "not kept":
    fell_back(call("slopec", "run", "fallback.cpp", CXX=fake, XDG_CACHE_HOME=Path.cwd() / "cache"), None)

said = call(*BUILD, "-DUNDEFINED", "-O0", status=1).stderr
assert said.count("undefined reference") == 1 and "bug" not in said, said
said = call(*BUILD, "-DIMPURE", status=1).stderr
assert "error:" in said and "calls" in said and "bug" not in said, said

call(cmake, "--install", build, "--prefix", "the prefix")
Path("CMakeLists.txt").write_text(
    """cmake_minimum_required(VERSION 3.21)
project(Fallback CXX)
find_package(Slope REQUIRED)
slope_add_executable(program fallback.cpp)
set_target_properties(program PROPERTIES CXX_COMPILER_LAUNCHER "env;LAUNCHED=1")
target_compile_definitions(program PRIVATE ${MACRO})
"""
)
for folder, generator in ("ninja", "Ninja"), ("make", "Unix Makefiles"):
    prefix = f"-DCMAKE_PREFIX_PATH={Path.cwd()}/the prefix"
    call(cmake, "-S", ".", "-B", folder, "-G", generator, prefix, CXX=fake)
    fell_back(call(cmake, "--build", folder), f"{folder}/program")
    assert "warning" not in call(cmake, "--build", folder).stdout
assert "env LAUNCHED=1" in call("ninja", "-C", "ninja", "-t", "commands").stdout
call(cmake, "-S", ".", "-B", "ninja", "-DMACRO=CRASH")
fell_back(call(cmake, "--build", "ninja"), "ninja/program")
