/// A pack's two tables: one finds arrays by name, and one rebuilds the source files.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/file.hpp"
#include "pack/format/layout.hpp"

namespace slope::detail::pack {

template <class List>
auto part_of(const List& list, Slice slice) {
  return std::span(list).subspan(slice.first, slice.count);
}

struct ArrayTable {
  /// In name order.
  std::vector<ArrayRecord> arrays;
  std::vector<KindRecord> kinds;
  std::vector<ChunkRecord> chunks;
  std::vector<Index> extents;
  /// A hash table of names with linear probing: an array's number, or -1.
  std::vector<std::int32_t> slots;
  std::string names;

  std::string_view name(Index array) const;
  const KindRecord& kind(Index array) const { return kinds[arrays[array].kind]; }
  std::span<const Index> shape(Index array) const { return part_of(extents, kind(array).shape); }
  bool in_chunk(Index array) const { return arrays[array].chunk != ArrayRecord::no_chunk; }
  bool in_redis(Index array) const { return in_chunk(array) && chunks[arrays[array].chunk].in_redis != 0; }
  std::optional<Index> find(std::string_view name) const;
  /// Makes `slots` from the names.
  void hash_names();
};

struct SourceTable {
  std::vector<SourceRecord> sources;
  /// Each source's, by offset and by address.
  std::vector<ExtentRecord> extents;
  std::vector<CopyRecord> copies;
  /// The residue: all sources, one after another, without their extents.
  std::vector<CheckedRange> pages;
  /// Sorted.
  std::vector<PathRecord> paths;
  std::string path_text;

  std::optional<Index> find(std::string_view path) const;
};

std::string encode(const ArrayTable& table);
std::string encode(const SourceTable& table);

/// Whether the file starts as a pack of any version does.
bool is_pack(const File& file);

/// These refuse a file that is no pack, is of a later version, or is damaged. No record of a table that
/// they return points outside the table or the file.
Header read_header(const File& pack);
ArrayTable read_arrays(const File& pack, const Header& header);
SourceTable read_sources(const File& pack, const Header& header, const ArrayTable& arrays);
std::string read_checked(const File& pack, const CheckedRange& range, const char* what);

[[noreturn]] void fail_as_damaged(const File& pack, const std::string& what);

/// Nothing when there is no such file.
std::optional<Fingerprint> fingerprint_of(const std::string& path);

}  // namespace slope::detail::pack
