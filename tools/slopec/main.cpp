// The `slopec` command: parses the call and hands it to one of the registered commands.
#include "command.hpp"
#include "fallback.hpp"
#include "precompiled.hpp"

int main(int argc, char** argv) {
  using namespace slope::tool;
  const Program program{"slopec", "Turns the UDFs of a C++ file into vectorised MPI + OpenMP loops.",
                        "  slopec run analysis.cpp ocean.nc fronts.nc\n  slopec explain analysis.cpp\n  "
                        "slopec build analysis.cpp -o analysis",
                        "slope works on files"};
  // mpirun's spelling, which the parser would take for -n p.
  if (argc > 2 && argv[1] == std::string("run") && argv[2] == std::string("-np")) argv[2][2] = '\0';
  try {
    // Two calls that only Slope's CMake code makes.
    if (argc > 2 && argv[1] == std::string("--launch-compiler"))
      return launch_compiler({argv + 2, argv + argc});
    if (argc == 3 && argv[1] == std::string("--precompile")) {
      precompiled_headers(compile_options(false) + this_machine_only(), false, argv[2]);
      return 0;
    }
    const auto parsed = parse(program, argc, argv);
    if (const int* status = std::get_if<int>(&parsed)) return *status;
    return execute(program, *std::get<const Command*>(parsed));
  } catch (const std::exception& error) {
    return report_failure(program, error);
  }
}
