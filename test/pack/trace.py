# `slope exec --trace` logs which process reads which array, and the program notices nothing.
# RUN: %python %s %t %build
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from harness import call, refused, write
from packs import build_client, enter, read_trace, reader

enter(sys.argv[1])
write(
    "in.h5", **{name: np.arange(120.0).reshape(4, 5, 6) for name in ["a", "b", "c", "group/d", "two\nlines"]}
)


def tracing(log):
    return ["slope", "exec", "--trace", log, "--"]


for program in [
    reader("in.h5", "a", "b", "a", "two\nlines"),
    ["h5dump", "-d", "group/d", "in.h5"],
    [build_client(), "in.h5", "c"],
]:
    plain, traced = call(*program), call(*tracing("log"), *program)
    assert (plain.stdout, plain.stderr) == (traced.stdout, traced.stderr)
assert read_trace("log") == [
    [("in.h5", "/a"), ("in.h5", "/b"), ("in.h5", r"/two\nlines")],
    [("in.h5", "/c")],
    [("in.h5", "/group/d")],
]
assert not os.path.exists("log.spool")
assert "5 reads by 3 processes\n" in call("slope", "pack", "in.h5", "-o", "pack.h5", "--trace", "log").stdout

# A child is a process of its own, and reads outlast a change of folder, closed descriptors and a kill.
UNRULY = """
import h5py, os
file = h5py.File("in.h5", "r", driver="core")
os.chdir("/")
file["a"][0]
if os.fork() == 0:
    file["a"][0], file["b"][0], os._exit(0)
os.wait()
os.closerange(3, 100)
mine = [open(os.path.join(os.environ["HERE"], f"mine{n}"), "w") for n in range(5)]
file["c"][0]
os.kill(os.getpid(), 9)
"""
call(*tracing("unruly"), sys.executable, "-c", UNRULY, status=-signal.SIGKILL, HERE=os.getcwd())
assert read_trace("unruly") == [[("in.h5", "/a"), ("in.h5", "/b")], [("in.h5", "/a"), ("in.h5", "/c")]]
assert not any(Path(f"mine{n}").read_bytes() for n in range(5))

many = "for n in 1 2 3 4; do h5dump -d a in.h5 >/dev/null & done; wait"
runs = [subprocess.Popen([*tracing("shared"), "sh", "-c", many]) for _ in range(4)]
assert [run.wait() for run in runs] == [0] * 4
assert read_trace("shared") == [[("in.h5", "/a")]] * 16 and not os.path.exists("shared.spool")

words = ["-o", "a b", "", "[a,b]", "--", "pack", "--help"]
echo = ["sh", "-c", 'printf "%s|" "$@"; exit 7', "sh", *words]
assert call(*tracing("log"), *echo, status=7).stdout.split("|")[:-1] == words
assert subprocess.run([*tracing("log"), "cat"], input=b"piped", capture_output=True).stdout == b"piped"
for sent in [signal.SIGTERM, signal.SIGALRM, signal.SIGPIPE, signal.SIGRTMIN]:
    with subprocess.Popen(
        [*tracing("log"), "sh", "-c", "echo; exec sleep 60"], stdout=subprocess.PIPE
    ) as waiting:
        waiting.stdout.readline()
        waiting.send_signal(sent)
        assert waiting.wait() == -sent and waiting.communicate(timeout=30)[0] == b""

Path("script").write_text('echo "$1"; exit 3')
os.chmod("script", 0o755)
assert call(*tracing("log"), "./script", "a b", status=3).stdout == "a b\n"

CLOSING = "import h5py, os; f = h5py.File('in.h5'); os.close(1); f['a'][0]; os.write(1, b'junk')"
assert "Bad file descriptor" in call(*tracing("closed"), sys.executable, "-c", CLOSING, status=1).stderr
assert read_trace("closed") == [[("in.h5", "/a")]]

refused(*tracing("log"), "./absent", naming=["absent"])
refused(*tracing("in.h5"), "true", naming=["in.h5", "not a trace"])
call("slope", "exec", "--", "true", status=2)

# The library is found beside the command, wherever that is.
os.makedirs("a prefix/bin")
shutil.copy(f"{sys.argv[2]}/bin/slope", "a prefix/bin")
shutil.copytree(f"{sys.argv[2]}/lib", "a prefix/lib", symlinks=True, ignore=shutil.ignore_patterns("*.a"))
done = call("a prefix/bin/slope", *tracing("moved")[1:], "sh", "-c", "h5dump -d b in.h5; cat /proc/self/maps")
assert "a prefix/lib/libslope_preload.so" in done.stdout and read_trace("moved") == [[("in.h5", "/b")]]
