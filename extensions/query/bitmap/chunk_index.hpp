/// Reads the index of a chunk: which bins a range meets, and what those hold.
#pragma once

#include "query/bitmap/chunk_format.hpp"
#include "query/held_bytes.hpp"
#include "query/selection.hpp"

namespace slope::detail::query {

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
  bool has_offsets(Span span) const;
  bool has_cells(Index bin) const;
  bool has_keys(Index bin) const { return !has_offsets({bin, bin + 1}) && bytes_of(bin) > 0; }

  /// For a bin that has its offsets. Valid until the next call.
  Contents contents(Index bin);
  /// For a bin that has its cells. Valid until the next call.
  const std::byte* cells(Index bin) { return cells_within(read(bin), bin); }
  /// How many cells of a bin that has its keys are in a range that touches it.
  Index count_keys(Index bin, KeyRange range);
  /// Reads all that the chunk has, and compares it with its checksums.
  void verify_contents() {
    for (Index bin = 0; bin < bins(); ++bin) read(bin);
  }

 private:
  Index cells_before(Index bin) const { return bin > 0 ? bins_[bin - 1].cells_stop : 0; }
  Index bytes_before(Index bin) const { return bin > 0 ? bins_[bin - 1].bytes_stop : 0; }
  Index bytes_of(Index bin) const { return bytes_before(bin + 1) - bytes_before(bin); }
  Index offsets_bytes(Index bin) const { return bins_[bin].offsets_bytes(cells_in({bin, bin + 1}), cells_); }
  void verify_bins() const;
  const std::byte* read(Index bytes, Index offset, std::vector<std::byte>& scratch) const;
  const std::byte* read(Index bin);
  const std::byte* cells_within(const std::byte* contents, Index bin) const;
  /// Each fills `numbers_`, which has the size of the bin.
  void decode_bitmap(const std::byte* bitmap, Index bytes);
  void decode_list(const std::byte* list, Index bytes, Index limit);

  const HeldBytes* bytes_ = nullptr;
  ChunkEntry entry_;
  Type type_ = Type::boolean;
  Index cells_ = 0;
  bool verify_ = false;
  std::span<const Bin> bins_;
  std::vector<std::byte> bins_scratch_, contents_scratch_;
  std::vector<std::uint32_t> numbers_;
};

}  // namespace slope::detail::query
