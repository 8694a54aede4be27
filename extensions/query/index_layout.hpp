/// The chunks of every index on an array of one shape. Each is a stretch of consecutive positions. They
/// depend on nothing but the shape, so that any two indexes line up, and a stored one suits any run.
#pragma once

#include "plan/plan.hpp"

namespace slope::detail::query {

class IndexLayout {
 public:
  explicit IndexLayout(const Coords& shape);

  /// The shape of all but those at the array's far edges.
  const Coords& chunk() const { return chunk_; }
  /// In the order of their positions.
  const Grid& chunks() const { return chunks_; }
  /// Of the chunk in which `box` starts.
  Index number_of(const Box& box) const;
  /// Whole chunks for each rank.
  Plan plan() const;

 private:
  Coords shape_, chunk_;
  Grid chunks_;
};

}  // namespace slope::detail::query
