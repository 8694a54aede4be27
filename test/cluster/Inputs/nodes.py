"""What the tests of clusters share. They start in the folder that holds task.cpp and node.cpp, built."""

import os
import shutil
import sys
from pathlib import Path

ROOT = Path.cwd()
TASK = str(ROOT / "task")
os.environ.update(SLOPE_SYNC="0", ASAN_OPTIONS="verify_asan_link_order=0:detect_leaks=0")


def on_node(*words, **settings):
    """The command that runs the task with these settings of node.cpp."""
    variables = [f"NODE_{name.upper()}={value}" for name, value in settings.items()]
    return ["env", f"LD_PRELOAD={ROOT / 'node.so'}", *variables, TASK, *map(str, words)]


def fresh_folder():
    os.chdir(ROOT)
    shutil.rmtree("work", ignore_errors=True)
    os.mkdir("work")
    os.chdir("work")


def run_all(names):
    for name, test in list(names.items()):
        if name.startswith("test_") and name[5:] in (sys.argv[1:] or [name[5:]]):
            print(name, flush=True)
            fresh_folder()
            test()
