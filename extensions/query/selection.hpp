/// A set of the cells of one chunk, as a bit for each in row-major order.
#pragma once

#include <cstdint>
#include <slope/shape.hpp>
#include <span>
#include <vector>

namespace slope::detail::query {

/// The number of a cell within its chunk.
using Offset = std::uint32_t;

class Selection {
 public:
  void reset(Index cells, bool chosen);

  /// Bits past the last cell are 0, and a spare word follows them.
  std::span<std::uint64_t> words() { return words_; }
  bool has(Index offset) const { return (words_[offset / 64] >> offset % 64 & 1) != 0; }
  void add(Offset offset, bool chosen = true) { words_[offset / 64] |= std::uint64_t{chosen} << offset % 64; }

  /// Keeps the cells that are in `other`, or else those that are not, and returns how many remain.
  Index keep(const Selection& other, bool inside);

  /// Ascending. `count` is how many there are.
  void list(Index count, std::vector<Offset>& offsets) const;
  /// Writes a `bool` for each of `count` cells from `first` on.
  void expand(Index first, Index count, std::byte* flags) const;

 private:
  std::vector<std::uint64_t> words_;
};

}  // namespace slope::detail::query
