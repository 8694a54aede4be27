#include "pack/packing/packing.hpp"

#include <fcntl.h>

#include <algorithm>
#include <filesystem>

#include "core/text.hpp"
#include "pack/packing/access_costs.hpp"
#include "pack/packing/redis_copies.hpp"
#include "pack/packing/traced_reads.hpp"
#include "pack/packing/writer.hpp"
#include "pack/planner/order.hpp"
#include "pack/planner/partition.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::pack {
namespace {

using Clock = std::chrono::steady_clock;

/// A stripe of Lustre, and about where a disk's transfer time overtakes its seek.
constexpr Index default_chunk_bytes = Index{1} << 20;
constexpr Index most_per_chunk_by_default = 4096;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// Runs `body`, and says whether it went well. If not, a warning gives the `consequence`.
template <class Body>
bool or_warn(const char* consequence, Body body) {
  try {
    body();
    return true;
  } catch (const Error& error) {
    warn(text(error.what(), "; ", consequence));
    return false;
  }
}

/// The pack that `request` would replace, if that is one that can be read. Data of other kinds is refused.
std::unique_ptr<PackReader> replaced_pack(const PackRequest& request) {
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(request.output, unknown)) return nullptr;
  if (!is_pack(File(request.output, O_RDONLY))) {
    if (std::filesystem::file_size(request.output, unknown) != 0)
      fail("'", request.output, "' exists and is not a pack; remove it, or choose another name");
    return nullptr;
  }
  try {
    return std::make_unique<PackReader>(request.output);
  } catch (const Error&) {
    return nullptr;  // a damaged pack is just what one would replace
  }
}

void choose_costs(const PackRequest& request, const std::string& folder, Index chunk_bytes, Index array_bytes,
                  PackReport& report) {
  report.costs.chunk = request.chunk_cost ? *request.chunk_cost : measure_chunk_cost(folder, chunk_bytes);
  report.costs.key = request.key_cost.value_or(0);
  const auto measure = [&] {
    Redis redis = connect_for_packing();
    report.costs.key = measure_key_cost(redis, array_bytes);
  };
  if (request.redis_keys > 0 && (request.key_cost || or_warn("planning without Redis", measure)))
    report.limits.keys = request.redis_keys;
}

std::vector<PlannedChunk> plan_chunks(const PackRequest& request, const Inventory& inventory,
                                      const std::string& folder, PackReport& report) {
  // The planner numbers only the arrays that go into chunks.
  ArraySet datasets, number_of(inventory.datasets.size(), -1);
  Index bytes = 0;
  for (const Dataset& dataset : inventory.datasets) {
    if (dataset.form == Dataset::Form::apart) continue;
    number_of[inventory.id_of(dataset)] = static_cast<ArrayId>(datasets.size());
    datasets.push_back(inventory.id_of(dataset));
    bytes += dataset.bytes;
  }
  const Index count = std::max<Index>(std::ssize(datasets), 1),
              mean_bytes = std::max<Index>(bytes / count, 1);
  const Index usual = std::clamp<Index>(default_chunk_bytes / mean_bytes, 1, most_per_chunk_by_default);
  const Index per_chunk = report.limits.per_chunk = std::min(request.per_chunk.value_or(usual), count);

  TracedReads traced;
  if (!request.trace.empty()) {
    traced = match_trace(request.trace, inventory);
    if (traced.matched == 0)
      warn("the trace '" + request.trace + "' has no read of these sources; packing in name order");
  }
  report.processes = std::ssize(traced.processes);
  report.reads = traced.matched;
  report.foreign_reads = traced.unmatched;
  for (ArraySet& read : traced.processes) {
    for (ArrayId& array : read) array = number_of[array];
    std::erase(read, -1);
  }
  const Workload workload(static_cast<ArrayId>(datasets.size()), std::move(traced.processes));
  if (!workload.queries().empty()) choose_costs(request, folder, per_chunk * mean_bytes, mean_bytes, report);
  Plan plan = make_plan(workload, report.limits, report.costs);
  report.predictions = std::move(plan.predictions);
  report.keys = std::ssize(plan.placement.keys);

  std::vector<PlannedChunk> chunks;
  for (ArraySet& arrays : plan.placement.chunks) chunks.push_back({std::move(arrays), false});
  // The file holds the arrays of Redis too, in chunks that suit the workload when Redis is away.
  for (ArraySet& arrays : partition_graph(workload, plan.placement.keys, Weighting::query, per_chunk))
    chunks.push_back({std::move(arrays), true});
  for (PlannedChunk& chunk : chunks) {
    chunk.arrays = order_chunk(workload, std::move(chunk.arrays));
    for (ArrayId& array : chunk.arrays) array = datasets[array];
  }
  return chunks;
}

}  // namespace

PackReport make_pack(const PackRequest& request) {
  const Clock::time_point start = Clock::now();
  const bool has_redis = RedisAddress::from_environment().has_value();
  const LibraryLock lock;
  const Inventory inventory = take_inventory(find_sources(request.sources, request.output));
  const std::unique_ptr<PackReader> replaced = replaced_pack(request);
  PendingFile output(request.output);

  PackReport report;
  const Clock::time_point planning = Clock::now();
  const std::vector<PlannedChunk> chunks =
      plan_chunks(request, inventory, std::filesystem::path(output.target()).parent_path(), report);
  report.planning_seconds = seconds_since(planning);

  write_pack(inventory, chunks, output);
  const std::uint64_t identity = read_header(output.file()).arrays.checksum;
  report.bytes = output.file().size();
  output.commit();

  // The old copies go first, to make room.
  if (has_redis && replaced && replaced->header().arrays.checksum != identity)
    or_warn("the copies of the pack that was replaced stay there", [&] { remove_copies(*replaced); });
  if (report.keys > 0)
    report.keys_loaded = or_warn("reads use the file until 'slope pack --reload' fills Redis",
                                 [&] { load_copies(request.output); });

  report.files = std::ssize(inventory.sources);
  report.arrays = std::ssize(inventory.datasets);
  report.chunks = std::ssize(chunks);
  report.total_seconds = seconds_since(start);
  return report;
}

}  // namespace slope::detail::pack
