# `slope pack` prints what each plan would cost, and lays the pack out by the joint one.
# RUN: %python %s %t | FileCheck %s
import os
import sys

import h5py
import numpy as np
from harness import call, write
from packs import enter, write_trace

enter(sys.argv[1])
os.mkdir("old")
write("old/in.h5", **{f"a{n}": np.full(4, n) for n in range(1, 9)})
with h5py.File("old/in.h5", "r+") as file:
    file["alias"] = h5py.SoftLink("/a4")
figure_6 = [["a1", "a2", "a3", "alias", "other"], ["a5", "a6", "a7", "a8"]] + [["a4", "a5"]] * 5
write_trace("log", "old/in.h5", figure_6)
# The trace still applies to sources that have moved.
os.rename("old", "new")
command = ["slope", "pack", "new/in.h5", "-o", "pack.h5", "--trace", "log", "--per-chunk", 3]

done = call(*command, "--redis-keys", 2, "--chunk-cost", 10_000, "--key-cost", 100)
print(done.stdout)
# CHECK: trace: 18 reads by 7 processes, and 1 of other arrays
# CHECK-NEXT: costs: chunk 10000.0 us (given), key 100.0 us (given)
# CHECK: range 9 0 90.000
# CHECK-NEXT: object-weighted
# CHECK-NEXT: query-weighted 9 0 90.000
# CHECK-NEXT: consolidate-then-place 2 12 21.200
# CHECK-NEXT: place-then-consolidate 2 12 21.200
# CHECK-NEXT: joint 2 12 21.200
# CHECK: pack.h5: 8 arrays from 1 file, 3 chunks of at most 3
# CHECK-NEXT: 2 arrays meant for Redis
assert "SLOPE_REDIS is not set" in done.stderr
with h5py.File("pack.h5", "r") as file:
    assert [chunk[::4].tolist() for chunk in file[".slope_pack/chunks"].values()] == [
        [1, 2, 3],
        [6, 7, 8],
        [4, 5],
    ]

done = call(*command, "--redis-keys", 2)
print(done.stdout)
# CHECK: costs: chunk {{[0-9.]+}} us (measured){{$}}
# CHECK: joint 9 0
assert "planning without Redis" in done.stderr

write_trace("log", "elsewhere.h5", figure_6)
done = call(*command)
assert "no read of these sources" in done.stderr and "in name order" in done.stdout
