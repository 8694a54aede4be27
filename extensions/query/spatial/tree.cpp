// Finds the points of a box: chooses between the tree and a scan, and joins the ranks' answers.
#include "query/spatial/tree.hpp"

#include <atomic>
#include <mutex>
#include <slope/query.hpp>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"
#include "query/of_all_ranks.hpp"
#include "query/spatial/arguments.hpp"
#include "query/spatial/radix_sort.hpp"

namespace slope::detail::query {
namespace {

/// Nanoseconds for one thread to collect a found position and put it in order.
constexpr double listing_cost = 20;

}  // namespace

double Tree::scan_cost() const {
  // The first condition reads all of its array, and leaves the others little to read.
  const Node& node = *arrays_.front()->node;
  const Profile& profile = node.profile();
  const double per_byte = profile.whole_chunks ? 4 : profile.from_file || profile.depth > 0 ? 0.8 : 0.2;
  return 1e5 + per_byte * static_cast<double>(node.shape().product() * size_of(node.type())) / comm::ranks();
}

Tree::Tally Tree::forecast(const Region& region, const Overview& top) const {
  // What is cheap at worst needs no closer look.
  if (top.cost < scan_cost() / 16) return {0, top.cost};
  // A few buckets show how well their own nodes prune.
  const Index buckets = std::ssize(top.partial), tried = std::min(buckets, 3 + buckets / 128);
  std::vector<Tally> tallies(tried);
  parallel_for(tried, [&](Index n, int) {
    tallies[n] = search(region, top.partial[(2 * n + 1) * buckets / (2 * tried)], nullptr, 0);
  });
  Tally all;
  for (const Tally& one : tallies) {
    all.count += one.count * buckets / tried;
    all.cost += one.cost * static_cast<double>(buckets) / static_cast<double>(tried);
  }
  return all;
}

std::optional<Index> Tree::count(const Region& region) const {
  const Overview top = overview(region);
  Tally expected;
  comm::together([&] { expected = forecast(region, top); });
  if (comm::min(expected.cost <= scan_cost() ? 1 : 0) == 0) return std::nullopt;
  std::atomic<Index> count = 0;
  comm::together([&] {
    parallel_for(std::ssize(top.partial),
                 [&](Index n, int) { count += search(region, top.partial[n], nullptr, 0).count; });
  });
  return top.inside + comm::sum(count);
}

std::optional<std::vector<Index>> Tree::list(const Region& region, Index most) const {
  Overview top = overview(region);
  most = comm::min(most);
  Tally expected;
  comm::together([&] { expected = forecast(region, top); });
  const Index found = top.inside + comm::sum(expected.count);
  const double cost = expected.cost + static_cast<double>(found) * listing_cost * settings().threads;
  if (comm::min(found <= most && cost <= scan_cost() ? 1 : 0) == 0) return std::nullopt;

  std::vector<Index> positions;
  std::mutex mutex;
  std::atomic<Index> count = 0;
  top.partial.insert(top.partial.end(), top.whole.begin(), top.whole.end());
  comm::together([&] {
    parallel_for(std::ssize(top.partial), [&](Index n, int) {
      std::vector<Index> some;
      if (count > most || (count += search(region, top.partial[n], &some, most).count) > most) return;
      const std::lock_guard lock(mutex);
      positions.insert(positions.end(), some.begin(), some.end());
    });
  });
  if (comm::sum(count) > most) return std::nullopt;
  positions = of_all_ranks(std::move(positions));
  radix_sort(positions, arrays_.front()->node->shape().product());
  return positions;
}

ConditionPtr within(const TreePtr& tree, const Point& low, const Point& high, const WithinOptions& options) {
  if (!tree) fail("within: the SpatialIndex was moved from");
  check_point(*tree, low, "within", "the lower corner");
  check_point(*tree, high, "within", "the upper corner");
  Region region{tree, {}};
  for (int axis = 0; axis < tree->axes(); ++axis)
    region.ranges.emplace_back(between(tree->arrays()[axis], low.numbers[axis], high.numbers[axis]));
  region.ranges.push_back(value_range(*tree, options, "within"));

  auto all = std::make_shared<Condition>();
  all->shape = tree->arrays().front()->node->shape();
  all->depth = 1;
  for (std::size_t n = 0; n < region.ranges.size(); ++n)
    if (region.ranges[n]) all->parts.push_back(in_range(tree->arrays()[n], *region.ranges[n]));
  all->region = std::move(region);
  return all;
}

}  // namespace slope::detail::query
