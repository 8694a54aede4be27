# RUN: env PYTHONPATH=%S/Inputs:%S/../support %python %s %t
"""label gives SciPy's numbers for random and for awkward masks, on every layout."""

import itertools
import json

import chains
import h5py
import numpy as np
from chains import labelled, listed, run, stack
from harness import same, write
from scipy import ndimage, sparse

chains.start()
rng = np.random.default_rng(19)
LAYOUTS = [
    {"OMP_NUM_THREADS": 1},
    {"OMP_NUM_THREADS": 7, "SLOPE_VECTOR_UNIT": "baseline", "OMP_WAIT_POLICY": "passive"},
    {"OMP_NUM_THREADS": 2, "SLOPE_MEMORY": "256K", "SLOPE_CHUNK": "3,37"},
    {"ranks": 2, "OMP_NUM_THREADS": 2, "OMP_WAIT_POLICY": "passive"},
    {"ranks": 5, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "256K"},
]


def regions(mask, corners=False, axes=0, wraps=()):
    """SciPy's labels, joined across the axes that wrap, and numbered again by their first cells."""
    structure = ndimage.generate_binary_structure(mask.ndim, mask.ndim if corners else 1)
    first_axis = mask.ndim - axes if axes else 0
    for axis in range(first_axis):
        np.moveaxis(structure, axis, 0)[[0, 2]] = False
    labels, count = ndimage.label(mask, structure)
    if not any(wraps):
        return labels
    padded = labels
    for axis, wrap in enumerate(wraps):
        widths = [(int(n == axis),) * 2 for n in range(mask.ndim)]
        padded = np.pad(padded, widths, "wrap" if wrap else "constant")
    pairs = []
    for corner in np.argwhere(structure):
        beside = padded[tuple(slice(at, at + length) for at, length in zip(corner, mask.shape))]
        pairs.append(np.stack([labels, beside])[:, (labels > 0) & (beside > 0)])
    pairs = np.hstack(pairs)
    graph = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), (count + 1,) * 2)
    joined = sparse.csgraph.connected_components(graph, directed=False)[1]
    firsts = np.unique(joined, return_index=True)[1]
    return np.unique(firsts[joined], return_inverse=True)[1][labels]


def label(bits=64, corners=False, axes=0, wraps=()):
    return f"label {listed([bits, int(corners), axes, *[0] * (4 - len(wraps)), *map(int, wraps)])}"


def spiral(side):
    mask = np.zeros((side, side), bool)
    for ring in range(0, side // 2, 2):
        last = side - 1 - ring
        mask[ring, max(ring - 2, 0) : last + 1] = mask[ring : last + 1, last] = True
        mask[last, ring : last + 1] = mask[ring + 2 : last + 1, ring] = True
    return mask


def test_random_masks():
    masks, jobs, wanted = {}, [], []
    for n in range(90):
        count = rng.integers(1, 5)
        shape = [rng.choice([1, 2, 3, 5, 40 // count**2 + 7]) for _ in range(count - 1)]
        shape.append(rng.choice([1, 2, 3, 63, 64, 65, 128, 200, 1500 if count < 3 else 31]))
        grain = rng.choice([1, 1, 3, 50])
        mask = rng.random(shape) < rng.choice([0.03, 0.15, 0.4, 0.6, 0.95])
        mask = mask.repeat(grain, -1)[..., : shape[-1]]
        code = rng.choice(["f4", "f8", "i2", "i8"])
        empty = rng.choice([0.0, -0.0, np.nan], shape) if code[0] == "f" else 0
        masks[f"m{n}"] = np.where(mask, rng.choice([-3, 256], shape), empty).astype(code)
        options = rng.random() < 0.5, rng.choice([0, rng.integers(count + 1)]), rng.random(count) < 0.3
        bits = rng.choice([16, 32, 64])
        jobs.append(f"open {code} in.h5 m{n} {rng.choice(['', 'cache'])} {label(bits, *options)}")
        wanted.append(regions(mask, *options).astype("i2" if bits == 16 else "i8"))
    write("in.h5", **masks)
    for layout in LAYOUTS:
        for job, got, want in zip(jobs, run(jobs, **layout), wanted):
            assert got.dtype == want.dtype and np.array_equal(got, want), (job, want.shape, layout)


def test_awkward_masks_beyond_the_budget():
    rows, columns = np.indices((500, 700))
    comb = (columns % 2 == 0) | (rows == 499)
    masks = {"spiral": spiral(601), "board": (rows + columns) % 2 == 0, "comb": comb, "full": rows >= 0}
    with h5py.File("in.h5", "w") as file:
        for name, mask in masks.items():
            file.create_dataset(name, data=mask.astype("i2"), chunks=(500, 10), compression="lzf")
    cases = list(itertools.product(masks, (False, True)))
    for layout in LAYOUTS[2], {"ranks": 3, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "1M"}:
        found = run([f"open i2 in.h5 {name} {label(64, corners)}" for name, corners in cases], **layout)
        for (name, corners), got in zip(cases, found):
            same(got, regions(masks[name], corners).astype("i8"))
    assert found[0].max() == 1 and found[2].max() == 175_000


def test_labels_are_an_array_like_any_other():
    data = chains.ocean("in.nc", (9, 30, 150), chunks=(1, 30, 150))
    cells = data.i2.values.astype("i8")
    mask = cells > 20
    write("in.h5", mask=mask.astype("i2"), full=np.ones(mask.shape, "i2"))
    labels = regions(mask).astype("i8")
    numbers = np.arange(labels.max() + 1)
    L, A = f"open i2 in.h5 mask {label()}", "open i2 in.nc i2"
    wanted = {
        f"{L} cache transpose 2,0,1": labels.transpose(2, 0, 1),
        f"{L} slice 2 70,141,1": labels[..., 70:141],
        f"{L} {label()}": labels,
        f"{L} {A} groups array count": np.bincount(labels.ravel()),
        f"{L} {A} groups array min": ndimage.minimum(cells, labels, numbers).astype("i2"),
        f"{L} {A} groups array quantile 0.5": ndimage.median(cells.astype("f8"), labels, numbers),
        f"{L} {A} groups array sum {L} {A} spread array": np.bincount(labels.ravel(), cells.ravel())[labels],
        f"open i2 in.h5 full {label(axes=2)} {A} keys array": np.arange(1.0, 10),
        f"{L} slice 1 0,0,1 {label()}": labels[:, :0],
        f"open i2 in.h5 full at 0 0 at 0 0 at 0 0 {label()}": np.int64(1),
    }
    for layout in LAYOUTS[0], {"ranks": 3, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "2M"}:
        for got, want in zip(run(list(wanted), **layout), wanted.values()):
            same(got, want)
    run([f"{A} {label()}"], SLOPE_REPORT="report.json")
    same(stack(0)[0], regions(cells != 0).astype("i8"))
    same(labelled(0).lat, data.lat)
    assert "units" not in labelled(0).v0.attrs
    with open("report.json") as report:
        assert sum(each["chunks_decoded"] for each in json.load(report)["passes"]) == 9


def test_mistakes():
    write("in.h5", a=(np.arange(65536) % 2).astype("i2"))
    A = "open i2 in.h5 a"
    for ranks in 1, 2:
        calls = [label(16), f"slice 0 0,65535,1 {label(16)}", label(axes=2)]
        said = chains.errors([f"{A} {call}" for call in calls], ranks=ranks)
        assert sorted(said) == [0, 2] and stack(1)[0].max() == 32767, said
        assert "32768 regions" in said[0] and "int16" in said[0] and "label<std::int32_t>" in said[0], said
        assert "from 1 to 1" in said[2], said


for name, test in list(globals().items()):
    if name.startswith("test_"):
        test()
