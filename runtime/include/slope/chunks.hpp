/// A range over the chunks that one rank holds of an array.
#pragma once

#include <slope/detail/operations.hpp>

namespace slope {

/// A box of cells in this rank's memory, as `Array::chunks` gives it.
///
///     for (const Chunk<float>& chunk : array.chunks()) use(chunk.start(), chunk.shape(), chunk.values());
template <class T>
class Chunk {
 public:
  /// For the range to call. It copies the cells only when they have gaps between them, or were spilled to
  /// disk, and throws when reading those back fails.
  Chunk(const std::shared_ptr<const detail::OwnChunks>& chunks, Index n)
      : cells_(detail::read_chunk(chunks, n, start_, shape_)) {}

  /// The position of its first cell in the whole array. This and the next two cost nothing, and never throw.
  const Shape& start() const { return start_; }
  /// Its cells along each axis.
  const Shape& shape() const { return shape_; }
  /// Row-major, and valid for as long as the chunk is.
  std::span<const T> values() const {
    return {static_cast<const T*>(cells_.get()), static_cast<std::size_t>(detail::Coords(shape_).product())};
  }

 private:
  Shape start_, shape_;
  std::shared_ptr<const void> cells_;
};

namespace detail {

/// Together, the ranges of all ranks hold each cell once. One may be empty.
template <class T>
class ChunkRange {
 public:
  struct Iterator {
    using value_type = Chunk<T>;
    using difference_type = Index;

    Chunk<T> operator*() const { return {chunks, n}; }
    Iterator& operator++() {
      ++n;
      return *this;
    }
    Iterator operator++(int) { return {chunks, n++}; }
    bool operator==(const Iterator&) const = default;

    std::shared_ptr<const OwnChunks> chunks;
    Index n = 0;
  };

  /// Computes the array as `cache()` does, on all ranks together, and throws what that throws.
  explicit ChunkRange(const Handle& array) : chunks_(own_chunks(array)) {}

  /// Each rank may go through its chunks at its own pace, any number of times.
  Iterator begin() const { return {chunks_, 0}; }
  Iterator end() const { return {chunks_, count_of(*chunks_)}; }
  std::size_t size() const { return count_of(*chunks_); }

 private:
  std::shared_ptr<const OwnChunks> chunks_;
};

}  // namespace detail
}  // namespace slope
