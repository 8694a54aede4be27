/// A pack's two tables: one finds arrays by name, and one rebuilds the source files.
#pragma once

#include <optional>

#include "pack/format/stored_table.hpp"

namespace slope::detail::pack {

template <template <class> class List>
struct ArrayLists {
  /// In name order.
  List<ArrayRecord> arrays;
  List<KindRecord> kinds;
  List<ChunkRecord> chunks;
  List<Index> extents;
  /// A hash table of names with linear probing: an array's number, or -1.
  List<std::int32_t> slots;
  List<char> names;

  /// In the order in which they are stored.
  void for_each(auto body) {
    body(arrays), body(kinds), body(chunks), body(extents), body(slots), body(names);
  }
};

/// Makes `slots` from the names.
void hash_names(ArrayLists<NewList>& lists);

class ArrayTable : public StoredTable<ArrayLists> {
 public:
  ArrayTable(const File& pack, const Header& header);

  std::string_view name(Index array) const;
  const KindRecord& kind(Index array) const { return kinds[arrays[array].kind]; }
  std::span<const Index> shape(Index array) const { return extents.part(kind(array).shape); }
  /// The same, after making sure that it has room for just the array's bytes.
  std::span<const Index> shape(Index array, Index cell_bytes) const;
  bool in_chunk(Index array) const { return arrays[array].chunk != ArrayRecord::no_chunk; }
  bool in_redis(Index array) const { return in_chunk(array) && chunks[arrays[array].chunk].in_redis != 0; }
  /// The bytes of an array that is in a chunk. They lie inside that, which lies inside the file.
  CheckedRange place(Index array) const;
  std::optional<Index> find(std::string_view name) const;
  /// Brings what `find` will need into the processor's cache, for many names at once.
  void expect(std::span<const std::string> wanted) const;

 private:
  const std::int32_t& slot(std::uint64_t hash) const {
    return slots[static_cast<Index>(hash & (slots.size() - 1))];
  }

  Index file_bytes_;
};

template <template <class> class List>
struct SourceLists {
  List<SourceRecord> sources;
  /// Each source's, by offset and by address.
  List<HoleRecord> holes;
  List<CopyRecord> copies;
  /// The residue: all sources, one after another, without their holes.
  List<CheckedRange> pages;
  /// Sorted.
  List<PathRecord> paths;
  List<char> path_text;

  /// In the order in which they are stored.
  void for_each(auto body) {
    body(sources), body(holes), body(copies), body(pages), body(paths), body(path_text);
  }
};

class SourceTable : public StoredTable<SourceLists> {
 public:
  SourceTable(const File& pack, const Header& header)
      : StoredTable(pack, header.sources, "the table of sources") {}

  std::optional<Index> find(std::string_view path) const;
};

}  // namespace slope::detail::pack
