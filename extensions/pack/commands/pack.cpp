// `slope pack`: consolidates small arrays, and prints what the plan is predicted to cost.
#include <cmath>
#include <iomanip>
#include <iostream>

#include "comm/collective.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "pack/packing/packing.hpp"
#include "pack/packing/redis_copies.hpp"

namespace slope::tool {
namespace {

using namespace detail::pack;

PackRequest request;
bool reload = false;

std::string counted(Index count, const char* one, const char* many) {
  return detail::text(count, ' ', count == 1 ? one : many);
}

void print_predictions(const PackReport& report) {
  const auto origin = [](const std::optional<double>& given) {
    return given ? " us (given)" : " us (measured)";
  };
  std::cout << "trace: " << counted(report.reads, "read", "reads") << " by "
            << counted(report.processes, "process", "processes");
  if (report.foreign_reads > 0) std::cout << ", and " << report.foreign_reads << " of other arrays";
  std::cout << "\ncosts: chunk " << report.costs.chunk << origin(request.chunk_cost);
  if (report.limits.keys > 0) std::cout << ", key " << report.costs.key << origin(request.key_cost);
  const auto row = [](const auto& plan, const auto& chunks, const auto& keys, const auto& cost) {
    std::cout << std::left << std::setw(24) << plan << std::right << std::setw(12) << chunks << std::setw(12)
              << keys << std::setw(22) << cost << '\n';
  };
  std::cout << "\n\n" << std::setprecision(3);
  row("plan", "chunk reads", "key reads", "predicted cost (ms)");
  for (const auto& [strategy, reads] : report.predictions)
    row(strategy, reads.chunks, reads.keys, report.costs.of(reads) / 1000);
  std::cout << '\n';
}

void print(const PackReport& report) {
  std::cout << std::fixed << std::setprecision(1);
  if (!report.predictions.empty()) print_predictions(report);
  std::cout << request.output << ": " << counted(report.arrays, "array", "arrays") << " from "
            << counted(report.files, "file", "files") << ", " << counted(report.chunks, "chunk", "chunks")
            << " of at most " << report.limits.per_chunk
            << (report.predictions.empty() ? " in name order, " : ", ") << detail::bytes_text(report.bytes)
            << '\n';
  if (report.keys > 0)
    std::cout << counted(report.keys, "array", "arrays") << (report.keys_loaded ? " copied to" : " meant for")
              << " Redis\n";
  std::cerr << std::fixed << std::setprecision(2) << "packed in " << report.total_seconds
            << " s, of which planning took " << report.planning_seconds << " s\n";
}

void check_call() {
  if (reload && !(request.output.empty() && request.trace.empty()))
    throw WrongCall("--reload takes only packs");
  if (!reload && request.output.empty()) throw WrongCall("--output is required");
  if (request.per_chunk.value_or(1) < 1) throw WrongCall("--per-chunk must be at least 1");
  if (request.redis_keys < 0) throw WrongCall("--redis-keys must be at least 0");
  if (request.redis_keys > 0 && request.trace.empty())
    detail::warn("--redis-keys has no effect without --trace");
  for (const double cost : {request.chunk_cost.value_or(1), request.key_cost.value_or(1)})
    if (!std::isfinite(cost) || cost < 0)
      throw WrongCall("--chunk-cost and --key-cost must be finite, and at least 0");
}

int run() {
  check_call();
  detail::comm::on_root([] {
    if (!reload) return print(make_pack(request));
    for (const std::string& pack : request.sources) {
      const Index loaded = load_copies(pack);
      std::cout << pack << ": " << counted(loaded, "array", "arrays") << " copied to Redis\n";
    }
  });
  return 0;
}

const Registration registration({
    .name = "pack",
    .summary = "Consolidates many small arrays into one file, laid out for the reads in a trace.",
    .examples =
        "  slope pack cutouts/ -o packed.h5\n"
        "  SLOPE_REDIS=cache:6379 slope pack vortices.h5 -o packed.h5 --trace reads.log --redis-keys 10000\n"
        "  SLOPE_REDIS=cache:6379 slope pack --reload packed.h5",
    .arguments =
        {{"SOURCE", &request.sources, "HDF5 files, or folders of them", true},
         {"-o,--output", &request.output, "The pack to write"},
         {"--trace", &request.trace, "A log from 'slope exec --trace'; without one, arrays go in name order"},
         {"--per-chunk", &request.per_chunk, "The most arrays in a chunk; by default about 1 MiB of them"},
         {"--redis-keys", &request.redis_keys,
          "The most arrays to copy to the Redis at SLOPE_REDIS; by default none"},
         {"--chunk-cost", &request.chunk_cost, "Microseconds to read a chunk; by default measured"},
         {"--key-cost", &request.key_cost, "Microseconds to read an array from Redis; by default measured"},
         {"--reload", &reload, "Take SOURCE as packs, and put their copies into Redis again"}},
    .run = run,
});

}  // namespace
}  // namespace slope::tool
