#include "core/memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdlib>
#include <mutex>
#include <vector>

#include "core/box.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

Index sixteenths(Use use) {
  constexpr Index parts[] = {8, 4, 3, 1};
  return parts[static_cast<int>(use)];
}

std::atomic<Index> reserved = 0;

/// Below this, malloc reuses memory by itself. Above, it would keep freed pages out of the budget's sight.
constexpr Index pooled_from = 64 << 10;

/// Freed pages that are waiting to be used again. Those in use and those waiting never add up to more than
/// were once in use together, so the pool does not raise the peak.
class Pool {
 public:
  std::byte* take(Index bytes) {
    const std::lock_guard lock(mutex_);
    const auto match = std::find_if(free_.rbegin(), free_.rend(), [&](auto& b) { return b.second == bytes; });
    if (match != free_.rend()) {
      std::byte* data = match->first;
      free_.erase(std::next(match).base());
      return data;
    }
    peak_ = std::min(std::max(peak_, in_use() + bytes), settings().memory);
    // A few tiles' worth on top keeps a small request from costing a large array its pages.
    const Index limit = std::min(peak_ + (32 << 20), settings().memory);
    while (!free_.empty() && (mapped_ + bytes > limit || free_.size() > 256)) {
      munmap(free_.front().first, free_.front().second);
      mapped_ -= free_.front().second;
      free_.erase(free_.begin());
    }
    void* data = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED) fail("the system has no room for ", bytes_text(bytes), "; lower SLOPE_MEMORY");
    if (bytes >= 4 << 20) madvise(data, bytes, MADV_HUGEPAGE);  // only advice: failing costs time alone
    mapped_ += bytes;
    return static_cast<std::byte*>(data);
  }

  void give(std::byte* data, Index bytes) {
    const std::lock_guard lock(mutex_);
    free_.emplace_back(data, bytes);
  }

 private:
  Index in_use() const {
    Index bytes = mapped_;
    for (const auto& block : free_) bytes -= block.second;
    return bytes;
  }

  std::mutex mutex_;
  std::vector<std::pair<std::byte*, Index>> free_;
  Index mapped_ = 0, peak_ = 0;
};

/// Never destroyed, because a user's global array may hold a buffer until after this file's statics.
Pool& pool() {
  static Pool* const instance = new Pool;
  return *instance;
}

}  // namespace

Index allowance(Use use) { return settings().memory / 16 * sixteenths(use); }

void refuse(Use use, Index bytes, const std::string& what) {
  const Index megabytes = ceil_div(ceil_div(bytes, sixteenths(use)), 1 << 16);
  fail(what, " needs ", bytes_text(bytes), " at once, which a budget of ", bytes_text(settings().memory),
       " has no room for; set SLOPE_MEMORY to at least ", megabytes, "M");
}

Reservation::~Reservation() { reserved -= bytes_; }

std::optional<Reservation> Reservation::attempt(Index bytes) {
  Reservation claim;
  claim.bytes_ = bytes;
  if ((reserved += bytes) > allowance(Use::held)) return std::nullopt;
  return claim;
}

Reservation Reservation::demand(Index bytes, const std::string& what) {
  if (auto claim = attempt(bytes)) return std::move(*claim);
  refuse(Use::held, reserved + bytes, reserved > 0 ? what + ", with the arrays already held," : what);
}

Buffer::Buffer(Index bytes) {
  if (bytes <= pooled_from) {
    capacity_ = round_up(std::max<Index>(bytes, 1), 64);
    data_ = static_cast<std::byte*>(std::aligned_alloc(64, capacity_));
    if (data_ == nullptr) throw std::bad_alloc();
  } else {
    // Sizes come in classes, so that nearly equal requests reuse each other's pages.
    const auto power = static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(bytes)));
    capacity_ = round_up(bytes, std::min<Index>(power / 8, 2 << 20));
    data_ = pool().take(capacity_);
  }
}

Buffer::~Buffer() {
  if (capacity_ > pooled_from)
    pool().give(data_, capacity_);
  else
    std::free(data_);
}

}  // namespace slope::detail
