/// The memory budget of a rank, and the buffers that it is spent on.
#pragma once

#include <cstddef>
#include <optional>
#include <slope/shape.hpp>
#include <string>
#include <utility>

namespace slope::detail {

/// The budget is divided once, so that no use can starve another.
enum class Use {
  held,      ///< 1/2: what outlives a pass, such as cached arrays, lookups and indexes
  work,      ///< 1/4: the chunks and tiles of all threads
  decoded,   ///< 3/16: chunks of input files, and chunks on their way to an output file
  exchange,  ///< 1/16: cells from other ranks
};

Index allowance(Use use);

/// Throws "`what` needs ...; set SLOPE_MEMORY to at least ...", for `bytes` of that use.
[[noreturn]] void refuse(Use use, Index bytes, const std::string& what);

/// A claim on `Use::held`, given back on destruction.
class Reservation {
 public:
  Reservation() = default;
  Reservation(Reservation&& other) noexcept : bytes_(std::exchange(other.bytes_, 0)) {}
  Reservation& operator=(Reservation other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~Reservation();

  /// Nothing when the allowance has no room.
  static std::optional<Reservation> attempt(Index bytes);
  /// Refuses when the allowance has no room.
  static Reservation demand(Index bytes, const std::string& what);

 private:
  Index bytes_ = 0;
};

/// Uninitialised bytes on a cache line's border. A freed buffer is kept for the next of its size, since
/// fresh pages cost more to touch than a stencil costs to run on them.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index bytes);
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer();

  std::byte* data() const { return data_; }
  /// At least what was asked for.
  Index capacity() const { return capacity_; }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(capacity_, other.capacity_);
  }

  std::byte* data_ = nullptr;
  Index capacity_ = 0;
};

}  // namespace slope::detail
