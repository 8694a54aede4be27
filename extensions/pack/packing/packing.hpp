/// What `slope pack` does: takes stock of the sources, plans, writes the pack and fills Redis.
#pragma once

#include <optional>
#include <string>

#include "pack/planner/planner.hpp"

namespace slope::detail::pack {

/// What is not given is chosen or measured.
struct PackRequest {
  std::vector<std::string> sources;
  std::string output, trace;
  std::optional<Index> per_chunk;
  Index redis_keys = 0;
  std::optional<double> chunk_cost, key_cost;
};

struct PackReport {
  Index files = 0, arrays = 0, bytes = 0, chunks = 0;
  /// Arrays that the plan has in Redis, and whether their copies got there.
  Index keys = 0;
  bool keys_loaded = false;
  Index processes = 0, reads = 0, foreign_reads = 0;
  Limits limits;
  Costs costs;
  /// Empty without a trace.
  std::vector<Prediction> predictions;
  double planning_seconds = 0, total_seconds = 0;
};

/// Trouble with Redis is only a warning, since the pack is whole without it.
PackReport make_pack(const PackRequest& request);

}  // namespace slope::detail::pack
