// Checks the calls of a SpatialIndex, chooses between the tree and a scan, and joins the ranks' answers.
#include "query/spatial/tree.hpp"

#include <atomic>
#include <cmath>
#include <mutex>
#include <numeric>
#include <slope/query.hpp>

#include "comm/collective.hpp"
#include "core/memory.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/threads.hpp"

namespace slope::detail {
namespace {

/// Nanoseconds for one thread to collect a found position and put it in order.
constexpr double listing_cost = 20;

/// By digits, since comparing would take several times as long as finding them did.
void sort_positions(std::vector<Index>& positions, Index cells) {
  constexpr int bits = 11, mask = (1 << bits) - 1;
  if (std::ssize(positions) < 256) return std::sort(positions.begin(), positions.end());
  std::vector<Index> sorted(positions.size());
  for (int shift = 0; shift < 64 && cells >> shift > 0; shift += bits) {
    std::array<Index, mask + 1> next = {};
    for (const Index position : positions) ++next[position >> shift & mask];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), Index{0});
    for (const Index position : positions) sorted[next[position >> shift & mask]++] = position;
    positions.swap(sorted);
  }
}

void check_point(const Tree& tree, const Point& point, const char* call, const char* what) {
  if (std::ssize(point.numbers) != tree.axes())
    fail(call, ": ", what, " has ", point.numbers.size(), " coordinates, but the index has ", tree.axes());
}

KeyRange between(const Handle& array, std::optional<Literal> low, std::optional<Literal> high) {
  const Type type = array->node->type();
  return keys_that(type, Comparison::at_least, low.value_or(-HUGE_VAL)) &
         keys_that(type, Comparison::at_most, high.value_or(HUGE_VAL));
}

template <class Options>
std::optional<KeyRange> value_range(const Tree& tree, const Options& options, const char* call) {
  if (!options.min && !options.max) return std::nullopt;
  if (std::ssize(tree.arrays()) == tree.axes())
    fail(call, ": .min and .max bound the values, but this SpatialIndex was made without any");
  return between(tree.arrays().back(), options.min, options.max);
}

/// The greatest number whose root is at most `distance`.
double squared_reach(double distance) {
  if (!(distance >= 0)) fail("nearest: .max_distance is ", distance, ", but must be at least 0");
  double reach = distance * distance;
  while (std::sqrt(reach) > distance) reach = std::nextafter(reach, 0.0);
  while (std::isnormal(reach) && std::sqrt(std::nextafter(reach, HUGE_VAL)) <= distance)
    reach = std::nextafter(reach, HUGE_VAL);
  return reach;
}

/// Both hold `k` neighbours for each point, in order.
std::string merge_neighbours(const std::string& left, const std::string& right, Index k) {
  const auto a = comm::from_bytes<Neighbour>(left), b = comm::from_bytes<Neighbour>(right);
  std::vector<Neighbour> merged(a.size());
  for (std::size_t first = 0; first < a.size(); first += k)
    for (std::size_t n = first, i = first, j = first; n < first + k; ++n)
      merged[n] = b[j] < a[i] ? b[j++] : a[i++];
  return comm::to_bytes(merged);
}

std::array<double, max_axes> checked_centre(const Tree& tree, const Point& point) {
  check_point(tree, point, "nearest", "the point");
  std::array<double, max_axes> centre = {};
  for (int axis = 0; axis < tree.axes(); ++axis)
    if (!std::isfinite(centre[axis] = static_cast<double>(point.numbers[axis].value)))
      fail("nearest: coordinate ", axis, " of the point is ", centre[axis], ", but must be finite");
  return centre;
}

/// Checks the points, and orders them along a Z-curve, so that each search finds in the cache much of what
/// the one before it has read.
std::vector<Index> visiting_order(const Tree& tree, std::span<const Point> points) {
  std::array<double, max_axes> low, high;
  low.fill(HUGE_VAL);
  high.fill(-HUGE_VAL);
  for (const Point& point : points) {
    const auto centre = checked_centre(tree, point);
    std::ranges::transform(low, centre, low.begin(), std::ranges::min);
    std::ranges::transform(high, centre, high.begin(), std::ranges::max);
  }
  constexpr int number_bits = 40;
  const int bits = 16 / tree.axes();
  std::vector<Index> order(points.size());
  for (Index n = 0; n < std::ssize(points) && points.size() > 1; ++n) {
    const auto centre = checked_centre(tree, points[n]);
    order[n] = n;
    for (int axis = 0; axis < tree.axes(); ++axis) {
      const double part = (centre[axis] - low[axis]) / (high[axis] - low[axis]);
      const auto step = static_cast<Index>(part > 0 ? part * ((1 << bits) - 1) : 0);
      for (int bit = 0; bit < bits; ++bit)
        order[n] |= (step >> bit & 1) << (number_bits + bit * tree.axes() + axis);
    }
  }
  sort_positions(order, Index{1} << (number_bits + 16));
  for (Index& n : order) n &= (Index{1} << number_bits) - 1;
  return order;
}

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
  std::string all;
  for (const std::string& theirs : comm::all_gather(comm::to_bytes(positions))) all += theirs;
  positions = comm::from_bytes<Index>(all);
  sort_positions(positions, arrays_.front()->node->shape().product());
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

std::vector<std::vector<Index>> nearest(const TreePtr& tree, std::span<const Point> points, Index k,
                                        const NearestOptions& options) {
  if (!tree) fail("nearest: the SpatialIndex was moved from");
  if (k < 0) fail("nearest: k is ", k, ", but must be at least 0");
  k = std::min(k, tree->arrays().front()->node->shape().product());
  const NeighbourRequest request{k, value_range(*tree, options, "nearest"),
                                 options.max_distance ? squared_reach(*options.max_distance) : HUGE_VAL};
  const std::vector<Index> order = visiting_order(*tree, points);
  std::vector<std::vector<Index>> answers(points.size());
  if (k == 0 || (request.values && request.values->empty())) return answers;

  constexpr Neighbour nobody{HUGE_VAL, std::numeric_limits<Index>::max()};
  constexpr Index per_task = 64;
  const bool alone = comm::ranks() == 1;
  const auto answer = [&](Index n, std::span<const Neighbour> found) {
    std::vector<Index>& positions = answers[order[n]];
    positions.resize(std::ranges::lower_bound(found, nobody, std::less<>()) - found.begin());
    std::ranges::transform(found.first(positions.size()), positions.begin(), &Neighbour::position);
  };
  // Ranks compare their candidates in batches of a size that they agree on without asking.
  const Index batch = alone ? std::ssize(points) : std::max<Index>((1 << 14) / k, 1);
  for (Index first = 0; first < std::ssize(points); first += batch) {
    const Index count = std::min(batch, std::ssize(points) - first);
    std::vector<Neighbour> candidates(alone ? 0 : count * k, nobody);
    const auto task = [&](Index number, int) {
      std::vector<Neighbour> found;
      for (Index n = number * per_task; n < std::min((number + 1) * per_task, count); ++n) {
        tree->nearest(checked_centre(*tree, points[order[first + n]]).data(), request, found);
        if (alone)
          answer(n, found);
        else
          std::ranges::copy(found, candidates.begin() + n * k);
      }
    };
    comm::together([&] { count <= per_task ? task(0, 0) : parallel_for(ceil_div(count, per_task), task); });
    if (alone) break;
    candidates = comm::from_bytes<Neighbour>(comm::all_reduce(
        comm::to_bytes(candidates),
        [&](const std::string& left, const std::string& right) { return merge_neighbours(left, right, k); }));
    for (Index n = 0; n < count; ++n) answer(first + n, std::span(candidates).subspan(n * k, k));
  }
  return answers;
}

}  // namespace slope::detail
