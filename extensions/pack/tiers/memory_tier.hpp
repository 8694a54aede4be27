/// The copies of a pack's arrays in Redis, as readers see them: welcome, and never needed.
#pragma once

#include <atomic>
#include <mutex>

#include "pack/format/tables.hpp"
#include "pack/tiers/redis.hpp"

namespace slope::detail::pack {

/// `slope:IDENTITY:NAME`. The identity is the checksum of the table of arrays, which covers every array's.
std::string redis_key(const Header& header, std::string_view name);

/// The most arrays, and about the most bytes, in one pipeline.
inline constexpr Index pipeline_arrays = 512, pipeline_bytes = Index{4} << 20;

class MemoryTier {
 public:
  /// Connects at the first fetch, and again in the child of a fork.
  MemoryTier(std::string pack_path, const Header& header, const ArrayTable& table);

  bool usable() const { return usable_; }

  /// The bytes of the arrays, each checked, from one pipeline. At the first trouble of any kind it warns,
  /// and from then on gives none. Any thread may call it.
  std::vector<std::string> fetch(std::span<const Index> arrays);

 private:
  std::vector<std::string> fetch_or_throw(std::span<const Index> arrays);

  std::string pack_path_;
  const Header& header_;
  const ArrayTable& table_;
  std::optional<RedisAddress> address_;
  std::atomic<bool> usable_;

  std::mutex mutex_;
  std::optional<Redis> redis_;
  int process_ = 0;
  int slow_in_a_row_ = 0;
};

}  // namespace slope::detail::pack
