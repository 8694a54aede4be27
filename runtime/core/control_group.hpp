/// The limits that control groups, of version 1 or 2, put on this process. Each group above its own counts.
#pragma once

#include <cstdint>
#include <optional>
#include <slope/shape.hpp>
#include <vector>

namespace slope::detail {

struct CpuQuota {
  /// Tells the group from the machine's others, whose processes have quotas of their own.
  std::uint64_t group = 0;
  /// Rounded up, since a part of a core still needs a thread.
  Index cores = 0;
};

/// One for each group that has a quota, from this process's own upwards.
std::vector<CpuQuota> cpu_quotas();

/// The tightest, in bytes.
std::optional<Index> memory_limit();

}  // namespace slope::detail
