/// The bytes of an index: in memory while the budget has room for them, and in a file otherwise.
#pragma once

#include <vector>

#include "core/file.hpp"
#include "core/memory.hpp"

namespace slope::detail::query {

class HeldBytes {
 public:
  HeldBytes() = default;
  /// Uninitialised.
  explicit HeldBytes(Index size);
  explicit HeldBytes(File file) : file_(std::move(file)) {}

  bool in_memory() const { return !file_; }

  /// Any thread may write or read.
  void write(const void* data, Index bytes, Index offset) const;
  /// The bytes where they lie, or else in `scratch`.
  const std::byte* read(Index bytes, Index offset, std::vector<std::byte>& scratch) const {
    return in_memory() ? buffer_.data() + offset : load(bytes, offset, scratch);
  }
  /// Only a hint.
  [[gnu::always_inline]] void prefetch(Index bytes, Index offset) const {
    for (Index at = offset / 64 * 64; in_memory() && at < offset + bytes; at += 64)
      __builtin_prefetch(buffer_.data() + at);
  }

 private:
  const std::byte* load(Index bytes, Index offset, std::vector<std::byte>& scratch) const;

  Reservation reservation_;
  Buffer buffer_;
  File file_;
};

}  // namespace slope::detail::query
