# RUN: %python %s %t %source/scripts/check_folders.py
"""The check of the order of folders refuses each kind of breach, and nothing else."""

import shutil
import subprocess
import sys
from pathlib import Path

root, script = Path(sys.argv[1]), sys.argv[2]
LISTING = "```text\ncodegen/\nruntime/  x\n  core/  x\n  ops/\n    early/\n    late/\n```\n"


def check(file, line):
    shutil.rmtree(root, ignore_errors=True)
    files = {f"{f}/a.hpp": "" for f in ("codegen", "runtime/core", "runtime/ops/early", "runtime/ops/late")}
    for name, text in (files | {"docs/architecture.md": LISTING, file: line}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    done = subprocess.run([sys.executable, script, root], capture_output=True, text=True)
    assert done.returncode == bool(done.stderr)
    return done.stderr


assert check("runtime/ops/late/b.cpp", '#include "ops/early/a.hpp"\n#include "core/a.hpp"') == ""
for file, line, words in [
    ("runtime/ops/early/b.cpp", '#include "ops/late/a.hpp"', "late comes after runtime/ops/early"),
    ("runtime/core/b.cpp", '#include "ops/early/a.hpp"', "comes after runtime/core"),
    ("runtime/core/b.cpp", '#include "codegen/a.hpp"', "share no code"),
    ("runtime/ops/new/b.cpp", "", "not listed"),
    ("docs/architecture.md", LISTING.replace("  ops/", "  gone/\n  ops/"), "gone, which is not there"),
    ("runtime/core/b.cpp", "void f(hid_t file);", "HDF5 belongs"),
    ("runtime/core/b.cpp", "#include <mpi.h>", "MPI belongs"),
    ("codegen/b.cpp", "#include <clang/AST/Decl.h>", "Clang belongs"),
]:
    assert words in check(file, line), words
