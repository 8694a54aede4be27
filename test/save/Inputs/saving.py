"""What the tests of saves share. Each is called with the program built from store.cpp, and a folder."""

import json
import os
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
from harness import call, read, refused, write

PROGRAM = os.path.abspath(sys.argv[1])


def store(*words, **how):
    return call(PROGRAM, *words, **how)


def store_refused(*words, **how):
    return refused(PROGRAM, *words, **how)


def put(values, *options, out="out.h5", **how):
    """Saves the values as "a"."""
    return store(out, f"type={values.dtype}", *options, f"a:{write('in.h5', a=values)}", **how)


def through_slope(path, name, *options, **how):
    Path("copy.h5").unlink(missing_ok=True)
    store("copy.h5", *options, f"copy:{path}:{name}", **how)
    return read("copy.h5", "copy")


def listed(path="out.h5", name="a"):
    return json.loads(call("slope", "versions", path, name, "--json").stdout)


def same_bits(got, want):
    assert (got.shape, got.dtype) == (want.shape, want.dtype), (got.shape, got.dtype, want.shape, want.dtype)
    assert got.tobytes() == want.tobytes(), np.argwhere(got != want)[:5]


def size(path="out.h5"):
    return os.path.getsize(path)


def files(folder="."):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


def plain(file, value):
    """A value from HDF5 in a form that compares, with references as the names that they lead to."""
    if isinstance(value, h5py.RegionReference):
        return (file[value].name, file[value][value].tolist()) if value else None
    if isinstance(value, h5py.Reference):
        return file[value].name if value else None
    if isinstance(value, (np.ndarray, np.void)) and value.dtype.hasobject:
        return plain(file, value.tolist())
    if isinstance(value, (tuple, list)):
        return [plain(file, item) for item in value]
    if isinstance(value, (np.ndarray, np.generic)):
        return str(value.dtype), value.shape, value.tobytes()
    return repr(value)


def contents(path):
    """Every link, value and attribute of a file, without what differs between two runs of one save."""
    passing = {"history", "slope_time", "slope_save", "slope_parts", "slope_unused_bytes", "time"}
    found = {}

    def visit(name, item):
        found[name] = [{key: plain(file, item.attrs[key]) for key in item.attrs if key not in passing}]
        if isinstance(item, h5py.Dataset):
            found[name].append(plain(file, item[()]))
        for child in item if isinstance(item, h5py.Group) else []:
            link = item.get(child, getlink=True)
            if isinstance(link, h5py.HardLink):
                visit(f"{name}/{child}", item[child])
            else:
                found[f"{name}/{child}"] = link.path

    with h5py.File(path, "r") as file:
        visit("", file)
    return found


def run_all(names):
    """Runs each function called test_..., in an empty folder of its own."""
    root = Path(sys.argv[2]).absolute()
    for name, test in list(names.items()):
        if name.startswith("test_") and name[5:] in (sys.argv[3:] or [name[5:]]):
            shutil.rmtree(root / name, ignore_errors=True)
            (root / name).mkdir(parents=True)
            os.chdir(root / name)
            print(name, flush=True)
            test()
            os.chdir(root)
            shutil.rmtree(root / name)
