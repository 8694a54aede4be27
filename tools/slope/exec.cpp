// `slope exec`: runs an unmodified HDF5 program, and traces its reads or serves them from a pack.
#include "command.hpp"
#include "pack/launch.hpp"

namespace slope::tool {
namespace {

std::string trace, pack;
std::vector<std::string> program;

int run() {
  if (trace.empty() && pack.empty()) throw WrongCall("give --trace, --pack or both");
  return detail::pack::launch(program, trace, pack);
}

const Registration registration({
    .name = "exec",
    .summary = "Runs an unmodified HDF5 program, logging its reads or serving them from a pack.",
    .examples = "  slope exec --trace reads.log -- python3 classify.py cutouts.h5\n"
                "  slope exec --pack packed.h5 -- python3 classify.py cutouts.h5",
    .arguments = {{"--trace", &trace, "Append to this log which process reads which array"},
                  {"--pack", &pack, "Serve reads of this pack's sources from the pack"},
                  {"PROGRAM", &program, "The program and its arguments, after --", true}},
    .run = run,
    .needs_runtime = false,
});

}  // namespace
}  // namespace slope::tool
