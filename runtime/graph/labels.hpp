/// The names, coordinates and attributes that travel with an array from its file to its result.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <slope/shape.hpp>
#include <string>

#include "coordinates/attributes.hpp"
#include "graph/node.hpp"

namespace slope::detail {

class Labels;
using LabelsPtr = std::shared_ptr<const Labels>;

/// The numbers along one axis. Any rank may read the nodes outside a pass.
struct AxisCoordinate {
  NodePtr values;
  /// The two edges of each cell, along a second axis; or null.
  NodePtr bounds = nullptr;
  Attributes attributes = {};
  /// The type that the values had before they were made doubles.
  Type stored_type = Type::f64;
};

/// The graph only says what happened to the axes; the file layer knows what labels hold. Each call reads
/// no file, takes time independent of the array's history, and gives labels that do not point at these.
class Labels {
 public:
  virtual ~Labels() = default;

  /// One per axis; empty for a nameless one.
  virtual std::vector<std::string> names() const = 0;
  /// As doubles. Nothing when the axis has no coordinate, or one of text.
  virtual std::optional<AxisCoordinate> coordinate(int axis) const = 0;
  /// The labels of that coordinate, as an array of its own.
  virtual LabelsPtr of_coordinate(int axis) const = 0;

  /// `count` cells from `start`, `step` apart, remain along `axis`.
  virtual LabelsPtr sliced(int axis, Index start, Index count, Index step) const = 0;
  /// `axis` is gone: taken at one index, or reduced.
  virtual LabelsPtr dropped(int axis, std::optional<Index> at) const = 0;
  /// A nameless axis appears at `axis`.
  virtual LabelsPtr inserted(int axis) const = 0;
  /// Axis n is the former axis `order[n]`.
  virtual LabelsPtr permuted(const std::vector<int>& order) const = 0;
  /// What remains along `axis` is what `pick` leaves of any node along the axis that it is told.
  using Pick = std::function<NodePtr(const NodePtr& values, int axis)>;
  virtual LabelsPtr picked(int axis, const Pick& pick) const = 0;
  /// Each `width` cells along `axis` become one, whose coordinates are the means of theirs.
  virtual LabelsPtr coarsened(int axis, Index width) const = 0;
  /// `axis` gets a name and that coordinate. With no values, it keeps its own and adds the attributes.
  virtual LabelsPtr named(int axis, const std::string& name, const AxisCoordinate& coordinate) const = 0;
  /// The cells are measured as those of `source` are.
  virtual LabelsPtr in_units_of(const Labels& source) const = 0;
  /// The cells are the result of a computation, and no longer a plain copy.
  virtual LabelsPtr computed() const = 0;
  /// Why an array with the `further` labels does not fit the trailing axes of this one. Empty if it may.
  virtual std::string misalignment(const Labels& further) const = 0;
};

/// For an array that has had none: `axes` nameless axes.
LabelsPtr blank_labels(int axes);

}  // namespace slope::detail
