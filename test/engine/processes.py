"""The memory budget, kills, failures on one rank, and the progress bar."""

# RUN: rm -rf %t && mkdir %t && cd %t && slopec build %S/Inputs/jobs.cpp -o jobs && %python %s

import os
import pty
import re
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
from harness import call, refused, write

# An array of 20 times the budget is cached, iterated, swept and reduced, and its spills leave nothing behind.
Path("spills").mkdir()
tight = call("/usr/bin/time", "-f", "%M", "./jobs", "large", 6500, SLOPE_MEMORY="8M", TMPDIR="spills")
assert int(tight.stderr) / 1024 < 8 + 64, tight.stderr
assert tight.stdout == call("./jobs", "large", 6500).stdout and not os.listdir("spills")
refused("./jobs", "large", 500, SLOPE_MEMORY="64K", TMPDIR="absent", naming=["absent"])

for ranks in (1, 3):
    refused("./jobs", "throw", 100, ranks=ranks, naming=["the last row"])
    refused("./jobs", "alone", 100, ranks=ranks, naming=["only the last rank"])
for name, value in (("SLOPE_MEMORY", "lots"), ("SLOPE_CHUNK", "3,x"), ("SLOPE_SYNC", "no")):
    refused("./jobs", "sum", 10, naming=[name, value], **{name: value})

refused("./jobs", "sum", naming=["an argument of the program missing"])
refused("./jobs", "sum", "many", naming=["no number"])
call("./jobs")
forgotten = subprocess.run(["./jobs"], env={**os.environ, "OMPI_COMM_WORLD_SIZE": "2"}, capture_output=True)
assert forgotten.returncode != 0 and b"there is no slope::Runtime" in forgotten.stderr

# However often it is killed, the run ends as one that never was.
write("in.h5", a=np.arange(600 * 600, dtype="i4").reshape(600, 600))
want = call("./jobs", "resume", 150, "whole", "in.h5").stdout
for delay in np.linspace(0, 0.02, 12):
    job = subprocess.Popen(["./jobs", "resume", "150", "killed", "in.h5"], stderr=subprocess.PIPE)
    while not Path("killed").exists():
        time.sleep(0.001)
    time.sleep(0.04 + delay)
    job.kill()
    assert b"error" not in job.communicate()[1]
last = call("./jobs", "resume", 150, "killed", "in.h5", ranks=2)
assert last.stdout == want and "resuming from 'killed'" in last.stderr
write("other.h5", a=np.ones((600, 600), "i4"))
refused("./jobs", "resume", 150, "killed", "other.h5", naming=["killed", "other input files"])

# A checkpoint of the first release, at step 5 of 5, stays readable.
shutil.copy(Path(__file__).parent / "Inputs" / "format1.checkpoint", "old")
old = call("./jobs", "resume", 5, "old")
assert "at step 5" in old.stderr and old.stdout == call("./jobs", "resume", 5, "new").stdout

assert call("./jobs", "sum", 2000).stderr == ""
terminal, end = pty.openpty()
subprocess.run(
    ["./jobs", "sum", "2000"],
    stderr=end,
    env={**os.environ, "SLOPE_PROGRESS": "1", "OMP_NUM_THREADS": "1"},
    check=True,
)
drawn = os.read(terminal, 1 << 16).decode()
assert re.search(r"\rreduce \[[#.]{24}\] +\d+% .*B/s +\d+:\d\d left", drawn) and drawn.endswith(
    "\r\033[K"
), drawn
