"""Configures lit. docs/contributing.md lists the substitutions."""

import os
import shlex

import lit.formats

config = globals()["config"]  # lit runs this file with the name already bound

config.name = "Slope"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".cpp", ".py", ".test"]
config.excludes = ["unit", "support", "Inputs", "lit.cfg.py"]
config.available_features.update(config.extensions)
config.test_source_root = os.path.join(config.source_dir, "test")
config.test_exec_root = os.path.join(config.build_dir, "test")

binaries, libraries = (os.path.join(config.build_dir, name) for name in ("bin", "lib"))
llvm_tools = os.path.dirname(os.path.realpath(config.filecheck))
config.environment.update(
    PATH=os.pathsep.join([binaries, llvm_tools, os.environ["PATH"]]),
    PYTHONPATH=os.path.join(config.test_source_root, "support"),
    PYTHONDONTWRITEBYTECODE="1",
    CXX=config.cxx,
    SLOPE_CHECK="all",
    SLOPE_NO_FALLBACK="1",
    SLOPE_TEST_BUILD=config.build_dir,
    HOME=os.environ.get("HOME", config.test_exec_root),
    XDG_CACHE_HOME=os.path.join(config.test_exec_root, "cache"),
    # Tests run side by side on few cores, where spinning threads would starve each other.
    OMP_WAIT_POLICY="passive",
    OMPI_MCA_mpi_yield_when_idle="1",
    OMPI_MCA_pml="ob1",
    OMPI_MCA_btl="self,vader",
)
if "OMP_TOOL_LIBRARIES" in os.environ:
    config.environment["OMP_TOOL_LIBRARIES"] = os.environ["OMP_TOOL_LIBRARIES"]

mpirun = config.environment["SLOPE_TEST_MPIRUN"] = shlex.join(config.launcher)
untranslated = [config.cxx, "-std=c++20", "-O1", "-fopenmp", f"-I{config.source_dir}/runtime/include"]
untranslated += [f"-I{config.source_dir}/extensions/{name}/include" for name in config.extensions if name]
untranslated += [*config.exact_options.split(), *config.sanitize_options.split()]
untranslated += [f"-L{libraries}", f"-Wl,-rpath,{libraries}"]
config.environment["SLOPE_TEST_CXX"] = shlex.join(untranslated)
config.substitutions += [
    ("%python", shlex.quote(config.python)),
    ("%mpirun", mpirun),
    ("%cmake", shlex.quote(config.cmake)),
    ("%clangxx", shlex.quote(config.clangxx)),
    ("%cxx", shlex.join(untranslated)),
    ("%source", shlex.quote(config.source_dir)),
    ("%build", shlex.quote(config.build_dir)),
]
