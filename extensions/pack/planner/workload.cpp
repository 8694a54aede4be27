#include "pack/planner/workload.hpp"

#include <algorithm>

namespace slope::detail::pack {

Workload::Workload(ArrayId arrays, std::vector<ArraySet> processes) : queries_of_(arrays), readers_(arrays) {
  for (ArraySet& read : processes) {
    std::ranges::sort(read);
    read.erase(std::unique(read.begin(), read.end()), read.end());
    for (const ArrayId array : read) ++readers_[array];
  }
  std::ranges::sort(processes);
  for (ArraySet& read : processes) {
    if (read.empty()) continue;
    if (!queries_.empty() && queries_.back().arrays == read) {
      ++queries_.back().repeats;
      continue;
    }
    for (const ArrayId array : read) queries_of_[array].push_back(static_cast<int>(queries_.size()));
    queries_.push_back({std::move(read)});
  }
}

Reads count_reads(const Workload& workload, const Placement& placement) {
  Reads reads;
  for (const ArrayId array : placement.keys) reads.keys += workload.readers(array);
  std::vector<const ArraySet*> last_chunk(workload.queries().size());
  for (const ArraySet& chunk : placement.chunks)
    for (const ArrayId array : chunk)
      for (const int query : workload.queries_of(array)) {
        if (last_chunk[query] != &chunk) reads.chunks += workload.queries()[query].repeats;
        last_chunk[query] = &chunk;
      }
  return reads;
}

}  // namespace slope::detail::pack
