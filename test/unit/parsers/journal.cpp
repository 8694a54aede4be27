// The journal of a save that was interrupted.
#include "storage/files/journal.hpp"

#include <xxhash.h>

#include <cstring>

#include "parser.hpp"

namespace slope::testing {
namespace {

using namespace detail;

std::vector<std::string> seeds() {
  const File file = file_with("\211HDF\r\n\032\n" + std::string(40, 'o'));
  saved::write_journal(file, {{10, 4, 0}, {44, 8, 4}}, file_with(std::string(12, 'n')), 52);
  saved::commit_journal(file, 0);
  return {contents_of(file)};
}

/// Gives the table of patches its right checksum, so that the checks behind that are reached.
std::string resealed(std::string bytes) {
  struct {
    std::uint64_t patches, final_size, checksum, format;
  } trailer{};
  if (bytes.size() < sizeof trailer) return bytes;
  char* end = bytes.data() + bytes.size() - sizeof trailer;
  std::memcpy(&trailer, end, sizeof trailer);
  if (trailer.patches > (bytes.size() - sizeof trailer) / sizeof(saved::Patch)) return bytes;
  const std::size_t table = trailer.patches * sizeof(saved::Patch);
  trailer.checksum = XXH3_64bits_withSeed(end - table, table, trailer.final_size);
  std::memcpy(end, &trailer, sizeof trailer);
  return bytes;
}

bool accepts(std::string_view input) {
  const std::string bytes = resealed(std::string(input));
  const File file = file_with(bytes);
  const std::optional<saved::Signature> signature = saved::find_signature(file);
  if (!signature || !signature->interrupted) return false;
  try {
    saved::apply_journal(file, signature->offset);
  } catch (const Error&) {
    require(contents_of(file) == bytes);
    return false;
  }
  require(file.size() < std::ssize(bytes) && saved::find_signature(file).has_value());
  return true;
}

}  // namespace

Parser journal_parser() { return {"journal", seeds, accepts}; }

}  // namespace slope::testing
