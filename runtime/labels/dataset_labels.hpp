/// The labels of an array that came from a file: axis names, coordinates and attributes.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "coordinates/attributes.hpp"
#include "graph/labels.hpp"
#include "graph/node.hpp"

namespace slope::detail {

/// A variable that describes an array. A large one is read only when the array is saved or plotted.
struct Coordinate {
  /// One of the role `raster` is no variable: see `geotransform.hpp`.
  enum class Role { axis, auxiliary, grid_mapping, bounds, raster };
  /// Text is held as bytes: netCDF's `char`, or strings that are padded along one more axis of their own.
  enum class Text { none, characters, strings };

  /// One axis of `values`, and what remains of it.
  struct Axis {
    static constexpr int own = -1, taken = -2;

    /// The array's axis that it runs along; or `own`, as for the vertices of bounds; or `taken` at `start`.
    int along = own;
    std::string name;
    Index start = 0, count = 0, step = 1;
  };

  std::string name;
  Role role = Role::axis;
  Text text = Text::none;
  /// As stored, so any packing in `attributes` still holds.
  NodePtr values;
  std::vector<Axis> axes;
  Attributes attributes;

  /// What remains, with an extent of 1 for each axis that was taken.
  Coords shape() const;
  /// Cells of what remains. Not collective.
  void read(const View& out) const;
  std::vector<std::byte> bytes() const;
  bool runs_along(int axis) const;
};

/// The attributes with which a coordinate names the edges of its cells.
inline constexpr const char* bounds_attributes[] = {"bounds", "climatology"};

/// Removes what was said of all the values, or of the whole grid, and no longer holds for a part or a join.
void forget_extent(Attributes& attributes);

class DatasetLabels final : public Labels {
 public:
  /// That of the dataset, without its group, while the cells are a plain copy of it.
  std::string name;
  /// One per axis; empty for a nameless one.
  std::vector<std::string> axis_names;
  /// The names of the axes that their file could be extended along.
  std::set<std::string> unlimited;
  std::vector<Coordinate> coordinates;
  /// Those that still hold for the cells.
  Attributes attributes;
  /// That of the numbers in the file, which any packing in `attributes` speaks of.
  Type stored_type = Type::f64;
  /// How the input came to be, one step a line.
  std::string history;

  /// Null when there is none.
  const Coordinate* find(const std::string& coordinate) const;
  const Coordinate* axis_coordinate(int axis) const;
  /// Bit n is set when axis n is unlimited.
  unsigned unlimited_axes() const;

  LabelsPtr sliced(int axis, Index start, Index count, Index step) const override;
  LabelsPtr dropped(int axis, std::optional<Index> at) const override;
  LabelsPtr inserted(int axis) const override;
  LabelsPtr computed() const override;
  // In axis_labels.cpp.
  std::vector<std::string> names() const override { return axis_names; }
  std::optional<AxisCoordinate> coordinate(int axis) const override;
  LabelsPtr of_coordinate(int axis) const override;
  LabelsPtr permuted(const std::vector<int>& order) const override;
  LabelsPtr picked(int axis, const Pick& pick) const override;
  LabelsPtr coarsened(int axis, Index width) const override;
  LabelsPtr named(int axis, const std::string& name, const AxisCoordinate& coordinate) const override;
  LabelsPtr in_units_of(const Labels& source) const override;
  std::string misalignment(const Labels& further) const override;
};

/// Null for null.
inline const DatasetLabels* dataset_labels(const LabelsPtr& labels) {
  return dynamic_cast<const DatasetLabels*>(labels.get());
}

}  // namespace slope::detail
