"""The code and the commands of the README and the tutorial work as they are written."""

# RUN: rm -rf %t && mkdir %t && cd %t && %python %s %source

import re
import sys
from pathlib import Path

import numpy as np
from harness import call, read, same
from stencils import example, shifted

root = Path(sys.argv[1])


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (root / page).read_text(), re.DOTALL)


call(example("ocean"), "ocean.nc")
a = read("ocean.nc", "sst")

Path("laplace.cpp").write_text(blocks("README.md", "cpp")[0])
call("slopec", "run", "laplace.cpp", "ocean.nc", "out.nc")
same(
    read("out.nc", "laplacian"),
    4 * a - (shifted(a, -1, 0) + shifted(a, 1, 0) + shifted(a, 0, -1) + shifted(a, 0, 1)),
)

Path("fronts.cpp").write_text(blocks("docs/tutorial.md", "cpp")[0])
said = call("sh", "-ec", "".join(blocks("docs/tutorial.md", "sh"))).stdout
assert blocks("docs/tutorial.md", "text")[0] in said and "smooth + steepness" in said, said
fronts = read("fronts.nc", "fronts")
sharp = fronts > 3 * np.nanmean(fronts, dtype="f8")
same(read("fronts.nc", "sharp"), sharp)
assert sharp.any() and said.count(f"{sharp.sum()} sharp cells") == 2
assert Path("fronts.png").read_bytes().startswith(b"\x89PNG")

for page in [root / "README.md", *root.glob("docs/*.md")]:
    for link in re.findall(r"\]\(([\w./-]+)[)#]", page.read_text()):
        assert (page.parent / link).exists(), f"{page} links to {link}"
