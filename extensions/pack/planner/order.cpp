#include "pack/planner/order.hpp"

#include <algorithm>

namespace slope::detail::pack {
namespace {

/// Takes each set of queries for a word of bits, and compares them as a reflected Gray code does. Neighbours
/// in that order differ in few bits.
bool before_in_gray_code(std::span<const int> a, std::span<const int> b) {
  const auto [in_a, in_b] = std::ranges::mismatch(a, b);
  if (in_a == a.end() && in_b == b.end()) return false;
  const bool a_has_the_bit = in_b == b.end() || (in_a != a.end() && *in_a < *in_b);
  const bool reflected = (in_a - a.begin()) % 2 != 0;
  return a_has_the_bit == reflected;
}

}  // namespace

Index count_runs(const Workload& workload, const ArraySet& chunk) {
  Index runs = 0;
  std::span<const int> running;
  for (const ArrayId array : chunk) {
    for (const int query : workload.queries_of(array))
      if (!std::ranges::binary_search(running, query)) runs += workload.queries()[query].repeats;
    running = workload.queries_of(array);
  }
  return runs;
}

ArraySet order_chunk(const Workload& workload, ArraySet chunk) {
  std::ranges::sort(chunk);
  ArraySet grouped = chunk;
  std::ranges::sort(grouped, [&](ArrayId a, ArrayId b) {
    const auto of_a = workload.queries_of(a), of_b = workload.queries_of(b);
    return std::ranges::equal(of_a, of_b) ? a < b : before_in_gray_code(of_a, of_b);
  });
  return count_runs(workload, grouped) < count_runs(workload, chunk) ? grouped : chunk;
}

}  // namespace slope::detail::pack
