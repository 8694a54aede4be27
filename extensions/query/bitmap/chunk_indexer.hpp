/// Chooses the bins of a chunk from a sample of its cells, and what to keep of each within the size limit.
#pragma once

#include "query/bitmap/chunk_format.hpp"
#include "query/selection.hpp"

namespace slope::detail::query {

/// Builds one chunk's index after another, in the same buffers.
class ChunkIndexer {
 public:
  /// What it needs for each cell, with the cell itself.
  static Index bytes_per_cell(Type type) { return 8 + size_of(type) * 3 / 2; }
  /// Half of the cells' own bytes, unless they are very few.
  static Index most_bytes(Type type, Index cells);

  /// The entry's offset is left to the caller.
  ChunkEntry build(Type type, const void* cells, Index count, std::vector<std::byte>& bytes);

 private:
  template <class T>
  void sort_into_bins(const T* cells, Index count);
  Index cells_before(Index bin) const { return bin > 0 ? bins_[bin - 1].cells_stop : 0; }
  std::span<const Offset> offsets_of(Index bin) const;
  void encode_bins(Type type, const void* cells);
  /// Widens the gap from the median outwards, until the contents have at most `room` bytes.
  void fit(Type type, const void* cells, Index room, ChunkEntry& entry);

  std::vector<std::uint16_t> bin_of_;
  /// By bin, and ascending within each.
  std::vector<Offset> offsets_;
  std::vector<Bin> bins_;
  std::vector<std::vector<std::byte>> contents_;
};

}  // namespace slope::detail::query
