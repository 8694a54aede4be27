// Finds nearest neighbours on all threads, and joins the candidates of the ranks.
#include <slope/query.hpp>

#include "comm/collective.hpp"
#include "core/threads.hpp"
#include "query/spatial/arguments.hpp"
#include "query/spatial/radix_sort.hpp"

namespace slope::detail::query {
namespace {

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
  radix_sort(order, Index{1} << (number_bits + 16));
  for (Index& n : order) n &= (Index{1} << number_bits) - 1;
  return order;
}

std::string outline_of(const NeighbourRequest& request, std::span<const Point> points,
                       const NearestOptions& options) {
  const KeyRange keys = request.values.value_or(KeyRange{});
  std::vector<double> numbers{options.max_distance ? squared_reach(*options.max_distance) : HUGE_VAL};
  for (const Point& point : points)
    for (const Literal& number : point.numbers) numbers.push_back(static_cast<double>(number.value));
  const std::string bytes = comm::to_bytes(numbers) + comm::to_bytes<Key>({keys.low, keys.high});
  return text(request.k, " nearest of points and limits with ", comm::digest(bytes));
}

}  // namespace

std::vector<std::vector<Index>> nearest(const TreePtr& tree, std::span<const Point> points, Index k,
                                        const NearestOptions& options) {
  if (!tree) fail("nearest: the SpatialIndex was moved from");
  if (k < 0) fail("nearest: k is ", k, ", but must be at least 0");
  k = std::min(k, tree->arrays().front()->node->shape().product());
  const NeighbourRequest request{k, value_range(*tree, options, "nearest"),
                                 options.max_distance ? squared_reach(*options.max_distance) : HUGE_VAL};
  if (comm::ranks() > 1) comm::agree("looks for the", outline_of(request, points, options));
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

}  // namespace slope::detail::query
