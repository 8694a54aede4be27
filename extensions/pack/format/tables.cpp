#include "pack/format/tables.hpp"

#include <algorithm>

namespace slope::detail::pack {
namespace {

std::string_view text_of(std::span<const char> letters) { return {letters.data(), letters.size()}; }

template <class List>
Slice name_of(const List& arrays, Index array) {
  const Index start = array == 0 ? 0 : arrays[array - 1].name_end;
  return {start, arrays[array].name_end - start};
}

}  // namespace

void hash_names(ArrayLists<NewList>& lists) {
  NewList<std::int32_t>& slots = lists.slots;
  slots.assign(std::bit_ceil(2 * lists.arrays.size() + 1), -1);
  for (std::int32_t array = 0; array < std::ssize(lists.arrays); ++array) {
    const Slice name = name_of(lists.arrays, array);
    std::uint64_t slot = checksum(text_of(lists.names).substr(name.first, name.count));
    while (slots[slot & (slots.size() - 1)] >= 0) ++slot;
    slots[slot & (slots.size() - 1)] = array;
  }
}

ArrayTable::ArrayTable(const File& pack, const Header& header)
    : StoredTable(pack, header.arrays, "the table of arrays"), file_bytes_(pack.size()) {}

std::string_view ArrayTable::name(Index array) const { return text_of(names.part(name_of(arrays, array))); }

std::span<const Index> ArrayTable::shape(Index array, Index cell_bytes) const {
  const KindRecord& record = kind(array);
  const std::span<const Index> result = extents.part(record.shape);
  Index bytes = cell_bytes;
  for (const Index extent : result) require(extent >= 0 && !__builtin_mul_overflow(bytes, extent, &bytes));
  require(bytes == record.bytes);
  return result;
}

CheckedRange ArrayTable::place(Index array) const {
  const ArrayRecord& record = arrays[array];
  const Range &chunk = chunks[record.chunk], range{record.offset, kinds[record.kind].bytes};
  require(within(chunk.offset, chunk.bytes, file_bytes_) && range.bytes > 0 && range.offset >= chunk.offset &&
          within(range.offset, range.bytes, chunk.end()));
  return {range, record.checksum};
}

std::optional<Index> ArrayTable::find(std::string_view wanted) const {
  const std::uint64_t first = checksum(wanted);
  for (Index probe = 0; probe < slots.size(); ++probe) {
    const Index array = slot(first + probe);
    if (array < 0) break;
    if (name(array) == wanted) return array;
  }
  return std::nullopt;
}

/// A slot leads to a record, and that to a name. Taken level by level, the cache misses of all names overlap.
void ArrayTable::expect(std::span<const std::string> wanted) const {
  if (slots.size() == 0) return;
  std::vector<const std::int32_t*> found;
  found.reserve(wanted.size());
  for (const std::string& name : wanted) __builtin_prefetch(found.emplace_back(&slot(checksum(name))));
  std::erase_if(found, [](const std::int32_t* array) { return *array < 0; });
  for (const std::int32_t* array : found) {
    __builtin_prefetch(&arrays[std::max(*array - 1, 0)]);
    __builtin_prefetch(&arrays[*array].kind);
  }
  for (const std::int32_t* array : found) __builtin_prefetch(name(*array).data());
}

std::optional<Index> SourceTable::find(std::string_view path) const {
  const auto path_of = [&](const PathRecord& record) { return text_of(path_text.part(record.path)); };
  const Index found = paths.partition_point({0, paths.size()},
                                            [&](const PathRecord& record) { return path_of(record) < path; });
  if (found == paths.size() || path_of(paths[found]) != path) return std::nullopt;
  return paths[found].source;
}

}  // namespace slope::detail::pack
