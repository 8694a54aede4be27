// The log of reads that a pack is planned from.
#include "pack/format/trace.hpp"

#include "parser.hpp"

namespace slope::testing {
namespace {

using namespace detail;

std::vector<std::string> seeds() {
  return {
      "slope-trace 1\nprocess a 1 2\nfile /x\\\\y.h5\nread /a\nread /b\\nc\nprocess b 3 4\nfile /z\nread "
      "/d\n"};
}

bool accepts(std::string_view input) {
  const File file = file_with(input);
  try {
    pack::read_trace(path_of(file), [&](Index process, const std::string& source, const std::string&) {
      require(process >= 0 && process < std::ssize(input) && !source.empty());
    });
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

Parser trace_parser() { return {"trace", seeds, accepts}; }

}  // namespace slope::testing
