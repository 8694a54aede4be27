"""Histories: a seeded comparison with a plain model, what versions cost, and the commands."""

# RUN: %cxx -O0 %S/Inputs/store.cpp -o %t.store -lslope
# RUN: %python %s %t.store %t.dir

import os
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
from harness import call, noise, read, refused, write
from saving import listed, put, run_all, same_bits, size, store, store_refused, through_slope

METHODS = ["full", "mosaic", "delta", "automatic", "none"]
FIXTURE = Path(__file__).absolute().parent / "Inputs/format1.h5"


def check(model, path="out.h5", **how):
    """h5py and Slope both find every version of the model, and no other."""
    *older, latest = model
    with h5py.File(path) as file:
        assert set(file.get("PreviousVersions/a", [])) == {f"V{k}" for k in older}
        for k, values in model.items():
            same_bits(file["a" if k == latest else f"PreviousVersions/a/V{k}"][...], values)
    reads = [(f"type={values.dtype}", f"version={k}", f"v{k}:{path}:a") for k, values in model.items()]
    store("copy.h5", *(word for words in reads for word in words), **how)
    for k, values in model.items():
        same_bits(read("copy.h5", f"v{k}"), values)


def mutated(rng, values):
    odds = dict(same=0.1, cells=0.4, block=0.2, resize=0.22, type=0.04, axes=0.04)
    kind = rng.choice(list(odds), p=list(odds.values()))
    if kind == "type":
        return np.nan_to_num(values).astype(rng.choice(["f4", "f8", "i2", "?"]))
    shape = values.shape
    if kind == "axes":
        shape = rng.integers(1, 14, rng.integers(0, 4))
    if kind == "resize":
        shape = [max(extent + rng.integers(-6, 9), 0) for extent in shape]
    result = np.asarray(rng.integers(0, 100, shape)).astype(values.dtype)
    if result.ndim != values.ndim:
        return result
    common = tuple(slice(min(a, b)) for a, b in zip(shape, values.shape))
    result[common] = values[common]
    odd = [np.nan, -0.0, 0.0, 1] if values.dtype.kind == "f" else [0, 1]
    if kind == "cells":
        result[rng.random(shape) < rng.choice([0.005, 0.05, 0.3])] = rng.choice(odd)
    if kind == "block":
        result[tuple(slice(*sorted(rng.integers(0, extent + 1, 2))) for extent in shape)] = rng.choice(odd)
    return result


def test_random_histories_agree_with_a_model():
    for seed in range(int(os.environ.get("FIRST_SEED", 0)), int(os.environ.get("SEEDS", 6))):
        rng = np.random.default_rng(seed)
        values = noise(*[(200,), (30, 40), (7, 9, 12)][seed % 3], seed=seed)
        Path("out.h5").unlink(missing_ok=True)
        model = {0: values} if seed % 2 else {}
        if model:
            write("out.h5", a=values)
        for turn in range(3):
            words, sources = [], {}
            for n in range(rng.integers(4, 12)):
                values = sources[f"a{n}"] = mutated(rng, values)
                method = rng.choice(METHODS, p=[0.05, 0.3, 0.45, 0.1, 0.1]) if turn or n else "delta"
                words += ["out.h5", f"type={values.dtype}", f"versions={method}"]
                if values.ndim and (turn + n == 0 or rng.random() < 0.08):
                    words.append("chunks=" + ",".join(map(str, rng.integers(3, 17, values.ndim))))
                words += ["gzip=1"] * (rng.random() < 0.04) + [f"a:in.h5:a{n}", "then"]
                model[max(model, default=-1) + 1] = values
            write("in.h5", **sources)
            print("seed", seed, "turn", turn, flush=True)
            done = store(*words, ranks=3 if (seed % 4, turn) == (1, 1) else 1)
            assert "warning" not in done.stderr, done.stderr
            check(model)
            doomed = [k for k in list(model)[:-1] if rng.random() < 0.35]
            if doomed:
                call("slope", "prune", "out.h5", "a", *doomed)
                model = {k: values for k, values in model.items() if k not in doomed}
                check(model)
        assert [row["version"] for row in listed()] == list(model)


def test_long_chains_of_deltas():
    model = {k: noise(20, 20) for k in range(70)}
    for k, values in model.items():
        values[3, 3], values[19, : k % 20] = k, 0
    write("in.h5", **{f"a{k}": values for k, values in model.items()})
    store(*(word for k in model for word in ("out.h5", "versions=delta", f"a:in.h5:a{k}", "then")))
    check(model)
    assert [row["version"] for row in listed() if row["bytes"] == 1600] == [32, 65, 69]


def test_the_first_of_hundreds_of_versions_opens():
    model = [noise(64, 64)]
    for k in range(259):
        model.append(model[-1].copy())
        model[-1].flat[k * 331 % 4096] += 1
    write("in.h5", **{f"a{k}": values for k, values in enumerate(model)})
    saves = [("out.h5", "versions=delta", "chunks=16,16", f"a:in.h5:a{k}", "then") for k in range(260)]
    store(*(word for words in saves for word in words), SLOPE_SYNC=0)
    assert len(listed()) == 260
    same_bits(through_slope("out.h5", "PreviousVersions/a/V0"), model[0])


def test_what_versions_cost():
    first = noise(1024, 1024)
    first[0, 0] = np.nan
    second = first.copy()
    second.flat[np.random.default_rng(0).choice(256 * 1024, 4000, replace=False)] += 1
    third = second.copy()
    third[700, 700], third[768:, 768:] = 0, 0
    chunk = 256 * 256 * 4
    for method, most in dict(mosaic=1.05 * 4 * chunk, delta=64 * 4000, full=1.01 * first.nbytes).items():
        Path("out.h5").unlink(missing_ok=True)
        sizes = []
        for values in (first, first, second):
            put(values, f"versions={method}")
            sizes.append(size())
        assert sizes[1] - sizes[0] < 20_000 and sizes[2] - sizes[1] <= most, (method, sizes)
        put(third)  # automatic: one cell of one chunk, and all of another
        assert [row["bytes"] for row in listed()[::2]] == [0, chunk + 28]
        check({0: first, 1: first, 2: second, 3: third})
    call("slope", "prune", "out.h5", "a", 0, 1, 2)
    assert size() < first.nbytes + 30_000
    put(third)
    assert [row["version"] for row in listed()] == [3, 4]


def test_a_foreign_dataset_becomes_version_0():
    packed = np.arange(600, dtype=">i2").reshape(20, 30)
    with h5py.File("out.h5", "w") as file:
        file["a"] = packed
        file["a"].attrs.update(scale_factor=np.float32(0.5), note="mine")
    put(noise(20, 30), "versions=mosaic", "units=K")
    put(noise(20, 30), "units=C")
    same_bits(read("out.h5", "PreviousVersions/a/V0"), packed)
    same_bits(through_slope("out.h5", "a", "version=0"), packed.astype("f4") / 2)
    with h5py.File("out.h5") as file:
        assert file["PreviousVersions/a/V0"].attrs["note"] == "mine" and "note" not in file["a"].attrs
        assert [file[name].attrs["units"] for name in ("PreviousVersions/a/V1", "a")] == [b"K", b"C"]

    for layout in ({}, dict(chunks=(100, 100)), dict(chunks=(100, 100), compression="lzf")):
        with h5py.File("out.h5", "w") as file:
            file.create_dataset("a", data=noise(600, 600), **layout)
        changed = noise(600, 600)
        changed[5, 5] = 0
        put(changed, "versions=delta")
        check({0: noise(600, 600), 1: changed})
        assert size() < 1.05 * changed.nbytes


def test_changes_by_other_programs_are_reported():
    model = {k: noise(40, 40) for k in range(3)}
    model[0][0, 0] = 5  # so version 0 has this chunk for itself
    for values in model.values():
        put(values, "versions=mosaic", "chunks=10,10")
    with h5py.File("out.h5", "r+") as file:
        file["a"][1, 1] = 9
    for marked in (False, True):
        store_refused("copy.h5", "version=1", "a:out.h5", naming=["version 1", "another program"])
        refused("slope", "diff", "out.h5", "a", 0, 1, naming=["version 1", "another program"])
        same_bits(through_slope("out.h5", "a", "version=0"), model[0])
        assert re.search("another program .*: 1\n", call("slope", "versions", "out.h5", "a").stderr)
        assert ("another program" in put(model[2]).stderr) != marked

    with h5py.File("out.h5", "r+") as file:
        del file["a"]
    store_refused("out.h5", "a:in.h5", naming=["removed its latest version"])
    with h5py.File("out.h5", "r+") as file:
        file["a"] = np.zeros(3)
    store_refused("copy.h5", "version=3", "a:out.h5", naming=["another program"])


def test_a_hole_that_another_program_made_is_reported():
    for method in ("mosaic", "delta"):
        Path("out.h5").unlink(missing_ok=True)
        for corner in (1, 2):
            values = np.pad(np.float32([[corner]]), (0, 39), constant_values=3)
            put(values, f"versions={method}", "chunks=10,10")
        with h5py.File("out.h5", "r+") as file:
            file["a"].resize((10, 10))
            file["a"].resize((40, 40))
        how = dict(naming=["another program"], SLOPE_CHUNK="10,10")
        store_refused("copy.h5", "version=0", "a:out.h5", **how)
        refused("slope", "info", "out.h5", "a", "--version", 0, **how)


def test_versions_are_found_through_links():
    model = {k: noise(6, 6, seed=k) for k in range(2)}
    for values in model.values():
        store("out.h5", "versions=mosaic", f"g/a:{write('in.h5', a=values)}:a")
    with h5py.File("out.h5", "r+") as file, h5py.File("far.h5", "w") as far:
        file["soft"], file["folder"], file["hard"] = h5py.SoftLink("/g/a"), h5py.SoftLink("/g"), file["g"]
        far["a"] = h5py.ExternalLink("out.h5", "/g/a")
    for place in [("out.h5", "soft"), ("out.h5", "folder/a"), ("out.h5", "hard/a"), ("far.h5", "a")]:
        same_bits(through_slope(*place, "version=0"), model[0])
        assert [row["version"] for row in listed(*place)] == [0, 1]
    for name in ("folder/a", "hard/a"):
        store_refused("out.h5", f"{name}:in.h5:a", naming=["'g/a'", "has versions"])
    assert "VersionData" not in call("slope", "info", "out.h5").stdout
    call("slope", "prune", "far.h5", "a", 0)
    assert [row["version"] for row in listed("out.h5", "g/a")] == [1]
    same_bits(read("out.h5", "g/a"), model[1])


def test_old_versions_of_bool():
    model = {0: noise(20, 30) > 0, 1: noise(20, 30) > 0.1}
    for values in model.values():
        put(values, "versions=mosaic")
    check(model)


def test_commands():
    first = np.zeros((50, 60), "f4")
    second = first.copy()
    second[10, 20], second[30, 5], second[12, 7] = 0.5, -2, np.nan
    put(first, "versions=delta", "message=first try")
    put(second)
    put(np.zeros((20, 70), "i2"))
    rows = listed()
    assert [(row["version"], row["message"], row["bytes"]) for row in rows[:1]] == [(0, "first try", 84)]
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", row["time"]) for row in rows)
    table = call("slope", "versions", "out.h5", "a").stdout
    assert re.search(r"0 +\S+Z +84 B +float32 \(50, 60\) +first try", table)
    assert call("slope", "diff", "out.h5", "a", 0, 1, ranks=2).stdout.splitlines() == [
        "3 of 3000 cells differ",
        "within: [10:31, 5:21]",
        "largest change: 2 at (30, 5), from 0 to -2",
        "to or from NaN: 1",
    ]
    assert call("slope", "diff", "out.h5", "a", 0, 2).stdout.splitlines() == [
        "type: float32 -> int16",
        "shape: (50, 60) -> (20, 70)",
        "0 of 1200 common cells differ",
    ]
    assert "(0,0): 0" in call("h5dump", "-d", "PreviousVersions/a/V0", "out.h5").stdout
    before = Path("out.h5").read_bytes()
    refused("slope", "prune", "out.h5", "a", 0, 2, naming=["2", "latest"])
    refused("slope", "prune", "out.h5", "a", 7, naming=["no version 7", "0 to 2"])
    refused("slope", "diff", "out.h5", "a", 0, 7, naming=["no version 7"])
    for command in (["versions", "absent.h5", "a"], ["prune", "absent.h5", "a", 0], ["repair", "absent.h5"]):
        refused("slope", *command, naming=["absent.h5"])
    store_refused("out.h5", "layout=view", "a:in.h5", naming=["Layout::single"])
    assert Path("out.h5").read_bytes() == before and sorted(os.listdir()) == ["in.h5", "out.h5"]


def fixture_model():
    model = {k: np.arange(240, dtype="f4").reshape(12, 20) for k in range(5)}
    model[0] = model[0] * 2  # saved next by full
    model[1][:4, :8] = -1  # by mosaic
    model[2][7, 9:11] = -2  # by delta
    model[3] = model[3][:9]  # by delta, with another shape
    return model


def test_format_1_stays_readable():
    model = fixture_model()
    shutil.copyfile(FIXTURE, "out.h5")
    check(model)
    assert [row["message"] for row in listed()] == [f"number {k}" for k in model]
    model[5] = model[4] + 1
    assert put(model[5]).stderr == ""
    call("slope", "prune", "out.h5", "a", 2)
    del model[2]
    check(model)


def test_a_journal_of_format_1_is_finished():
    """The first release was killed just after it committed "a" to this file. Never make it again."""
    shutil.copyfile(FIXTURE.with_suffix(".interrupted.h5"), "out.h5")
    assert not h5py.is_hdf5("out.h5")
    same_bits(through_slope("out.h5", "a"), np.arange(12, dtype="f4").reshape(3, 4))
    same_bits(read("out.h5", "other"), np.arange(30000).astype("u1"))


def test_a_newer_format_is_refused():
    write("in.h5", a=noise(2))
    for marked in ("a", "VersionData/a"):
        shutil.copyfile(FIXTURE, "out.h5")
        with h5py.File("out.h5", "r+") as file:
            file[marked].attrs["slope_format"] = 2
        store_refused("out.h5", "a:in.h5", naming=["out.h5", "format 2"])
        store_refused("copy.h5", "version=4", "a:out.h5", naming=["out.h5", "format 2"])
        refused("slope", "versions", "out.h5", "a", naming=["format 2"])


run_all(globals())
