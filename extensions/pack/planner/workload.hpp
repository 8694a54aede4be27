/// Henosis's model: which arrays are read together, where each is stored, and what the reads then cost.
#pragma once

#include <cstdint>
#include <slope/shape.hpp>
#include <span>
#include <vector>

namespace slope::detail::pack {

using ArrayId = std::int32_t;
using ArraySet = std::vector<ArrayId>;

/// The arrays that one process read, and how many processes read just those.
struct Query {
  /// Ascending, and not empty.
  ArraySet arrays;
  Index repeats = 1;
};

/// Arrays are numbered in name order.
class Workload {
 public:
  /// Each list is what one process read, in any order and with any repetition.
  Workload(ArrayId arrays, std::vector<ArraySet> processes);

  ArrayId arrays() const { return static_cast<ArrayId>(readers_.size()); }
  const std::vector<Query>& queries() const { return queries_; }
  /// The positions in `queries()` of those that read the array.
  std::span<const int> queries_of(ArrayId array) const { return queries_of_[array]; }
  /// How many processes read the array.
  Index readers(ArrayId array) const { return readers_[array]; }

 private:
  std::vector<Query> queries_;
  std::vector<std::vector<int>> queries_of_;
  std::vector<Index> readers_;
};

/// Each array is in one chunk or among the keys, which Redis holds.
struct Placement {
  std::vector<ArraySet> chunks;
  ArraySet keys;
};

struct Limits {
  Index per_chunk = 1, keys = 0;
};

struct Reads {
  Index chunks = 0, keys = 0;
  bool operator==(const Reads&) const = default;
};

/// The time of one access, in microseconds.
struct Costs {
  double chunk = 1, key = 1;

  double of(const Reads& reads) const {
    return chunk * static_cast<double>(reads.chunks) + key * static_cast<double>(reads.keys);
  }
};

/// A process reads a chunk once however many of its arrays it wants, and each key by itself.
Reads count_reads(const Workload& workload, const Placement& placement);

}  // namespace slope::detail::pack
