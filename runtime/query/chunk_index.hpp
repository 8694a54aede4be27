/// The index of one chunk: its cells sorted into bins by key, with a Roaring bitmap for each bin.
/// It has the same bytes in memory as in a file, and docs/queries.md describes them.
#pragma once

#include <stdexcept>

#include "query/held_bytes.hpp"
#include "query/keys.hpp"
#include "query/selection.hpp"

namespace slope::detail {

static_assert(std::endian::native == std::endian::little, "these structs are stored as they are");

struct ChunkEntry {
  /// The least and the greatest key in the chunk.
  KeyRange keys;
  /// Where its bins lie, followed by their contents.
  std::int64_t offset = 0;
  std::uint32_t bytes = 0, bins = 0;
  /// The bins in between have no contents, which is what keeps an index within half its data.
  std::uint32_t gap_first = 0, gap_stop = 0;
  /// Of the bins, without their contents.
  std::uint64_t checksum = 0;
};

struct Bin {
  /// The least and the greatest key in the bin.
  KeyRange keys;
  /// Cells, and bytes of contents, of this bin and of those before it.
  std::uint32_t cells_stop, bytes_stop;
  /// The contents are a bitmap, then perhaps a copy of the bin's cells, then zeros up to a multiple of 8.
  std::uint32_t bitmap_bytes;
  std::uint32_t checksum;
};

static_assert(sizeof(ChunkEntry) == 48 && sizeof(Bin) == 32);

inline constexpr Index most_bins = 1024;

class DamagedIndex : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

std::uint64_t checksum_of(const void* data, Index bytes);
/// Throws DamagedIndex unless the bits of `mask` agree.
void verify_checksum(const void* data, Index bytes, std::uint64_t stored, std::uint64_t mask = ~0ULL);

/// Builds one chunk's index after another, in the same buffers.
class ChunkIndexer {
 public:
  /// What it needs for each cell, with the cell itself.
  static Index bytes_per_cell(Type type) { return 6 + size_of(type) * 3 / 2; }
  /// Half of the cells' own bytes, unless they are very few.
  static Index most_bytes(Type type, Index cells);

  /// The entry's offset is left to the caller.
  ChunkEntry build(Type type, const void* cells, Index count, std::vector<std::byte>& bytes);

 private:
  template <class T>
  std::vector<Bin> sort_into_bins(const T* cells, Index count);

  std::vector<std::uint16_t> bin_of_;
  /// By bin, and ascending within each.
  std::vector<Offset> offsets_;
};

/// Reads one chunk's index after another. With `verify`, no bytes can make it misbehave: it throws
/// DamagedIndex for whatever does not add up.
class ChunkIndex {
 public:
  /// Bins `first` up to `stop`.
  struct Span {
    Index first, stop;
  };

  struct Contents {
    /// Ascending.
    std::span<const Offset> offsets;
    /// The cells at those offsets, or null.
    const std::byte* cells;
  };

  void open(const HeldBytes& bytes, const ChunkEntry& entry, Type type, Index cells, bool verify);

  Index bins() const { return entry_.bins; }
  /// The bins that may hold keys of `range`, and those of them that hold no others.
  Span touching(KeyRange range) const;
  Span inside(KeyRange range) const;
  Index cells_in(Span span) const { return cells_before(span.stop) - cells_before(span.first); }
  bool has_bitmaps(Span span) const;
  bool has_cells(Index bin) const;

  /// For a bin that has a bitmap. Valid until the next call.
  Contents contents(Index bin);
  /// For a bin that has its cells. Valid until the next call.
  const std::byte* cells(Index bin) { return cells_within(read(bin), bin); }
  /// Reads all that the chunk has, and compares it with its checksums.
  void verify_contents() {
    for (Index bin = 0; bin < bins(); ++bin) read(bin);
  }

 private:
  Index cells_before(Index bin) const { return bin > 0 ? bins_[bin - 1].cells_stop : 0; }
  Index bytes_before(Index bin) const { return bin > 0 ? bins_[bin - 1].bytes_stop : 0; }
  void verify_bins() const;
  const std::byte* read(Index bin);
  const std::byte* cells_within(const std::byte* contents, Index bin) const;

  const HeldBytes* bytes_ = nullptr;
  ChunkEntry entry_;
  Type type_ = Type::boolean;
  Index cells_ = 0;
  bool verify_ = false;
  std::span<const Bin> bins_;
  std::vector<std::byte> bins_scratch_, contents_scratch_;
  std::vector<Offset> offsets_;
};

}  // namespace slope::detail
