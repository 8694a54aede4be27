"""Two writers of one file, on nodes between which some locks do not hold, or none."""

import itertools
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
from harness import call, noise, read, same, write
from nodes import fresh_folder, on_node, run_all

A, B, OLD = noise(60, 50), noise(60, 50, seed=1), noise(300, 300, seed=2)


def prepare(exists):
    fresh_folder()
    write("in.h5", a=A, b=B)
    if exists:
        write("out.h5", old=OLD)
    return {"old": OLD} if exists else {}


def saving(name, *options, pause="", locks="lustre"):
    """Starts to save the array of that name, on a node of that name."""
    words = "open", "in.h5", name, *options, "save", "out.h5", name
    command = on_node(*words, name=name, pause=pause, locks=locks)
    job = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env={**os.environ, "SLOPE_SYNC": "1"})
    while pause and not Path(f"{name}.paused").exists():
        assert job.poll() is None, job.stderr.read()
        time.sleep(0.005)
    return job


def ends(job, status=0, saying=""):
    Path("a.paused").unlink(missing_ok=True)
    said = job.communicate(timeout=300)[1]
    assert job.returncode == status and saying in said, said


def holds(**want):
    with h5py.File("out.h5") as file:
        assert set(file) == set(want)
    for name, values in want.items():
        same(read("out.h5", name), values)
    assert not list(Path().glob(".*")) + list(Path().glob("*.parts/*.unsettled"))


def test_the_second_waits_and_both_land():
    for locks, exists in itertools.product(["gpfs", "lustre", "none"], [False, True]):
        want = prepare(exists)
        first, second = saving("a", pause="fallocate", locks=locks), saving("b", locks=locks)
        assert "waiting for another program" in second.stderr.readline()
        ends(first)
        ends(second)
        holds(**want, a=A, b=B)


def test_parts_of_a_running_save_are_not_tidied_away():
    prepare(False)
    first = saving("a", "view", pause="fsync")
    (listed,) = Path("out.h5.parts").iterdir()
    assert saving("b", "view").wait() == 0
    assert listed.exists()
    ends(first)
    holds(a=A, b=B)


def test_a_writer_that_was_taken_for_dead_spoils_nothing_when_it_wakes():
    for exists, pause in itertools.product([False, True], ["fallocate", "fsync"]):
        want = prepare(exists)
        first = saving("a", pause=pause)
        first.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(first.pid, os.WUNTRACED)
            os.utime(".out.h5.slope-lease", (0, 0))
            ends(saving("b"))
        finally:
            first.send_signal(signal.SIGCONT)
        ends(first, 1, "stood still")
        holds(**want, b=B)


def test_a_killed_writer_on_this_node_holds_nobody_up():
    want = prepare(True)
    inode, first = os.stat("out.h5").st_ino, saving("a", pause="fsync", locks="none")
    first.kill()
    assert call(*on_node("open", "in.h5", "b", "save", "out.h5", "b", name="a", locks="none")).stderr == ""
    ends(first, -signal.SIGKILL)
    holds(**want, b=B)
    assert os.stat("out.h5").st_ino == inode


def test_a_commit_notices_a_program_that_heeds_no_lease():
    def adding():
        with h5py.File("out.h5", "a") as file:
            file["theirs"] = B

    def replacing():
        os.rename(write("new.h5", old=OLD, theirs=B), "out.h5")

    def opening():
        h5py.File("out.h5", "r+").close()  # which cuts off what lies past the end

    for exists, pause, change, want in [
        (False, "fsync", adding, dict(theirs=B)),
        (True, "fsync", adding, dict(old=OLD, theirs=B)),
        (True, "fsync", replacing, dict(old=OLD, theirs=B)),
        (True, "fallocate", opening, dict(old=OLD)),
    ]:
        prepare(exists)
        job = saving("a", pause=pause, locks="none")
        change()
        ends(job, 1, "another program changed 'out.h5'")
        holds(**want)

    # A save that replaces an array works on a copy of the file.
    prepare(False)
    ends(saving("a"))
    job = saving("a", "add", 1, pause="fsync", locks="none")
    adding()
    ends(job, 1, "another program changed 'out.h5'")
    holds(a=A, theirs=B)


def test_appending_to_a_paged_file():
    prepare(False)
    with h5py.File("out.h5", "w", libver="latest", fs_strategy="page", fs_persist=True) as file:
        file["old"] = OLD
    for name in "ab":
        ends(saving(name))
    with h5py.File("out.h5", "r+") as file:
        file["theirs"] = B
    holds(old=OLD, a=A, b=B, theirs=B)


run_all(globals())
