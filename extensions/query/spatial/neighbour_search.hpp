/// Finds the nearest of one rank's points, depth first and the nearer child first.
#pragma once

#include "query/spatial/records.hpp"
#include "query/spatial/tree.hpp"

namespace slope::detail::query {

/// `Axes` is 0 where the number is known only at run time.
template <class F, int Axes>
class NeighbourSearch {
 public:
  NeighbourSearch(const TreeData<F>& tree, Type value_type, const double* centre,
                  const NeighbourRequest& request, std::vector<Neighbour>& found)
      : tree_(tree),
        records_(tree.records),
        k_(request.k),
        bounded_(request.values.has_value()),
        worst_{request.reach, std::numeric_limits<Index>::max()},
        found_(found) {
    std::copy_n(centre, axes(), centre_);
    if (!bounded_) return;
    low_ = static_cast<F>(value_of(value_type, request.values->low));
    high_ = static_cast<F>(value_of(value_type, request.values->high));
  }

  void run() {
    found_.clear();
    found_.reserve(std::min(k_, most_sorted));
    visit_top(1, 0, tree_.buckets);
    if (k_ > most_sorted) std::sort(found_.begin(), found_.end());
  }

 private:
  /// Up to this many are kept in order, and more in a heap.
  static constexpr Index most_sorted = 48;

  int axes() const { return Axes > 0 ? Axes : records_.axes; }

  /// No point below the node comes before this. Rounding is monotone, so that holds for computed distances.
  [[gnu::always_inline]] Neighbour best_below(const std::byte* node) const {
    double distance = 0;
#pragma GCC unroll 3
    for (int axis = 0, stop = axes(); axis < stop; ++axis) {
      const double least = records_.low(node, axis), greatest = records_.high(node, axis);
      // Written so that each line is one instruction, and no branch.
      const double centre = centre_[axis], raised = least > centre ? least : centre;
      const double gap = (greatest < raised ? greatest : raised) - centre;
      distance += gap * gap;
    }
    if (bounded_ && (records_.low(node, axes()) > high_ || records_.high(node, axes()) < low_))
      return {HUGE_VAL, std::numeric_limits<Index>::max()};
    return {distance, records_.head(node).first};
  }

  /// Calls `visit(child)`, with 0 or 1, for each of two nodes that may hold a better point.
  template <class Visit>
  [[gnu::always_inline]] void descend(const std::byte* children, Visit&& visit) {
    const Neighbour best[2] = {best_below(children), best_below(children + records_.node_bytes())};
    const int nearer = best[1] < best[0];
    if (best[nearer] < worst_) visit(nearer);
    if (best[1 - nearer] < worst_) visit(1 - nearer);
  }

  void visit_top(Index node, Index first, Index buckets) {
    if (first + buckets <= tree_.first || first >= tree_.first + std::ssize(tree_.own)) return;
    if (buckets == 1) {
      const Bucket& bucket = tree_.own[first - tree_.first];
      return visit(bucket, 1, 0, bucket.count);
    }
    descend(&tree_.top[2 * node * records_.node_bytes()],
            [&](int child) { visit_top(2 * node + child, first + child * buckets / 2, buckets / 2); });
  }

  void visit(const Bucket& bucket, Index node, Index first, Index count) {
    const Index step = records_.point_bytes(), node_bytes = records_.node_bytes();
    if (node >= bucket.leaves)
      return test(tree_.bytes.read(count * step, bucket.points + first * step, scratch_), count);
    // What lies two levels below the children is on its way while they are decided.
    if (8 * node < 2 * bucket.leaves)
      tree_.bytes.prefetch(8 * node_bytes, bucket.nodes + 8 * node * node_bytes);
    else if (2 * node >= bucket.leaves)
      tree_.bytes.prefetch(count * step, bucket.points + first * step);
    descend(tree_.bytes.read(2 * node_bytes, bucket.nodes + 2 * node * node_bytes, scratch_), [&](int child) {
      visit(bucket, 2 * node + child, first + child * (count / 2), (count + child) / 2);
    });
  }

  /// Most points are too far, and those are dropped without a branch.
  void test(const std::byte* points, Index count) {
    const Index step = records_.point_bytes();
    const double reach = worst_.distance;
    double distances[leaf_points];
    const std::byte* near[leaf_points];
    Index kept = 0;
    for (const std::byte* point = points; count > 0; --count, point += step) {
      double distance = 0;
#pragma GCC unroll 3
      for (int axis = 0, stop = axes(); axis < stop; ++axis) {
        const double gap = static_cast<double>(records_.field(point, axis)) - centre_[axis];
        distance += gap * gap;
      }
      distances[kept] = distance;
      near[kept] = point;
      kept += distance <= reach;
    }
    for (Index n = 0; n < kept; ++n) {
      const Neighbour candidate{distances[n], records_.position(near[n])};
      const auto in_range = [&](F value) { return value >= low_ && value <= high_; };
      if (candidate < worst_ && (!bounded_ || in_range(records_.field(near[n], axes())))) admit(candidate);
    }
  }

  void admit(const Neighbour& candidate) {
    const bool full = std::ssize(found_) == k_;
    if (k_ > most_sorted) {
      if (full) std::pop_heap(found_.begin(), found_.end());
      (full ? found_.back() : found_.emplace_back()) = candidate;
      std::push_heap(found_.begin(), found_.end());
    } else {
      Neighbour* place = full ? &found_.back() : &found_.emplace_back();
      for (; place != found_.data() && candidate < place[-1]; --place) *place = place[-1];
      *place = candidate;
    }
    if (std::ssize(found_) == k_) worst_ = k_ > most_sorted ? found_.front() : found_.back();
  }

  const TreeData<F>& tree_;
  const Records<F> records_;
  const Index k_;
  const bool bounded_;
  double centre_[max_axes];
  F low_ = 0, high_ = 0;
  /// Only what comes before this is of interest.
  Neighbour worst_;
  std::vector<Neighbour>& found_;
  std::vector<std::byte> scratch_;
};

}  // namespace slope::detail::query
