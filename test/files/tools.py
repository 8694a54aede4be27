# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""`slope info` and `slope plot`."""

import json
import math
import os
import pathlib
import struct
import zlib

import h5py
import netCDF4
import numpy as np
from harness import call, noise, refused, write
from steps import main

MISSING = (200, 200, 200)


def info(*words, **options):
    return json.loads(call("slope", "info", *words, "--json", **options).stdout)


def pixels(path):
    """Decodes an 8-bit RGB PNG."""
    data, packed = pathlib.Path(path).read_bytes()[8:], b""
    width, height = struct.unpack(">2I", data[8:16])
    while data:
        size = int.from_bytes(data[:4], "big")
        packed += data[8 : 8 + size] if data[4:8] == b"IDAT" else b""
        data = data[size + 12 :]
    rows = np.frombuffer(zlib.decompress(packed), "u1").reshape(height, -1)
    assert not rows[:, 0].any(), "no row is filtered"
    return rows[:, 1:].reshape(height, width, 3).astype(int)


def plot(*words, **options):
    """The colour map alone: the first large area that is not white, without its frame."""
    assert not call("slope", "plot", *words, "-o", "out.png", **options).stderr
    picture = pixels("out.png")
    drawn = (picture != 255).any(2)
    top = np.flatnonzero(np.lib.stride_tricks.sliding_window_view(drawn, 200, 1).all(2).any(1))
    left = np.flatnonzero(drawn[top[0] : top[-1]].all(0))
    left = np.split(left, np.flatnonzero(np.diff(left) > 1) + 1)[0]
    return picture[top[0] + 1 : top[-1], left[0] + 1 : left[-1]]


def lightness(colours):
    return ((colours / 255) ** 2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3)


def test_info_lists_everything():
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("g/a", (20, 30), ">i2", chunks=(10, 10), shuffle=True, compression="gzip")
        file["lost"], file["text"], file["z"] = h5py.SoftLink("/nowhere"), "words", np.complex64([1])
    listed = {row["name"]: row for row in info("in.h5")}
    assert (
        listed["g/a"].items()
        >= dict(shape=[20, 30], type="big-endian int16", chunks=[10, 10], filters=["shuffle", "gzip"]).items()
    )
    assert (listed["text"]["type"], listed["z"]["type"]) == ("string", "compound {r, i}")
    assert "dangles" in listed["lost"]["problem"]
    assert "chunked 10 x 10, shuffle + gzip" in call("slope", "info", "in.h5").stdout
    assert info("in.h5", "z", "--member", "r")["statistics"]["mean"] == 1
    refused("slope", "info", "in.h5", "g/b", naming=["in.h5", "g/a"])


def test_statistics():
    values = np.ma.masked_greater(noise(300, 200), 1)
    with netCDF4.Dataset("in.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("y", 300), file.createDimension("x", 200)
        file.createVariable("a", "f4", ("y", "x"), fill_value=99)[:] = values
    kept = values.compressed()
    want = dict(
        count=kept.size,
        missing=60000 - kept.size,
        min=kept.min(),
        max=kept.max(),
        mean=math.fsum(kept) / kept.size,
    )
    assert (
        info("in.nc", "a")["statistics"]
        == want
        == info("in.nc", "a", ranks=2, SLOPE_CHUNK="7,9")["statistics"]
    )
    assert info("in.nc", "a", "--raw")["statistics"]["max"] == 99
    write("in.h5", big=[2**63 - 1, 5], none=np.zeros(0))
    assert "9223372036854775807" in call("slope", "info", "in.h5", "big").stdout
    assert info("in.h5", "none")["statistics"]["min"] is None


def test_plot_is_perceptual():
    ramp = np.tile(np.arange(360.0), (2, 100, 1))
    ramp[1, :50] = np.nan
    write("in.h5", a=ramp, line=ramp[0, 0])
    first, second = plot("in.h5", "a"), plot("in.h5", "a", "--at", "1")
    steps = np.diff(lightness(first[0, ::72]))
    assert 0 < steps.max() < 1.3 * steps.min()
    assert (second[:100] == MISSING).all() and (second[100:] == first[100:]).all()
    assert (plot("in.h5", "a", "--max", "100")[0, 200:] == first[0, -1]).all()
    os.remove("out.png")
    refused("slope", "plot", "in.h5", "a", "--at", "2", "-o", "out.png", naming=["in.h5", "index 2"])
    refused("slope", "plot", "in.h5", "line", "-o", "out.png", naming=["two axes"])
    for other in ("in.h5", "result.nc", "out.pdf"):
        call("slope", "plot", "in.h5", "a", "-o", other, status=2)
    assert os.listdir() == ["in.h5"]


def test_a_range_too_small_to_halve():
    picture = plot(write("in.h5", a=[[0, 5e-324]]), "a")
    assert lightness(picture[:1, :1]) < lightness(picture[:1, -1:])


def test_text_beyond_ascii():
    def drawn(name):
        call("slope", "plot", write("in.h5", **{name: [[0, 1]]}), name, "-o", "out.png")
        return pixels("out.png")[:40].tobytes()

    assert len({drawn(name) for name in ("?", "µ", "°", "Δ", "θ")}) == 5


def test_north_is_up():
    with netCDF4.Dataset("in.nc", "w") as file:
        file.createDimension("lat", 9), file.createDimension("x", 9)
        file.createVariable("lat", "f4", "lat")[:] = np.arange(9)
        file.createVariable("a", "f4", ("lat", "x"))[:] = np.arange(81).reshape(9, 9)
    shades = lightness(plot("in.nc", "a"))
    assert shades[0, 0] > shades[-1, 0]


def test_large_arrays_are_reduced():
    with h5py.File("in.h5", "w") as file:
        file.create_dataset("a", (102400, 102400), "f4", chunks=(500, 500))[51200:51300, 300:400] = 1
    picture = plot("in.h5", "a", SLOPE_MEMORY="64M")
    assert np.argwhere(lightness(picture) > 0.5).tolist() == [[512, 3]]
    assert (plot("in.h5", "a", ranks=2) == picture).all()
    assert info("in.h5", "a")["statistics"]["mean"] == 100 * 100 / 102400**2


main(globals())
