# Redis holds only copies: whatever happens to it, reads give the same values, after one warning.
# RUN: %cxx %S/Inputs/batches.cpp -o %t.exe -lslope_pack -lslope
# RUN: %python %s %t %t.exe
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from harness import call, refused, write
from packs import Redis, enter, reader, write_trace

enter(sys.argv[1])
ARRAYS = {f"a{n:03}": np.arange(400, dtype="i4") * n for n in range(700)}
HOT = list(ARRAYS)[:600]
write("in.h5", **ARRAYS)
write_trace("log", "in.h5", [[name] for name in HOT])
PACK = ["slope", "pack", "in.h5", "-o", "pack.h5", "--trace", "log", "--redis-keys", 650, "--chunk-cost", 1e6]


def read_batches(env, batches, between=lambda number: None):
    """Checks every sum, and gives the warnings. `between` runs before each batch."""
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    with subprocess.Popen([sys.argv[2], "pack.h5"], env={**os.environ, **env}, **pipes) as program:
        for number, names in enumerate(batches):
            between(number)
            print(*names, file=program.stdin, flush=True)
            assert [int(total) for total in program.stdout.readline().split()] == [
                ARRAYS[n].sum() for n in names
            ]
        warnings = program.communicate()[1].splitlines()
    assert program.returncode == 0
    return warnings


def warns_once(env, words, between=lambda number: None, batches=(HOT[:5], HOT[5:300], list(ARRAYS))):
    (warning,) = read_batches(env, batches, between)
    assert warning.startswith("slope: warning: Redis at 127.0.0.1") and words in warning, warning
    assert "sesame" not in warning


with Redis(password="open sesame") as redis:
    said = call(*PACK, **redis.env).stdout
    assert "us (measured)" in said and "600 arrays copied to Redis" in said and redis("dbsize") == "600"
    assert not any(word in Path("pack.h5").read_bytes() for word in [b"sesame", b"127.0.0.1"])

    # A batch is a few pipelines, and nothing is fetched twice.
    redis("config", "resetstat")
    assert read_batches(redis.env, [list(ARRAYS)[::-1], HOT]) == []
    assert redis.count("keyspace_hits") == 600 and redis.count("total_reads_processed") < 60

    redis("config", "resetstat")
    assert read_batches({}, [HOT]) == [] and redis.count("keyspace_hits") == 0
    served = ["slope", "exec", "--pack", "pack.h5", "--", *reader("in.h5", "a001", "a002", "a699")]
    sums = call(*served[5:]).stdout
    assert call(*served, **redis.env).stdout == sums and redis.count("keyspace_hits") == 2

    # A program that closes the connection keeps whatever it opens under the same number.
    UNRULY = """
import h5py, os, socket
file = h5py.File("in.h5")
file["a001"][...]
number = max(int(n) for n in os.listdir("/dev/fd") if "socket" in os.path.realpath(f"/dev/fd/{n}"))
mine, other = socket.socketpair()
os.dup2(mine.fileno(), number)
total = file["a002"][...].sum()
os.write(number, b"mine")
print(total, other.recv(100))
"""
    done = call(*served[:5], sys.executable, "-c", UNRULY, **redis.env)
    assert done.stdout == f"{ARRAYS['a002'].sum()} b'mine'\n" and "has closed the connection" in done.stderr

    for password in ["", "close sesame"]:
        warns_once({**redis.env, "SLOPE_REDIS_PASSWORD": password}, "SLOPE_REDIS_PASSWORD")
    (key,) = redis("keys", "slope:*:a007").split()
    redis("setrange", key, 40, "x")
    warns_once(redis.env, "stale copy of 'a007'")
    redis("flushall")
    warns_once(redis.env, "no copy of 'a000'")
    assert "600 arrays" in call("slope", "pack", "--reload", "pack.h5", **redis.env).stdout
    assert read_batches(redis.env, [HOT]) == []

    # A new pack has new keys, and takes away those of the one that it replaces.
    ARRAYS["a007"] += 1
    write("in.h5", **ARRAYS)
    call(*PACK, **redis.env)
    assert redis("dbsize") == "600" and redis("exists", key) == "0" and read_batches(redis.env, [HOT]) == []

    def stall(seconds):
        redis.process.send_signal(signal.SIGSTOP)
        threading.Timer(seconds, redis.process.send_signal, [signal.SIGCONT]).start()

    warns_once(redis.env, "is slow", lambda number: number > 0 and stall(0.15), [[name] for name in HOT[:12]])
    time.sleep(0.3)
    warns_once(
        redis.env, "does not answer", lambda number: number == 1 and redis.process.send_signal(signal.SIGSTOP)
    )
    redis.process.send_signal(signal.SIGCONT)

    def kill_during_second_batch(number):
        if number == 1:
            redis.process.send_signal(signal.SIGSTOP)
            threading.Timer(0.2, redis.process.kill).start()

    warns_once(redis.env, "is lost", kill_during_second_batch)

warns_once(redis.env, "cannot be reached")
done = call(*served, **redis.env)
assert done.stdout == sums and done.stderr.count("slope: warning") == 1
refused("slope", "pack", "--reload", "pack.h5", naming=["cannot be reached"], **redis.env)
assert "--reload" in call(*PACK, "--key-cost", 100, **redis.env).stderr

with Redis() as redis:
    call("slope", "pack", "--reload", "pack.h5", **redis.env)
    warns_once(redis.env, "is lost", lambda number: number == 1 and redis.__exit__())
