/// The bytes that were used last, up to a limit.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <slope/shape.hpp>
#include <string>

#include "core/lru.hpp"

namespace slope::detail::pack {

/// Any thread may use it. Bytes that are dropped stay valid for those who still hold them.
class Cache {
 public:
  using Bytes = std::shared_ptr<const std::string>;

  explicit Cache(Index limit) : limit_(limit) {}

  bool has_room_for(Index bytes) const { return bytes + entry_bytes <= limit_; }

  /// Null when they are not held.
  Bytes find(Index key) {
    if (held_ == 0) return nullptr;
    const std::lock_guard guard(mutex_);
    const Bytes* found = entries_.find(key);
    return found != nullptr ? *found : nullptr;
  }

  Bytes insert(Index key, std::string contents) {
    auto bytes = std::make_shared<const std::string>(std::move(contents));
    const std::lock_guard guard(mutex_);
    if (!has_room_for(std::ssize(*bytes)) || entries_.contains(key)) return bytes;
    held_ += std::ssize(*entries_.insert(key, bytes)) + entry_bytes;
    entries_.trim([&] { return held_ > limit_; },
                  [&](Index, const Bytes& dropped) {
                    held_ -= std::ssize(*dropped) + entry_bytes;
                    return true;
                  });
    return bytes;
  }

 private:
  /// About what the bookkeeping of one entry takes.
  static constexpr Index entry_bytes = 160;

  std::mutex mutex_;
  Index limit_;
  std::atomic<Index> held_ = 0;
  Lru<Index, Bytes> entries_;
};

}  // namespace slope::detail::pack
