// What the operations on axes ask of labels, and do to them.
#include <algorithm>

#include "coordinates/decoding.hpp"
#include "coordinates/netcdf_names.hpp"
#include "labels/block_coordinates.hpp"
#include "labels/coordinate_numbers.hpp"
#include "labels/dataset_labels.hpp"
#include "ops/views/rearranged.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

using Role = Coordinate::Role;

/// The coordinate as doubles, without the axes that were taken.
NodePtr numbers_in_plain_shape(const Coordinate& coordinate) {
  std::vector<int> kept;
  Shape shape;
  for (int n = 0; n < std::ssize(coordinate.axes); ++n) {
    if (coordinate.axes[n].along == Coordinate::Axis::taken) continue;
    kept.push_back(n);
    shape.push_back(coordinate.axes[n].count);
  }
  return rearranged(remaining(coordinate, true), kept, Coords(shape));
}

int own_axis(const Coordinate& coordinate, int axis) {
  return static_cast<int>(std::ranges::find(coordinate.axes, axis, &Coordinate::Axis::along) -
                          coordinate.axes.begin());
}

/// A coordinate that was in memory stays there, so that a long chain of operations does not pile up nodes.
void replace_values(Coordinate& coordinate, const NodePtr& values) {
  const bool was_loaded = dynamic_cast<const LoadedCells*>(coordinate.values.get()) != nullptr;
  coordinate.values = was_loaded ? load(*values) : values;
  for (int n = 0; n < values->axes(); ++n)
    coordinate.axes[n] = {coordinate.axes[n].along, coordinate.axes[n].name, 0, values->shape()[n], 1};
  forget_extent(coordinate.attributes);
}

bool names_as_bounds(const Coordinate& coordinate, const std::string& name) {
  return std::ranges::any_of(
      bounds_attributes, [&](const char* key) { return text_attribute(coordinate.attributes, key) == name; });
}

bool is_pair_of_edges(const Coordinate& bounds, int axis) {
  return bounds.text == Coordinate::Text::none && bounds.axes.size() == 2 && bounds.axes[0].along == axis &&
         bounds.axes[1].along == Coordinate::Axis::own && bounds.axes[1].count == 2;
}

/// Removes the coordinates that `is_doomed` picks, and their bounds.
template <class Predicate>
void remove_coordinates(DatasetLabels& labels, const Predicate& is_doomed) {
  std::vector<Coordinate> doomed;
  std::ranges::copy_if(labels.coordinates, std::back_inserter(doomed), is_doomed);
  std::erase_if(labels.coordinates, [&](const Coordinate& coordinate) {
    return is_doomed(coordinate) ||
           (coordinate.role == Role::bounds && std::ranges::any_of(doomed, [&](const Coordinate& owner) {
              return names_as_bounds(owner, coordinate.name);
            }));
  });
}

}  // namespace

LabelsPtr blank_labels(int axes) {
  auto labels = std::make_shared<DatasetLabels>();
  labels->axis_names.resize(axes);
  return labels;
}

std::optional<AxisCoordinate> DatasetLabels::coordinate(int axis) const {
  const Coordinate* found = axis_coordinate(axis);
  if (found == nullptr || found->text != Coordinate::Text::none) return std::nullopt;
  const Decoding decoding(found->values->type(), found->attributes, false);
  AxisCoordinate result{numbers_in_plain_shape(*found), nullptr, unpacked(found->attributes),
                        decoding.is_packed() ? decoding.natural_type() : found->values->type()};
  const Coordinate* bounds = find(text_attribute(found->attributes, "bounds"));
  if (bounds != nullptr && is_pair_of_edges(*bounds, axis)) result.bounds = remaining(*bounds, true);
  for (const char* key : bounds_attributes) erase_attribute(result.attributes, key);
  return result;
}

LabelsPtr DatasetLabels::of_coordinate(int axis) const {
  LabelsPtr alone = computed();
  for (int other = static_cast<int>(axis_names.size()) - 1; other >= 0; --other)
    if (other != axis) alone = alone->dropped(other, std::nullopt);
  auto result = std::make_shared<DatasetLabels>(*dataset_labels(alone));
  result->name = axis_names[axis];
  result->attributes = coordinate(axis).value().attributes;
  return result;
}

LabelsPtr DatasetLabels::permuted(const std::vector<int>& order) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  for (std::size_t n = 0; n < order.size(); ++n) result->axis_names[n] = axis_names[order[n]];
  for (Coordinate& coordinate : result->coordinates)
    for (Coordinate::Axis& own : coordinate.axes)
      if (own.along >= 0) own.along = static_cast<int>(std::ranges::find(order, own.along) - order.begin());
  return result;
}

LabelsPtr DatasetLabels::picked(int axis, const Pick& pick) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  forget_extent(result->attributes);
  for (Coordinate& coordinate : result->coordinates)
    if (coordinate.runs_along(axis))
      replace_values(coordinate, pick(remaining(coordinate, false), own_axis(coordinate, axis)));
  return result;
}

LabelsPtr DatasetLabels::coarsened(int axis, Index width) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  // Text has no mean, and a block of polygons is no polygon of as many corners.
  remove_coordinates(*result, [&](const Coordinate& coordinate) {
    return coordinate.runs_along(axis) &&
           (coordinate.role == Role::bounds ? !is_pair_of_edges(coordinate, axis)
                                            : coordinate.text != Coordinate::Text::none);
  });
  for (Coordinate& coordinate : result->coordinates) {
    if (!coordinate.runs_along(axis)) continue;
    const bool are_longitudes = std::ranges::any_of(coordinates, [&](const Coordinate& other) {
      return (other.name == coordinate.name || names_as_bounds(other, coordinate.name)) &&
             is_longitude(other.attributes);
    });
    const NodePtr numbers = remaining(coordinate, true);
    replace_values(coordinate, coordinate.role == Role::bounds
                                   ? block_bounds(numbers, width, are_longitudes)
                                   : block_means(numbers, own_axis(coordinate, axis), width, are_longitudes));
    coordinate.attributes = unpacked(coordinate.attributes);
  }
  return result;
}

LabelsPtr DatasetLabels::named(int axis, const std::string& new_name, const AxisCoordinate& given) const {
  check_attributes(given.attributes, given.values ? given.values->type() : Type::f64);
  auto result = std::make_shared<DatasetLabels>(*this);
  const std::string bounds_name = new_name + "_bnds";
  const auto is_own = [&](const Coordinate& other) {
    return other.role == Role::axis && other.runs_along(axis);
  };
  remove_coordinates(*result, [&](const Coordinate& other) {
    if (is_own(other)) return given.values != nullptr;
    return other.name == new_name || (given.bounds && other.name == bounds_name);
  });
  if (unlimited.contains(axis_names[axis])) result->unlimited.insert(new_name);
  result->axis_names[axis] = new_name;
  if (given.values) {
    const Coordinate::Axis along{axis, new_name, 0, given.values->shape()[0]};
    result->coordinates.push_back(
        {.name = new_name, .values = load(*given.values), .axes = {along}, .attributes = {}});
    if (given.bounds) {
      result->coordinates.back().attributes.emplace_back("bounds", bounds_name);
      result->coordinates.push_back({.name = bounds_name,
                                     .role = Role::bounds,
                                     .values = load(*given.bounds),
                                     .axes = {along, {Coordinate::Axis::own, "bnds", 0, 2}},
                                     .attributes = {}});
    }
  }
  for (Coordinate& coordinate : result->coordinates) {
    for (Coordinate::Axis& own : coordinate.axes)
      if (own.along == axis) own.name = new_name;
    if (!is_own(coordinate)) continue;
    coordinate.name = new_name;
    for (const Attribute& attribute : given.attributes) set_attribute(coordinate.attributes, attribute);
  }
  return result;
}

LabelsPtr DatasetLabels::in_units_of(const Labels& source) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  const Attributes& theirs = dynamic_cast<const DatasetLabels&>(source).attributes;
  // Numbers that are still packed are not in those units.
  if (find_attribute(theirs, "scale_factor") != nullptr || find_attribute(theirs, "add_offset") != nullptr)
    return result;
  for (const char* key : {"units", "calendar"})
    if (const Attribute* kept = find_attribute(theirs, key)) set_attribute(result->attributes, *kept);
  return result;
}

}  // namespace slope::detail
