/// The cells of an array, sorted into groups by keys.
#pragma once

#include "ops/statistics/reduce.hpp"

namespace slope::detail {

class Grouping final : public Choice {
 public:
  /// `keys` is the coordinate of the group axis. That is called `name`, with a suffix if another axis is.
  Grouping(Handle array, Selection selection, NodePtr numbers, const std::string& name, AxisCoordinate keys);

  Handle statistic(const Statistic& statistic) const override;

  const Handle& array() const { return array_; }
  const Selection& selection() const { return selection_; }
  /// The group of each cell, with a length of 1 along the axes on which that does not depend.
  const NodePtr& numbers() const { return numbers_; }

 private:
  /// The selection with the members of each group counted, which a quantile needs for its memory. Collective.
  const Selection& counted() const;

  Handle array_;
  Selection selection_;
  mutable std::optional<Selection> counted_;
  NodePtr numbers_;
  std::string name_;
  AxisCoordinate keys_;
};

}  // namespace slope::detail
