#include "parser.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <cstdlib>

namespace slope::testing {

using detail::File;

std::vector<Parser> all_parsers() {
  return {classic_parser(), expression_parser(), index_parser(), journal_parser(),
          pack_parser(),    time_units_parser(), trace_parser()};
}

void require(bool holds) {
  if (!holds) std::abort();
}

File file_with(std::string_view bytes) {
  File file = File::adopt(memfd_create("input", 0), "input");
  file.write(bytes.data(), std::ssize(bytes), 0);
  // Opening a file that was written within this tick of the clock waits for the next.
  const timespec long_ago[2] = {};
  require(futimens(file.descriptor(), long_ago) == 0);
  return file;
}

std::string contents_of(const File& file) {
  std::string bytes(file.size(), '\0');
  file.read(bytes.data(), file.size(), 0);
  return bytes;
}

std::string path_of(const File& file) { return "/proc/self/fd/" + std::to_string(file.descriptor()); }

}  // namespace slope::testing
