/// A range over the chunks that one rank holds of an array.
#pragma once

#include <slope/detail/operations.hpp>

namespace slope {

template <class T>
class Chunk {
 public:
  Chunk(const std::shared_ptr<const detail::OwnChunks>& chunks, Index n)
      : cells_(detail::read_chunk(chunks, n, start_, shape_)) {}

  /// The position of its first cell in the whole array.
  const Shape& start() const { return start_; }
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

  explicit ChunkRange(const Handle& array) : chunks_(own_chunks(array)) {}

  Iterator begin() const { return {chunks_, 0}; }
  Iterator end() const { return {chunks_, count_of(*chunks_)}; }
  std::size_t size() const { return count_of(*chunks_); }

 private:
  std::shared_ptr<const OwnChunks> chunks_;
};

}  // namespace detail
}  // namespace slope
