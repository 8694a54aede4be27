"""Random UDFs, written as people write C++, give the same bits translated and untranslated.

scripts/fuzz-udfs runs more of them.
"""

# RUN: rm -rf %t && env CLANGXX=%clangxx %python %s --findings %t --shrink 0 \
# RUN:   --first 250 --step 6 --count 110 --batch 60 --mode quick

import argparse
import itertools
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "Inputs"))
from person import FAMILY, draft_of, is_rounded  # noqa: E402
from shrink import gist, shrunk  # noqa: E402
from trial import ALL_UNITS, INPUTS, MODES, Program, Setup, Trial, clang, units_of_machine  # noqa: E402

# The families take these in turn. Quick costs twice as much as bare, and the last kind five times.
PLANS = [("quick", False), ("bare", False), ("bare", False)] * 11 + [("full", True)]


def parse_arguments():
    parser = argparse.ArgumentParser(prog="scripts/fuzz-udfs", description=__doc__.splitlines()[0])
    add = parser.add_argument
    add(
        "--first", type=int, default=0, help="the number of the first UDF; a number always gives the same UDF"
    )
    add("--count", type=int, default=2000, help="how many UDFs (2000)")
    add("--step", type=int, default=1, help="from one number to the next; neighbours have the same types (1)")
    add("--skip", type=int, nargs="*", default=[], metavar="NUMBER", help="UDFs to leave out")
    add("-j", "--jobs", type=int, default=1, help="how many programs are built at once (1)")
    add("--batch", type=int, default=500, help="the most UDFs in one program (500)")
    add("--compiler", help="only this one; by default $CXX or g++, and $CLANGXX or clang++-19, in turn")
    add(
        "--unit",
        choices=[*units_of_machine(), ALL_UNITS],
        help="only this vector unit; by default each in turn",
    )
    add("--shrink", type=int, default=5, help="how many failures are shrunk, of unlike messages first (5)")
    add("--findings", type=Path, default=Path("build/findings"), help="the folder for failures and slow.txt")
    modes = "; ".join(f"{mode}: {meaning}" for mode, meaning in MODES.items())
    add("--mode", choices=MODES, help=f"{modes}. By default a mix")
    return parser.parse_args()


def setups(options, mode, units):
    """Without end. Each unit meets each compiler."""
    compilers = [options.compiler] if options.compiler else [os.environ.get("CXX", "g++"), clang()]
    for lap in itertools.count():
        for n, compiler in enumerate(compilers):
            yield Setup(compiler, options.unit or units[(lap + n) % len(units)], mode)


def plan_for(number, mode):
    """The mode of a UDF, and whether it is compiled for all units."""
    # A compiler folds library calls only when it optimises, so no cheaper mode would prove anything.
    if is_rounded(number) and mode != "vet":
        return "full", False
    return (mode, False) if mode else PLANS[number // FAMILY % len(PLANS)]


def batches(options):
    """Each is a list of numbers and a setup."""
    numbers = range(options.first, options.first + options.count * options.step, options.step)
    groups = defaultdict(list)
    for number in sorted(set(numbers) - set(options.skip)):
        groups[plan_for(number, options.mode)].append(number)
    for (mode, for_all), alike in groups.items():
        turns = setups(options, mode, [ALL_UNITS] if for_all else units_of_machine())
        count = -(-len(alike) // options.batch)
        for n in range(count):
            yield alike[n * len(alike) // count : (n + 1) * len(alike) // count], next(turns)


def try_batch(batch):
    numbers, setup = batch
    return numbers, Trial({number: draft_of(number) for number in numbers}, setup)


def write_finding(folder, number, draft, failure, setup):
    """A program that needs only the two headers beside it."""
    for header in ("prelude.hpp", "rounds.hpp"):
        shutil.copy(INPUTS / header, folder)
    path = Program(folder / f"udf_{number}.cpp", {number: draft}).path
    if formatter := shutil.which("clang-format-19"):
        subprocess.run([formatter, "-i", f"--style=file:{INPUTS.parents[2] / '.clang-format'}", path])
    chosen = " ".join(f"--{name} {value}" for name, value in setup._asdict().items())
    settings = "".join(f" {name}={value}" for name, value in failure.environment.items())
    path.write_text(
        f"// {failure.kind.capitalize()} with {setup.compiler}{settings}: {failure.message}\n"
        f"// scripts/fuzz-udfs --first {number} --count 1 {chosen}\n" + path.read_text()
    )
    return path


def shrink_finding(task):
    folder, number, failure, setup = task
    return write_finding(folder, number, *shrunk(draft_of(number), failure, setup), setup)


def unlike_first(failures):
    seen, ranks = Counter(), {}
    for number, (failure, _) in sorted(failures.items()):
        ranks[number] = seen[gist(failure)]
        seen[gist(failure)] += 1
    return sorted(ranks, key=ranks.get)


def tally(paths):
    """A line for each reason: how many UDFs have it, and the numbers of the first few."""
    reasons = defaultdict(list)
    for number, path in sorted(paths.items()):
        reasons[
            re.sub(r"'[^' ]*'(?= is read| has| depends)|\(?\S+\.[ch]pp:[\d:]+\)?|(?<=line )\d+", "_", path)
        ].append(number)
    ordered = sorted(reasons.items(), key=lambda item: -len(item[1]))
    return "".join(f"{len(numbers):6} {reason}  {numbers[:4]}\n" for reason, numbers in ordered)


def main():
    options = parse_arguments()
    options.findings.mkdir(parents=True, exist_ok=True)
    done, dull, failures, paths, seconds = 0, 0, {}, {}, Counter()
    planned = list(batches(options))
    total = sum(len(numbers) for numbers, _ in planned)
    with multiprocessing.Pool(options.jobs) as pool:
        for numbers, trial in pool.imap_unordered(try_batch, planned):
            setup = trial.setup
            for number, failure in sorted(trial.failures.items()):
                failures[number] = failure, setup
                path = write_finding(options.findings, number, draft_of(number), failure, setup)
                print(f"{path} {failure.kind}: {failure.message}")
            done, dull, paths, seconds = (
                done + len(numbers),
                dull + len(trial.dull),
                paths | trial.paths,
                seconds + trial.seconds,
            )
            (options.findings / "slow.txt").write_text(tally(paths))
            vector = sum(path == "vector path" for path in paths.values())
            print(
                f"{done} of {total} UDFs: {len(failures)} failed, {vector} on the vector path, {dull} nearly "
                f"constant; {seconds.total() / done:.3f} s each ({', '.join(setup)})",
                flush=True,
            )
        print("Processor seconds:", ", ".join(f"{work} {spent:.0f}" for work, spent in seconds.items()))
        tasks = [(options.findings, number, *failures[number]) for number in unlike_first(failures)]
        for path in pool.imap_unordered(shrink_finding, tasks[: options.shrink]):
            print(f"Shrunk {path}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
