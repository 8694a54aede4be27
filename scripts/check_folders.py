#!/usr/bin/python3
"""Checks that each folder includes only those above it, and that libraries stay in their folders.

The order is that of the first listing in docs/architecture.md. Usage: check_folders.py [ROOT]
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

Folder = tuple[str, ...]

# What a library's headers and types look like, and the only places that may have them.
LIBRARIES = {
    "Clang": (r"#include [<\"](clang|llvm)/", ("frontend/",)),
    "MPI": (r"#include <(mpi\.h|slope/mpi\.hpp)>", ("runtime/comm/", "runtime/include/slope/mpi.hpp")),
    "HDF5": (
        r"#include [<\"](hdf5|H5|formats/hdf5/)|\bhid_t\b",
        ("runtime/formats/hdf5/", "extensions/pack/"),
    ),
}
COMPILER = ("codegen", "frontend")
INTERFACES = ("runtime/formats", "extensions/")


def listed_folders(root: Path) -> list[Folder]:
    listing = (root / "docs/architecture.md").read_text().split("```text\n")[1].split("```")[0]
    folders: list[Folder] = [()]
    for indent, name in re.findall(r"^( *)(\w+)/", listing, re.MULTILINE):
        folders.append(folders[-1][: len(indent) // 2] + (name,))
    return folders


def listed_part(folder: Folder, folders: list[Folder]) -> Folder:
    return folder if folder in folders else listed_part(folder[:-1], folders)


def resolve(root: Path, name: str) -> PurePosixPath | None:
    """The project's file that an include stands for."""
    for base in *(root / top for top in ("", "runtime", "extensions", "tools")), *root.glob("*/*/include"):
        if (base / name).is_file():
            return PurePosixPath((base / name).resolve().relative_to(root))
    return None


def objection(ours: Folder, theirs: Folder, folders: list[Folder]) -> str:
    if "tools" not in (ours[0], theirs[0]) and (ours[0] in COMPILER) != (theirs[0] in COMPILER):
        return "the compiler and the runtime share no code"
    # A folder's own files come after its subfolders, unless they are there for those to use.
    is_outward = ours[: len(theirs)] == theirs
    if theirs[: len(ours)] == ours or (is_outward and "/".join(theirs).startswith(INTERFACES)):
        return ""
    if is_outward or folders.index(theirs) > folders.index(ours):
        return f"{'/'.join(theirs)} comes after {'/'.join(ours)} in docs/architecture.md"
    return ""


def problems_of(root: Path, path: PurePosixPath, folders: list[Folder]) -> Iterator[str]:
    ours = listed_part(path.parent.parts, folders)
    if ours != path.parent.parts and any(folder[:-1] == ours for folder in folders):
        yield f"{path}: its folder is not listed in docs/architecture.md"
        return
    for number, line in enumerate((root / path).read_text().splitlines(), 1):
        for library, (pattern, places) in LIBRARIES.items():
            if not str(path).startswith(places) and re.search(pattern, line):
                yield f"{path}:{number}: {library} belongs in {' and '.join(places)} only"
        include = re.match(r'#include (?:"(.*)"|<(slope/.*)>)', line)
        other = resolve(root, include[1] or include[2]) if include else None
        if other and (why := objection(ours, listed_part(other.parent.parts, folders), folders)):
            yield f"{path}:{number}: includes {other}, but {why}"


def main() -> int:
    root = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1]).resolve()
    folders = listed_folders(root)
    problems = [
        f"docs/architecture.md lists {'/'.join(folder)}, which is not there"
        for folder in folders
        if not root.joinpath(*folder).is_dir()
    ]
    for top in (folder[0] for folder in folders if len(folder) == 1):
        for file in sorted((root / top).rglob("*.[ch]pp")):
            problems += problems_of(root, PurePosixPath(file.relative_to(root)), folders)
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
