/// Recognises a pack, and reads bytes of it that have a checksum.
#pragma once

#include <string>

#include "core/file.hpp"
#include "pack/format/layout.hpp"

namespace slope::detail::pack {

/// XXH3, 64 bits.
std::uint64_t checksum(std::string_view bytes);

/// Whether `count` things from `first` on are among `size`. It cannot overflow.
inline bool within(Index first, Index count, Index size) {
  return first >= 0 && count >= 0 && first <= size && count <= size - first;
}

/// Whether the file starts as a pack of any version does.
bool is_pack(const File& file);

/// Refuses a file that is no pack, or is of another version.
Header read_header(const File& pack);

/// Errors call the bytes `what`.
std::string read_checked(const File& pack, const CheckedRange& range, const char* what);

[[noreturn]] void fail_as_damaged(const File& pack, const std::string& what);

}  // namespace slope::detail::pack
