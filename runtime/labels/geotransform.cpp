#include "labels/geotransform.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "coordinates/missing_cells.hpp"
#include "core/convert.hpp"
#include "core/text.hpp"
#include "core/words.hpp"
#include "labels/coordinate_numbers.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

/// With a slash, so that no variable is called so.
const char *const rows_name = "raster/rows", *const columns_name = "raster/columns";

/// GDAL stores the rows from south to north, and yet counts them from the north.
const char* const bottom_up = "bottom_up";

/// x and y of the outer corner stand at 0 and 3. After each come its steps per column and per row.
using Transform = std::array<double, 6>;

std::optional<Transform> transform_of(const Coordinate& coordinate) {
  const Attribute* attribute = find_attribute(coordinate.attributes, "GeoTransform");
  const std::vector<Scalar> numbers = attribute != nullptr ? numbers_in(*attribute) : std::vector<Scalar>{};
  Transform transform{};
  if (coordinate.role != Coordinate::Role::grid_mapping || numbers.size() != transform.size())
    return std::nullopt;
  std::ranges::transform(numbers, transform.begin(), as_double);
  return transform;
}

int find_axis(const DatasetLabels& labels, const char* names, int otherwise) {
  for (int axis = 0; axis < std::ssize(labels.axis_names); ++axis)
    if (std::ranges::count(split(names, " "), lower_case(labels.axis_names[axis])) > 0) return axis;
  return otherwise;
}

Coordinate numbering(const char* name, int axis, Index count, bool is_bottom_up) {
  std::vector<double> numbers(count);
  for (Index n = 0; n < count; ++n) numbers[n] = static_cast<double>(is_bottom_up ? count - 1 - n : n);
  return {.name = name,
          .role = Coordinate::Role::raster,
          .values = loaded_numbers(numbers, {count}),
          .axes = {{axis, "", 0, count}},
          .attributes = is_bottom_up ? Attributes{{bottom_up, "true"}} : Attributes{}};
}

/// In the file's rows or columns: the outer edge of the first cell, and the size of each.
struct Spacing {
  int axis;
  double edge, step;
};

std::optional<Spacing> spacing_of(const Coordinate* numbering) {
  if (numbering == nullptr || numbering->axes.size() != 1 || numbering->axes[0].along < 0)
    return std::nullopt;
  std::vector<double> numbers = numbers_of(*numbering);
  if (numbers.empty()) return std::nullopt;
  if (find_attribute(numbering->attributes, bottom_up) != nullptr && numbers.front() > numbers.back())
    std::ranges::reverse(numbers);
  // A lone cell that was not cut from a longer line may be a block of any size.
  if (numbers.size() == 1 && numbers[0] != 0 && numbering->values->shape().product() == 1)
    return std::nullopt;
  const double step = numbers.size() > 1 ? numbers[1] - numbers[0] : 1;
  const auto is_uneven = [&](double a, double b) { return b - a != step; };
  if (step == 0 || std::ranges::adjacent_find(numbers, is_uneven) != numbers.end()) return std::nullopt;
  return Spacing{numbering->axes[0].along, numbers[0] + 0.5 - step / 2, step};
}

}  // namespace

void number_raster(DatasetLabels& labels, const Coords& shape) {
  std::optional<Transform> transform;
  for (const Coordinate& coordinate : labels.coordinates)
    if (!transform) transform = transform_of(coordinate);
  const int rows = find_axis(labels, "y lat latitude", shape.axes() - 2),
            columns = find_axis(labels, "x lon longitude", shape.axes() - 1);
  // No raster has such sides; a damaged file may.
  if (!transform || rows < 0 || rows >= columns || std::max(shape[rows], shape[columns]) > 1 << 24) return;
  const Coordinate* y = labels.axis_coordinate(rows);
  const std::vector<double> places = y != nullptr ? numbers_of(*y) : std::vector<double>{};
  const bool is_bottom_up = places.size() > 1 && (places.back() - places.front()) * (*transform)[5] < 0;
  labels.coordinates.push_back(numbering(rows_name, rows, shape[rows], is_bottom_up));
  labels.coordinates.push_back(numbering(columns_name, columns, shape[columns], false));
}

Attributes with_true_geotransform(const Coordinate& mapping, const DatasetLabels& labels) {
  Attributes attributes = mapping.attributes;
  std::optional<Transform> transform = transform_of(mapping);
  const auto rows = spacing_of(labels.find(rows_name)), columns = spacing_of(labels.find(columns_name));
  if (!transform || !rows || !columns || rows->axis > columns->axis) {
    erase_attribute(attributes, "GeoTransform");
    return attributes;
  }
  const Transform before = *transform;
  for (const int first : {0, 3}) {
    (*transform)[first] += columns->edge * before[first + 1] + rows->edge * before[first + 2];
    (*transform)[first + 1] *= columns->step;
    (*transform)[first + 2] *= rows->step;
  }
  if (*transform == before) return attributes;
  std::string said;
  for (const double number : *transform) said += text(said.empty() ? "" : " ", Scalar::of(number + 0.0));
  set_attribute(attributes, {"GeoTransform", said});
  return attributes;
}

}  // namespace slope::detail
