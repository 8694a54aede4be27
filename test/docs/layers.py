"""Each folder includes only those that docs/architecture.md lists before it."""

# RUN: %python %s %source

import re
import sys
from pathlib import Path

root = Path(sys.argv[1])
tree = (root / "docs/architecture.md").read_text().split("```")[1]

# A folder comes after those inside it.
order, parents = [], []
for indent, name in re.findall(r"^( *)(\w+)/ ", tree, re.MULTILINE):
    parents[len(indent) // 2 :] = [name]
    folder = root.joinpath(*parents)
    order.insert(order.index(folder.parent) if indent else len(order), folder)
assert len(order) > 20 and all(folder.is_dir() for folder in order), order


def place(path):
    return next(n for n, folder in enumerate(order) if path.is_relative_to(folder))


for source in (path for top in order if top.parent == root for path in top.rglob("*.[ch]pp")):
    for name in re.findall(r'#include "(\w+/.*)"', source.read_text()):
        header = next(base / name for base in (*source.parents, root / "runtime") if (base / name).exists())
        assert place(header) <= place(source), f"{source} includes {name}"
