# Damage to a pack's strings or its views' mappings, which HDF5 crashes on, does not touch a Collection.
# RUN: %cxx -O0 %S/Inputs/batches.cpp -o %t.exe -lslope_pack -lslope
# RUN: %python %s %t %t.exe
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
from harness import call, write
from packs import enter

enter(sys.argv[1])
with h5py.File(write("in.h5", a=np.int16([1, -2]), b=np.array([3, 4], ">i4")), "a") as file:
    file["a"].attrs["_Unsigned"] = "true"
call("slope", "pack", "in.h5", "-o", "sound.pack")
sound = Path("sound.pack").read_bytes()
heap = sound.index(b"GCOL")
for place in range(heap, heap + 320, 20):
    Path("damaged.pack").write_bytes(sound[:place] + b"\x84" * 20 + sound[place + 20 :])
    command = [sys.argv[2], "damaged.pack"]
    done = subprocess.run(command, input="a b", capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (0, "65535 7 \n"), (place, done)
