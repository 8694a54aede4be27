/// The index of one chunk: its cells sorted into bins by key, and the offsets of each bin's cells.
/// It has the same bytes in memory as in a file, and docs/queries.md describes them.
#pragma once

#include <stdexcept>

#include "core/box.hpp"
#include "query/bitmap/packed_list.hpp"
#include "query/keys.hpp"

namespace slope::detail::query {

static_assert(std::endian::native == std::endian::little, "these structs are stored as they are");

struct ChunkEntry {
  /// The least and the greatest key in the chunk.
  KeyRange keys;
  /// Where its bins lie, followed by their contents.
  std::int64_t offset = 0;
  std::uint32_t bytes = 0, bins = 0;
  /// The bins in between have no offsets, which keeps an index of narrow cells within half its data.
  std::uint32_t gap_first = 0, gap_stop = 0;
  /// Of the bins, without their contents.
  std::uint64_t checksum = 0;
};

/// Its contents are the offsets of its cells, and then perhaps a copy of those cells. In the gap they are a
/// packed list of its keys, less the least, or else nothing. Each part is padded to a multiple of 8 bytes.
struct Bin {
  /// The least and the greatest key in the bin.
  KeyRange keys;
  /// Cells, and bytes of contents, of this bin and of those before it.
  std::uint32_t cells_stop, bytes_stop;
  /// Of the Roaring bitmap that holds the offsets, or 0 when they are a packed list.
  std::uint32_t bitmap_bytes;
  std::uint32_t checksum;

  /// Of the offsets, when it has `cells` of the chunk's `chunk_cells`.
  Index offsets_bytes(Index cells, Index chunk_cells) const {
    return bitmap_bytes > 0 ? round_up(bitmap_bytes, 8) : packed_bytes(cells, chunk_cells);
  }
  /// The limit of a packed list of its keys, or 0 when they lie too far apart for one.
  Index key_limit() const {
    const auto width = static_cast<std::uint64_t>(keys.high) - static_cast<std::uint64_t>(keys.low);
    return width < widest_packed_list ? static_cast<Index>(width) + 1 : 0;
  }
};

static_assert(sizeof(ChunkEntry) == 48 && sizeof(Bin) == 32);

inline constexpr Index most_bins = 2048;

class DamagedIndex : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

std::uint64_t checksum_of(const void* data, Index bytes);
/// Throws DamagedIndex unless the bits of `mask` agree.
void verify_checksum(const void* data, Index bytes, std::uint64_t stored, std::uint64_t mask = ~0ULL);

}  // namespace slope::detail::query
