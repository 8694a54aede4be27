/// What the rest of the library asks of a spatial index, whatever type its coordinates are held in.
#pragma once

#include "query/condition.hpp"

namespace slope::detail::query {

struct Neighbour {
  /// Squared.
  double distance;
  Index position;

  bool operator<(const Neighbour& other) const {
    return distance < other.distance || (distance == other.distance && position < other.position);
  }
};

struct NeighbourRequest {
  Index k;
  std::optional<KeyRange> values;
  /// The greatest squared distance.
  double reach;
};

class Tree {
 public:
  virtual ~Tree() = default;

  int axes() const { return axes_; }
  /// The coordinates, and then the values if there are any.
  const std::vector<Handle>& arrays() const { return arrays_; }

  /// Collective. Nothing when a scan would be faster.
  std::optional<Index> count(const Region& region) const;
  /// Collective. Ascending positions; nothing when a scan would be faster, or there are more than `most`.
  std::optional<std::vector<Index>> list(const Region& region, Index most) const;

  /// Sets `found` to the nearest of this rank's points, in order. Any thread may call it.
  virtual void nearest(const double* point, const NeighbourRequest& request,
                       std::vector<Neighbour>& found) const = 0;

 protected:
  Tree(std::vector<Handle> arrays, int axes) : arrays_(std::move(arrays)), axes_(axes) {}

  /// What the top of the tree says of a region.
  struct Overview {
    /// Points in buckets that lie wholly inside, on all ranks.
    Index inside = 0;
    /// This rank's such buckets, and those that lie partly inside.
    std::vector<Index> whole, partial;
    /// What searching the latter costs at most.
    double cost = 0;
  };

  struct Tally {
    Index count = 0;
    /// Rough nanoseconds, like ReadCosts.
    double cost = 0;
  };

  virtual Overview overview(const Region& region) const = 0;
  /// Also appends the positions, when `positions` is not null, until there are more than `most` of them.
  virtual Tally search(const Region& region, Index bucket, std::vector<Index>* positions,
                       Index most) const = 0;

 private:
  double scan_cost() const;
  /// What searching this rank's partial buckets will probably find and cost.
  Tally forecast(const Region& region, const Overview& top) const;

  std::vector<Handle> arrays_;
  int axes_;
};

}  // namespace slope::detail::query
