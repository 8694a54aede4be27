"""Random chains of UDFs give the same bits translated and untranslated, on every layout and vector unit.

A longer run: chains.py FOLDER FIRST COUNT [lines|fields], with build/bin on the PATH and test/support on the
PYTHONPATH. With `lines` they are chains of scan, lines and reduce, and with `fields` loops over several
arrays.
"""

# RUN: rm -rf %t && %python %s %t 0 12 && %python %s %t/lines 0 6 lines
# RUN: %python %s %t/fields 0 4 fields

import sys
from pathlib import Path

from harness import call

INPUTS = Path(__file__).parent / "Inputs"
sys.path.insert(0, str(INPUTS))
import along_lines  # noqa: E402
import fields  # noqa: E402
import generator  # noqa: E402

PER_FILE = 12
LAYOUTS = [
    {},
    {"SLOPE_CPU_CACHE": "1K", "OMP_NUM_THREADS": 1},
    {"SLOPE_CHUNK": "3,5", "OMP_NUM_THREADS": 3, "SLOPE_VECTOR_UNIT": "avx2"},
    {"SLOPE_CHUNK": "2,9,100", "SLOPE_VECTOR_UNIT": "baseline"},
    {"ranks": 3, "OMP_NUM_THREADS": 1, "SLOPE_MEMORY": "256K"},
]


def check(folder, numbers):
    source, translated, reference = (
        folder / f"chains{numbers[0]}{end}" for end in (".cpp", "", "_reference")
    )
    program = {"": generator, "lines": along_lines, "fields": fields}["".join(sys.argv[4:])].program
    source.write_text(generator.source_file(numbers, program))
    call("slopec", "build", source, "-o", translated, "--", f"-I{INPUTS}", "-w")
    call("slopec", "build", source, "-o", reference, "--reference", "--", f"-I{INPUTS}", "-w", "-O0")
    want = set(call(reference).stdout.splitlines())
    assert len(want) == len(numbers)
    for layout in LAYOUTS:
        got = set(call(translated, **layout).stdout.splitlines())
        assert got == want, f"{source} with {layout}: {sorted(got - want)} should be {sorted(want - got)}"


folder, first, count = Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
folder.mkdir(parents=True, exist_ok=True)
for start in range(first, first + count, PER_FILE):
    check(folder, range(start, min(start + PER_FILE, first + count)))
print(f"{count} programs agree")
