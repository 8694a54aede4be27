"""Runs the suites in bench/suites. Each has a function run(bench)."""

import argparse
import importlib
import json
import os
import tempfile
from pathlib import Path

from harness import BENCH, BIN, Bench


def main() -> None:
    known = sorted(path.stem for path in (BENCH / "suites").glob("[a-z]*.py"))
    parser = argparse.ArgumentParser(prog="bench/run", description="Times Slope beside its peers.")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"some of: {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, and one round")
    parser.add_argument("--only", default="", metavar="TEXT", help="only the work whose name has this in it")
    parser.add_argument("--rounds", type=int, help="how often each contender is run; by default 3")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--scratch", type=Path, default=BIN.parent, help="a folder on the disk to measure")
    parser.add_argument("--json", type=Path, help="also write the results here")
    options = parser.parse_args()
    for unknown in set(options.suites) - set(known):
        parser.error(f"there is no suite '{unknown}'")

    records = []
    for name in options.suites or known:
        with tempfile.TemporaryDirectory(prefix="bench-", dir=options.scratch) as scratch:
            rounds = options.rounds or (1 if options.quick else 3)
            bench = Bench(options.quick, options.threads, rounds, Path(scratch), options.only)
            importlib.import_module(f"suites.{name}").run(bench)
            records += bench.records
        if options.json:
            options.json.write_text(json.dumps(records, indent=1))


if __name__ == "__main__":
    main()
