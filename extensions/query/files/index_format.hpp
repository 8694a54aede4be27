/// An index as a file: a header, an entry for each chunk, and the chunks. docs/queries.md describes it.
#pragma once

#include <array>

#include "query/bitmap/bitmap_index.hpp"

namespace slope::detail::query {

/// Differs whenever the dataset may.
struct IndexSource {
  /// `ArrayData::origin`, which covers every file that holds cells of the dataset.
  std::uint64_t origin = 0;
  /// When the file's inode last changed. Unlike the time of modification, no program can set it back.
  std::int64_t changed_ns = 0;

  bool operator==(const IndexSource&) const = default;
};

struct IndexHeader {
  std::array<char, 8> magic = {'S', 'L', 'O', 'P', 'E', 'I', 'D', 'X'};
  std::uint32_t version = 1;
  std::uint16_t type = 0, axes = 0;
  std::array<std::int64_t, max_axes> shape = {};
  IndexSource source;
  std::int64_t file_bytes = 0;
  /// Of the entries, and of the header up to its own.
  std::uint64_t entries_checksum = 0, checksum = 0;
};

static_assert(sizeof(IndexHeader) == 120);

IndexHeader make_header(const BitmapIndex& index, IndexSource source, Index file_bytes);

struct StoredIndex {
  std::shared_ptr<BitmapIndex> index;
  IndexSource source;
};

/// A later release may have written it, so nothing says that it is damaged.
class NewerIndex : public DamagedIndex {
 public:
  using DamagedIndex::DamagedIndex;
};

/// Reads the header and the entries. Throws DamagedIndex.
StoredIndex read_index(File file);

/// Compares all the rest with its checksums.
void verify_chunks(const BitmapIndex& index);

}  // namespace slope::detail::query
