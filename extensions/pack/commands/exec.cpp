// `slope exec`: runs an unmodified HDF5 program, and traces its reads or serves them from a pack.
#include "command.hpp"
#include "pack/launch.hpp"

namespace slope::tool {
namespace {

std::string trace, pack;
std::vector<std::string> program;

int run() {
  if (trace.empty() && pack.empty()) throw WrongCall("give --trace, --pack or both");
  if (program.empty()) throw WrongCall("give the program to run after --");
  return detail::pack::launch(program, trace, pack);
}

const Registration registration({
    .name = "exec",
    .summary = "Runs an unmodified HDF5 program, logging its reads or serving them from a pack.",
    .examples = "  slope exec --trace reads.log -- python3 classify.py cutouts.h5\n"
                "  slope exec --pack packed.h5 -- python3 classify.py cutouts.h5",
    .arguments = {{"--trace", &trace, "Append to this log which process reads which array"},
                  {"--pack", &pack, "Serve reads of this pack's sources from the pack"}},
    .run = run,
    .needs_runtime = false,
    .verbatim = &program,
});

}  // namespace
}  // namespace slope::tool
