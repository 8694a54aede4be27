"""Tasks of one launcher that mean different things, and launchers that do not suit Slope's MPI."""

import os
import shlex

import numpy as np
from harness import MPIRUN, call, read, refused, same, write
from nodes import TASK, run_all

A = np.arange(24, dtype="f4").reshape(4, 6)


def farm(*commands):
    """A launcher with a task for each command. Its own syntax for that crashes Open MPI 5.0.7."""
    cases = "".join(f"{n}) exec {shlex.join(command)};; " for n, command in enumerate(commands))
    return [*MPIRUN, "-n", len(commands), "sh", "-c", f"case $OMPI_COMM_WORLD_RANK$PMI_RANK in {cases} esac"]


def tasks(*commands):
    return farm(*([TASK, *words.split()] for words in commands))


def test_a_difference_is_an_error_that_names_it():
    write("jan.h5", a=A, b=A), write("feb.h5", a=A)
    start = "open jan.h5 a "
    for ours, theirs, naming in [
        (start + "sum", "open feb.h5 a sum", ["rank 0 opens", "jan.h5", "rank 2 opens", "feb.h5"]),
        (start + "save out.h5 a", start + "save other.h5 a", ["out.h5", "other.h5"]),
        (start + "sum", start + "save out.h5 a", ["rank 0 takes the sum", "rank 2 saves"]),
        (start + "save out.h5 a", start, ["rank 0 saves", "rank 2 ends its program"]),
    ]:
        refused(*tasks(ours, ours, theirs), naming=naming)
        assert sorted(os.listdir()) == ["feb.h5", "jan.h5"]
    os.mkdir("elsewhere")
    write("elsewhere/jan.h5", a=A + 1)
    words = TASK, *start.split()
    refused(*farm(words, ["env", "-C", "elsewhere", *words]), naming=["elsewhere/jan.h5"])
    refused(*farm(["slope", "info", "jan.h5"], ["slope", "info", "feb.h5"]), naming=["feb"])


def test_every_kind_of_difference_is_caught_and_the_job_can_go_on():
    write("jan.h5", a=A, b=A), write("feb.h5", a=A)
    differences = [
        ("try open jan.h5 {}", "a", "b"),
        ("try all {} a", "j*.h5", "*.h5"),
        ("filled {} try sum", 1, 2),
        ("row {} try sum", 1, 2),
        ("shift {} try sum", "left", "right"),
        ("edge {} shift left try sum", 1, 2),
        *((word + " {} try sum", 1, 2) for word in ("add", "captured", "weigh", "take", "rolling")),
        *((word + " {} try sum", 0, 1) for word in ("quantile", "groups", "square across")),
        ("square transpose {} try sum", "on", "off"),
        ("try {}", "sum", "max"),
        ("try sweep {}", "on", "back"),
        ("try restore {}", "one", "two"),
        ("try save out.h5 {}", "a", "b"),
        ("gzip {} try save out.h5 a", 1, 2),
    ]
    if "clang" not in os.environ["CXX"]:
        differences.append(("scale {} try sum", 1, 2))
    commands = [" ".join("open jan.h5 a " + row[0].format(row[n]) for row in differences) for n in (1, 2)]
    # Addresses and padding differ between the ranks, and must not count.
    alike = " open jan.h5 a add 1 captured 1 weigh 2 scale 2 point 2 sum"
    said = call(*tasks(*(command + alike for command in commands))).stdout.split()
    assert said == ["-1"] * len(differences) + [f"{((A + 2) * 8).sum():g}"], said
    assert sorted(os.listdir()) == ["feb.h5", "jan.h5"]


def test_with_one_command_line_what_an_array_leaves_unset_does_not_count():
    assert call(TASK, *"filled 1 partly sum rank try sum".split(), ranks=2).stdout.split() == ["48", "-1"]


def test_a_launcher_of_another_mpi_is_refused():
    # Each process of such a launcher finds these, and an MPI that knows nothing of the others.
    for variables, naming in [
        (dict(MV2_COMM_WORLD_SIZE=2, MV2_COMM_WORLD_RANK=0), ["launcher", "mpirun or mpiexec", "MPI"]),
        (dict(SLURM_STEP_NUM_TASKS=2), ["srun", "--mpi"]),
    ]:
        refused(TASK, "filled", 1, "save", "out.h5", "a", naming=naming, **variables)
        assert not os.listdir()


def test_a_task_that_is_alone_runs_any_number_of_commands():
    steps = "filled 1 save 1.h5 a", "open 1.h5 a add 1 save 2.h5 a"
    script = " && ".join(f"{shlex.quote(TASK)} {words}" for words in steps)
    call(*MPIRUN, "-n", 1, "sh", "-c", script)
    same(read("2.h5", "a"), np.full((4, 6), 2, "f4"))
    for variables in dict(PMI_SIZE=1, PMI_RANK=0, PMI_FD=99), dict(SLURM_STEP_NUM_TASKS=1, PMIX_RANK=0):
        call("sh", "-c", script, **variables)


run_all(globals())
