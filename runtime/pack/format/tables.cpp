#include "pack/format/tables.hpp"

#include <sys/stat.h>
#include <xxhash.h>

#include <algorithm>
#include <cerrno>
#include <memory>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

/// A table is stored as its lists in this order, each after its length.
template <class Table, class Body>
void for_each_list(Table& table, Body body) {
  const auto each = [&](auto&... lists) { (body(lists), ...); };
  if constexpr (std::is_same_v<std::remove_const_t<Table>, ArrayTable>)
    each(table.arrays, table.kinds, table.chunks, table.extents, table.slots, table.names);
  else
    each(table.sources, table.extents, table.copies, table.pages, table.paths, table.path_text);
}

template <class Table>
std::string encode_lists(const Table& table) {
  std::string bytes;
  for_each_list(table, [&]<class List>(const List& list) {
    static_assert(std::has_unique_object_representations_v<typename List::value_type>,
                  "no padding is stored");
    const Index length = std::ssize(list);
    bytes.append(reinterpret_cast<const char*>(&length), sizeof length);
    if (length > 0) bytes.append(reinterpret_cast<const char*>(list.data()), std::span(list).size_bytes());
  });
  return bytes;
}

bool within(Index first, Index count, Index size) {
  return first >= 0 && count >= 0 && first <= size && count <= size - first;
}

template <class List>
bool within(Slice slice, const List& list) {
  return within(slice.first, slice.count, std::ssize(list));
}

/// Reads each list straight into its place, since every process that opens the pack pays for this.
template <class Table>
Table read_lists(const File& pack, CheckedRange rest, const char* what) {
  if (!within(rest.offset, rest.bytes, pack.size())) fail_as_damaged(pack, text(what, " lies past its end"));
  const std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> hash(XXH3_createState(), XXH3_freeState);
  if (!hash) throw std::bad_alloc();
  XXH3_64bits_reset(hash.get());
  const auto take = [&](void* target, Index bytes) {
    pack.read(target, bytes, rest.offset);
    XXH3_64bits_update(hash.get(), target, bytes);
    rest.offset += bytes;
    rest.bytes -= bytes;
  };
  Table table;
  for_each_list(table, [&](auto& list) {
    constexpr Index record_bytes = sizeof list[0];
    Index length = -1;
    if (rest.bytes >= Index{sizeof length}) take(&length, sizeof length);
    if (length < 0 || length > rest.bytes / record_bytes) fail_as_damaged(pack, text(what, " is cut short"));
    list.resize(length);
    take(list.data(), length * record_bytes);
  });
  if (XXH3_64bits_digest(hash.get()) != rest.checksum)
    fail_as_damaged(pack, text(what, " fails its checksum"));
  return table;
}

bool is_sound(const ArrayTable& table, Index file_bytes) {
  const Index count = std::ssize(table.arrays);
  bool sound =
      std::has_single_bit(table.slots.size()) && std::ranges::find(table.slots, -1) != table.slots.end();
  for (const std::int32_t slot : table.slots) sound &= slot >= -1 && slot < count;
  for (const Index extent : table.extents) sound &= extent >= 0;
  for (const KindRecord& kind : table.kinds)
    sound &= within(kind.shape, table.extents) && within(kind.example, 1, count);
  for (const ChunkRecord& chunk : table.chunks) sound &= within(chunk.offset, chunk.bytes, file_bytes);
  Index name_start = 0;
  for (const ArrayRecord& array : table.arrays) {
    if (!sound || array.name_end < name_start || !within({array.kind, 1}, table.kinds)) return false;
    name_start = array.name_end;
    if (array.chunk == ArrayRecord::no_chunk) continue;
    if (array.offset < 0 || !within({array.chunk, 1}, table.chunks)) return false;
    const ChunkRecord& chunk = table.chunks[array.chunk];
    sound = within(array.offset - chunk.offset, table.kinds[array.kind].bytes, chunk.bytes);
  }
  return sound && name_start == std::ssize(table.names);
}

bool is_sound(const SourceTable& table, const ArrayTable& arrays) {
  const auto in_chunk = [&](Index array) {
    return within({array, 1}, arrays.arrays) && arrays.in_chunk(array);
  };
  const auto in_residue = [&](Index offset) {
    return within(offset, 0, std::ssize(table.pages) * page_bytes);
  };
  bool sound = true;
  for (const SourceRecord& source : table.sources)
    sound &= within(source.extents, table.extents) && within(source.copies, table.copies) &&
             in_residue(source.residue);
  for (const ExtentRecord& extent : table.extents)
    sound &= in_chunk(extent.array) && in_residue(extent.residue);
  for (const CopyRecord& copy : table.copies) sound &= in_chunk(copy.array);
  for (const PathRecord& path : table.paths)
    sound &= within(path.path, table.path_text) && within({path.source, 1}, table.sources);
  return sound;
}

}  // namespace

std::uint64_t checksum(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::string_view ArrayTable::name(Index array) const {
  const Index start = array == 0 ? 0 : arrays[array - 1].name_end;
  return std::string_view(names).substr(start, arrays[array].name_end - start);
}

std::optional<Index> ArrayTable::find(std::string_view wanted) const {
  for (std::uint64_t slot = checksum(wanted);; ++slot) {
    const Index array = slots[slot & (slots.size() - 1)];
    if (array < 0) return std::nullopt;
    if (name(array) == wanted) return array;
  }
}

void ArrayTable::hash_names() {
  slots.assign(std::bit_ceil(2 * arrays.size() + 1), -1);
  for (std::int32_t array = 0; array < std::ssize(arrays); ++array) {
    std::uint64_t slot = checksum(name(array));
    while (slots[slot & (slots.size() - 1)] >= 0) ++slot;
    slots[slot & (slots.size() - 1)] = array;
  }
}

std::optional<Index> SourceTable::find(std::string_view path) const {
  const auto text_of = [&](const PathRecord& record) {
    return std::string_view(path_text).substr(record.path.first, record.path.count);
  };
  const auto found = std::ranges::lower_bound(paths, path, {}, text_of);
  if (found == paths.end() || text_of(*found) != path) return std::nullopt;
  return found->source;
}

std::string encode(const ArrayTable& table) { return encode_lists(table); }
std::string encode(const SourceTable& table) { return encode_lists(table); }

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

ArrayTable read_arrays(const File& pack, const Header& header) {
  auto table = read_lists<ArrayTable>(pack, header.arrays, "the table of arrays");
  if (!is_sound(table, pack.size())) fail_as_damaged(pack, "the table of arrays does not fit the file");
  return table;
}

SourceTable read_sources(const File& pack, const Header& header, const ArrayTable& arrays) {
  auto table = read_lists<SourceTable>(pack, header.sources, "the table of sources");
  if (!is_sound(table, arrays)) fail_as_damaged(pack, "the table of sources does not fit the file");
  return table;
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

std::optional<Fingerprint> fingerprint_of(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) {
    if (errno == ENOENT || errno == ENOTDIR) return std::nullopt;
    fail_with_errno("examine", path);
  }
  const auto nanoseconds = [](const timespec& time) {
    return Index{time.tv_sec} * 1'000'000'000 + time.tv_nsec;
  };
  return Fingerprint{status.st_size, nanoseconds(status.st_mtim), nanoseconds(status.st_ctim)};
}

}  // namespace slope::detail::pack
