/// The bytes that were used last, up to a limit.
#pragma once

#include <atomic>
#include <list>
#include <memory>
#include <mutex>
#include <slope/shape.hpp>
#include <string>
#include <unordered_map>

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
    const auto found = by_key_.find(key);
    if (found == by_key_.end()) return nullptr;
    by_use_.splice(by_use_.begin(), by_use_, found->second);
    return found->second->second;
  }

  Bytes insert(Index key, std::string contents) {
    auto bytes = std::make_shared<const std::string>(std::move(contents));
    const std::lock_guard guard(mutex_);
    if (!has_room_for(std::ssize(*bytes)) || by_key_.contains(key)) return bytes;
    by_key_[key] = by_use_.emplace(by_use_.begin(), key, bytes);
    for (held_ += std::ssize(*bytes) + entry_bytes; held_ > limit_; by_use_.pop_back()) {
      held_ -= std::ssize(*by_use_.back().second) + entry_bytes;
      by_key_.erase(by_use_.back().first);
    }
    return bytes;
  }

 private:
  /// About what the bookkeeping of one entry takes.
  static constexpr Index entry_bytes = 160;

  std::mutex mutex_;
  Index limit_;
  std::atomic<Index> held_ = 0;
  std::list<std::pair<Index, Bytes>> by_use_;
  std::unordered_map<Index, decltype(by_use_)::iterator> by_key_;
};

}  // namespace slope::detail::pack
