#include "pack/format/pack_file.hpp"

#include <xxhash.h>
// Where xxHash was built with it, this chooses the widest vectors that the processor has.
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>
#endif

#include "core/text.hpp"

namespace slope::detail::pack {

std::uint64_t checksum(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

bool is_pack(const File& file) {
  std::array<char, 8> magic{};
  if (file.size() >= user_block_bytes) file.read(magic.data(), magic.size(), 0);
  return magic == pack_magic;
}

Header read_header(const File& pack) {
  if (!is_pack(pack)) fail("'", pack.path(), "' is not a pack; make one with 'slope pack'");
  Header header;
  pack.read(&header, sizeof header, 0);
  if (header.version != pack_version)
    fail("'", pack.path(), "' is a pack of version ", header.version, ", and this Slope reads version ",
         pack_version, "; use a later Slope");
  return header;
}

std::string read_checked(const File& pack, const CheckedRange& range, const char* what) {
  if (!within(range.offset, range.bytes, pack.size()))
    fail_as_damaged(pack, text(what, " lies past its end"));
  std::string bytes(range.bytes, '\0');
  pack.read(bytes.data(), range.bytes, range.offset);
  if (checksum(bytes) != range.checksum) fail_as_damaged(pack, text(what, " fails its checksum"));
  return bytes;
}

void fail_as_damaged(const File& pack, const std::string& what) {
  fail("the pack '", pack.path(), "' is damaged, or was rewritten by another program: ", what,
       "; restore it, or pack the sources again");
}

}  // namespace slope::detail::pack
