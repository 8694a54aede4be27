#include "labels/dataset_labels.hpp"

#include <algorithm>

#include "graph/evaluator.hpp"
#include "storage/cells/chunk_cache.hpp"

namespace slope::detail {

void forget_extent(Attributes& attributes) {
  // The starts of the names that CF, ACDD, GDAL, rioxarray, Ferret, NOAA and cfgrib have for such things.
  constexpr const char* starts[] = {"actual_",
                                    "data_min",
                                    "data_max",
                                    "geospatial_",
                                    "time_coverage_",
                                    "STATISTICS_",
                                    "GeoTransform",
                                    "topology",
                                    "point_spacing",
                                    "GRIB_N",
                                    "GRIB_numberOfPoints",
                                    "GRIB_latitudeOfFirst",
                                    "GRIB_latitudeOfLast",
                                    "GRIB_longitudeOfFirst",
                                    "GRIB_longitudeOfLast",
                                    "GRIB_iDirection",
                                    "GRIB_jDirection",
                                    "GRIB_iScans",
                                    "GRIB_jScans"};
  std::erase_if(attributes, [&](const Attribute& attribute) {
    return attribute.name == "transform" || attribute.name == "res" || attribute.name == "delta_t" ||
           std::ranges::any_of(starts, [&](const char* start) { return attribute.name.starts_with(start); });
  });
}

Coords Coordinate::shape() const {
  Shape extents;
  for (const Axis& axis : axes) extents.push_back(axis.count);
  return Coords(extents);
}

void Coordinate::read(const View& out) const {
  if (out.box.empty()) return;
  Coords start = out.box.start, step = start;
  for (int n = 0; n < start.axes(); ++n) {
    start[n] = axes[n].start + start[n] * axes[n].step;
    step[n] = axes[n].step;
  }
  const ReadScope reading;
  Evaluator evaluator;
  evaluator.sample(*values, step, out.moved_to(start));
}

std::vector<std::byte> Coordinate::bytes() const {
  std::vector<std::byte> cells(shape().product() * size_of(values->type()));
  read(View::dense(cells.data(), values->type(), Box::whole(shape())));
  return cells;
}

bool Coordinate::runs_along(int axis) const { return std::ranges::count(axes, axis, &Axis::along) > 0; }

const Coordinate* DatasetLabels::find(const std::string& coordinate) const {
  const auto found = std::ranges::find(coordinates, coordinate, &Coordinate::name);
  return found == coordinates.end() ? nullptr : &*found;
}

const Coordinate* DatasetLabels::axis_coordinate(int axis) const {
  for (const Coordinate& coordinate : coordinates)
    if (coordinate.role == Coordinate::Role::axis && coordinate.runs_along(axis)) return &coordinate;
  return nullptr;
}

unsigned DatasetLabels::unlimited_axes() const {
  unsigned axes = 0;
  for (std::size_t axis = 0; axis < axis_names.size(); ++axis)
    if (unlimited.contains(axis_names[axis])) axes |= 1U << axis;
  return axes;
}

LabelsPtr DatasetLabels::sliced(int axis, Index start, Index count, Index step) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  forget_extent(result->attributes);
  for (Coordinate& coordinate : result->coordinates) {
    for (Coordinate::Axis& own : coordinate.axes) {
      if (own.along != axis || own.count == count) continue;
      own.start += start * own.step;
      own.count = count;
      own.step = count > 1 ? own.step * step : 1;
      forget_extent(coordinate.attributes);
    }
  }
  return result;
}

LabelsPtr DatasetLabels::dropped(int axis, std::optional<Index> at) const {
  auto result = std::make_shared<DatasetLabels>(*dataset_labels(at ? sliced(axis, *at, 1, 1) : computed()));
  result->axis_names.erase(result->axis_names.begin() + axis);
  if (!at)
    std::erase_if(result->coordinates,
                  [&](const Coordinate& coordinate) { return coordinate.runs_along(axis); });
  for (Coordinate& coordinate : result->coordinates) {
    if (coordinate.role == Coordinate::Role::axis && coordinate.runs_along(axis))
      coordinate.role = Coordinate::Role::auxiliary;
    for (Coordinate::Axis& own : coordinate.axes)
      if (own.along >= axis) own.along = own.along == axis ? Coordinate::Axis::taken : own.along - 1;
  }
  return result;
}

LabelsPtr DatasetLabels::inserted(int axis) const {
  auto result = std::make_shared<DatasetLabels>(*this);
  result->axis_names.emplace(result->axis_names.begin() + axis);
  for (Coordinate& coordinate : result->coordinates)
    for (Coordinate::Axis& own : coordinate.axes)
      if (own.along >= axis) ++own.along;
  return result;
}

LabelsPtr DatasetLabels::computed() const {
  auto result = std::make_shared<DatasetLabels>(*this);
  result->name.clear();
  std::erase_if(result->attributes,
                [](const Attribute& attribute) { return attribute.name != "grid_mapping"; });
  return result;
}

}  // namespace slope::detail
