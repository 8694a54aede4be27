# A pack and a trace that the first release wrote stay readable, and later formats are refused by name.
# Inputs/format1.pack and Inputs/format1.trace must never be made again. The pack's source was
# write_menagerie() at SOURCE, with the reads in the trace, two arrays meant for Redis and four to a chunk.
# RUN: %cxx %S/Inputs/batches.cpp -o %t.exe -lslope_pack -lslope
# RUN: %python %s %t %t.exe
import os
import subprocess
import sys
from pathlib import Path

import h5py
from harness import call, refused
from packs import INPUTS, Redis, contents, enter, write_menagerie

PACK, TRACE = INPUTS / "format1.pack", INPUTS / "format1.trace"
SOURCE = "/tmp/slope-format1/all.h5"

enter(sys.argv[1])
assert not os.path.exists(SOURCE)
with h5py.File(write_menagerie("all.h5")) as source, h5py.File(PACK) as pack:
    expected = contents(source)
    assert contents(pack) == expected

program = f"import h5py, packs; print(packs.contents(h5py.File('{SOURCE}')))"
done = call("slope", "exec", "--pack", PACK, "--", sys.executable, "-c", program)
assert (done.stdout, done.stderr) == (f"{expected}\n", "")

with Redis() as redis:
    assert "2 arrays" in call("slope", "pack", "--reload", PACK, **redis.env).stdout
    assert sorted(redis("keys", "*").split()) == ["slope:b08a1a5e22e4c70b:grid", "slope:b08a1a5e22e4c70b:x"]
    done = subprocess.run(
        [sys.argv[2], PACK],
        input="grid x gzip view types/>i4 unwritten large empty",
        env={**os.environ, **redis.env},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("7140 15 7140 2235 435 63 15 0 \n", ""), done
    assert redis.count("keyspace_hits") == 2

said = call("slope", "pack", "all.h5", "-o", "again.h5", "--trace", TRACE).stdout
assert "trace: 9 reads by 4 processes\n" in said, said

Path("later.pack").write_bytes(PACK.read_bytes().replace(b"SLOPEPAK\1", b"SLOPEPAK\2"))
Path("later.trace").write_text(TRACE.read_text().replace("slope-trace 1", "slope-trace 2"))
for name, command in [
    ("later.pack", ["exec", "--pack", "later.pack", "--", "true"]),
    ("later.pack", ["pack", "--reload", "later.pack"]),
    ("later.trace", ["exec", "--trace", "later.trace", "--", "true"]),
    ("later.trace", ["pack", "all.h5", "-o", "again.h5", "--trace", "later.trace"]),
]:
    refused("slope", *command, naming=[name, "version 2"])
