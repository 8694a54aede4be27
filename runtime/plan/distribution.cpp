#include "plan/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace slope::detail {
namespace {

class Listed final : public Distribution {
 public:
  explicit Listed(std::vector<Box> shares) : shares_(std::move(shares)) {}

  Box share(int rank) const override { return shares_[rank]; }

  std::vector<int> owners(const Box& box) const override {
    std::vector<int> ranks;
    for (int rank = 0; rank < std::ssize(shares_); ++rank)
      if (!intersect(shares_[rank], box).empty()) ranks.push_back(rank);
    return ranks;
  }

 private:
  std::vector<Box> shares_;
};

/// A box and the ranks that divide it between them.
struct Part {
  Box box;
  int first, ranks;
};

class Bisected final : public Distribution {
 public:
  Bisected(const Coords& shape, int ranks, Cuts cuts)
      : all_{Box::whole(shape), 0, ranks}, cuts_(std::move(cuts)) {
    cuts_.required = cuts_.required.trailing(shape.axes(), 1);
    cuts_.preferred = cuts_.preferred.trailing(shape.axes(), 1);
    cuts_.face_cost.resize(shape.axes(), 1);
  }

  Box share(int rank) const override {
    Part part = all_;
    while (const auto halves = halve(part))
      part = rank < halves->second.first ? halves->first : halves->second;
    if (rank == part.first) return part.box;
    // A box with no axes cannot be empty, so an idle rank's share of a scalar has one axis.
    return part.box.axes() > 0 ? part.box.with_range(0, 0, 0) : Box::whole({0});
  }

  std::vector<int> owners(const Box& box) const override {
    std::vector<int> ranks;
    collect(all_, box, ranks);
    return ranks;
  }

 private:
  void collect(const Part& part, const Box& box, std::vector<int>& ranks) const {
    if (intersect(part.box, box).empty()) return;
    const auto halves = halve(part);
    if (!halves) return ranks.push_back(part.first);
    collect(halves->first, box, ranks);
    collect(halves->second, box, ranks);
  }

  /// The imbalance to expect from later cuts, which can only be as fine as the part's finest axis.
  double coarseness(const Part& part) const {
    Index finest = 1;
    for (int axis = 0; axis < part.box.axes(); ++axis)
      finest = std::max(finest, part.box.shape[axis] / std::max(cuts_.preferred[axis], cuts_.required[axis]));
    // A short axis is best cut early, while there are so many ranks that they can follow any cut.
    const auto steps = static_cast<double>(finest);
    return part.ranks > 1 ? 1 / steps + 0.02 * std::min(part.ranks / steps, 1.0) : 0;
  }

  /// Nothing when the part has one rank, or cannot be cut; then its first rank takes it all.
  std::optional<std::pair<Part, Part>> halve(const Part& part) const {
    if (part.ranks == 1 || part.box.empty()) return std::nullopt;
    std::optional<std::pair<Part, Part>> best;
    double best_cost = HUGE_VAL;
    const auto cells = static_cast<double>(part.box.cells());
    for (int axis = 0; axis < part.box.axes(); ++axis) {
      const Index required = cuts_.required[axis], start = part.box.start[axis], stop = part.box.stop(axis);
      const auto extent = static_cast<double>(stop - start);
      const Index preferred = round_up(cuts_.preferred[axis], required);
      for (const Index unit : {preferred, required}) {
        const Index lowest = (start / unit + 1) * unit, highest = (stop - 1) / unit * unit;
        if (lowest > highest) continue;
        const double middle = static_cast<double>(start) + extent * (part.ranks / 2) / part.ranks;  // NOLINT
        const Index cut =
            std::clamp<Index>(std::llround(middle / static_cast<double>(unit)) * unit, lowest, highest);
        // The ranks follow the cut, which keeps the balance when the cut cannot be in the middle.
        const double fraction = static_cast<double>(cut - start) / extent;
        const int left =
            std::clamp<int>(static_cast<int>(std::lround(fraction * part.ranks)), 1, part.ranks - 1);
        const std::pair<Part, Part> halves{
            {part.box.with_range(axis, start, cut), part.first, left},
            {part.box.with_range(axis, cut, stop), part.first + left, part.ranks - left}};
        const double load =
            std::max(fraction / left + coarseness(halves.first) / part.ranks,
                     (1 - fraction) / (part.ranks - left) + coarseness(halves.second) / part.ranks) *
            part.ranks;
        // Imbalance compounds over the levels and idles every other rank, so it weighs more than a face.
        const double face =
            cuts_.face_cost[axis] + (cut % preferred != 0 ? static_cast<double>(preferred) : 0);
        const double cost =
            8 * (load - 1) * cells / part.ranks + face * cells / extent / std::sqrt(part.ranks) / 4;
        if (cost >= best_cost) continue;
        best_cost = cost;
        best = halves;
      }
    }
    return best;
  }

  Part all_;
  Cuts cuts_;
};

}  // namespace

DistributionPtr listed_distribution(std::vector<Box> shares) {
  return std::make_shared<Listed>(std::move(shares));
}

DistributionPtr bisected_distribution(const Coords& shape, int ranks, Cuts cuts) {
  return std::make_shared<Bisected>(shape, ranks, std::move(cuts));
}

}  // namespace slope::detail
