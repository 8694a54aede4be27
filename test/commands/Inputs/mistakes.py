from pathlib import Path

from harness import call

Path("broken.cpp").write_text("int main() { return x; }\n")
Path("empty.cpp").write_text("")
for words, status, message in [
    (["translate", "absent.cpp"], 1, "cannot read 'absent.cpp'"),
    (["translate", "."], 1, "is not a source file"),
    (["translate", "empty.cpp", "-o", "no/folder.cpp"], 1, "cannot write 'no/folder.cpp'"),
    (["translate", "empty.cpp", "-p", "nowhere"], 1, "compile_commands.json"),
    (["translate", "empty.cpp", "-o", "./empty.cpp"], 2, "would overwrite the source"),
    (["build", "broken.cpp", "-o", "broken"], 1, "broken.cpp:1:21: error: use of undeclared identifier"),
    (["build", "empty.cpp"], 2, "--output is required"),
    (["run", "-n", "0", "empty.cpp"], 2, "at least 1"),
    (["compile"], 2, "there is no command 'compile' (slope works on files)"),
]:
    done = call("slopec", *words, status=status)
    assert message in done.stderr and not done.stdout, done
assert (
    "cannot run 'no-such-c++'"
    in call("slopec", "build", "empty.cpp", "-o", "a", status=1, CXX="no-such-c++").stderr
)
assert not any(Path(name).exists() for name in ("broken", "a", "empty.slope.cpp"))
for command in ("translate", "flags", "build", "run", "explain"):
    assert f"slopec {command}" in call("slopec", command, "--help").stdout.partition("Examples:")[2]
