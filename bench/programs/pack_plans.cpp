// pack_plans ARRAYS KEYS TRACED FRESH: plans for the queries in TRACED, each a line of array numbers, without
// writing a pack. Prints each plan's chunk reads and cost, and the chunk reads of the queries in FRESH.
#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>
#include <numeric>
#include <sstream>

#include "pack/planner/partition.hpp"
#include "pack/planner/planner.hpp"

namespace {

using namespace slope::detail::pack;

// The paper's chunk size, and about its ratio of the two costs.
constexpr slope::Index per_chunk = 100;
constexpr Costs costs{10'000, 100};

Workload load(ArrayId arrays, const char* path) {
  std::vector<ArraySet> processes;
  std::ifstream lines(path);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    processes.emplace_back(std::istream_iterator<ArrayId>(words), std::istream_iterator<ArrayId>());
  }
  return {arrays, std::move(processes)};
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  ArraySet all(std::stoi(argv[1]));
  std::iota(all.begin(), all.end(), 0);
  const auto arrays = static_cast<ArrayId>(all.size());
  const Workload traced = load(arrays, argv[3]), fresh = load(arrays, argv[4]);

  const auto start = std::chrono::steady_clock::now();
  const Plan plan = make_plan(traced, {per_chunk, std::stoi(argv[2])}, costs);
  std::cout << std::fixed << R"({"seconds": )"
            << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  for (const auto& [strategy, reads] : plan.predictions)
    std::cout << ", \"" << strategy << R"(": {"chunks": )" << reads.chunks << R"(, "cost": )"
              << costs.of(reads) << '}';
  std::cout << R"(, "fresh range": )" << count_reads(fresh, {partition_in_order(all, per_chunk), {}}).chunks
            << R"(, "fresh joint": )" << count_reads(fresh, plan.placement).chunks << "}\n";
}
