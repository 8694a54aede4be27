/// Which rank holds, or computes, which part of an array.
#pragma once

#include <memory>
#include <vector>

#include "core/box.hpp"

namespace slope::detail {

/// Gives each rank one box, which may be empty. Together the boxes cover the array once.
class Distribution {
 public:
  virtual ~Distribution() = default;
  virtual Box share(int rank) const = 0;
  /// The ranks whose shares meet `box`, in ascending order.
  virtual std::vector<int> owners(const Box& box) const = 0;
};

using DistributionPtr = std::shared_ptr<const Distribution>;

/// `shares[r]` belongs to rank r.
DistributionPtr listed_distribution(std::vector<Box> shares);

/// What bisection weighs when it cuts an array.
struct Cuts {
  /// Every cut falls on a multiple of this.
  Coords required;
  /// Cuts fall on multiples of this where the balance allows.
  Coords preferred;
  /// The price of one cell of a cut's face, for a cut across each axis.
  std::vector<double> face_cost;
};

/// Halves the array and the ranks until each has one box. A share takes O(log ranks) to find, so no rank
/// ever lists them all.
DistributionPtr bisected_distribution(const Coords& shape, int ranks, Cuts cuts);

}  // namespace slope::detail
