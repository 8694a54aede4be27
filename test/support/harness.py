"""What the Python side of lit tests shares: running programs, and reading and comparing arrays."""

import os
import shlex
import subprocess

import h5py
import numpy as np

MPIRUN = shlex.split(
    os.environ.get("SLOPE_TEST_MPIRUN", "mpirun --allow-run-as-root --oversubscribe --bind-to none")
)


def call(*command, ranks=1, status=0, **env):
    """Runs a command, under mpirun when there are several ranks, and checks its exit status."""
    launcher = [*MPIRUN, "-n", ranks]
    words = [str(word) for word in (*(launcher if ranks > 1 else []), *command)]
    environment = {**os.environ, **{name: str(value) for name, value in env.items()}}
    done = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == status, f"{words} ended with {done.returncode}:\n{done.stderr[-3000:]}"
    return done


def refused(*command, naming, **options):
    """The command fails with one clean message that holds each of the given words."""
    said = call(*command, status=1, **options).stderr
    assert said.count("slope: error:") == 1 and "HDF5-DIAG" not in said, said
    assert all(word in said for word in naming), said
    return said


def noise(*shape, seed=0, dtype="f4"):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


def write(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values
    return path


def read(path, name):
    with h5py.File(path, "r") as file:
        return file[name][...]


def same(got, want):
    want = np.asarray(want)
    assert (got.shape, got.dtype) == (want.shape, want.dtype), (got.shape, got.dtype, want.shape, want.dtype)
    np.testing.assert_array_equal(got, want)
