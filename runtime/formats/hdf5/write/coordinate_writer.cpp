#include "formats/hdf5/write/coordinate_writer.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <set>

#include "coordinates/decoding.hpp"
#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "core/convert.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "formats/hdf5/write/coordinate_data.hpp"
#include "formats/hdf5/write/coordinate_upkeep.hpp"
#include "labels/geotransform.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

using Role = Coordinate::Role;

const char* const doing = "cannot write the coordinates";

/// Attributes that name other variables differ from file to file, and the others are not carried along.
bool says_what_it_is(const Attribute& attribute) {
  return is_portable_attribute(attribute.name) && !names_variables(attribute);
}

Attributes own_attributes(const Attributes& attributes, const Coordinate& coordinate) {
  Attributes own = typed_attributes(attributes, coordinate.values->type());
  std::erase_if(own, [](const Attribute& attribute) { return !says_what_it_is(attribute); });
  for (Attribute& attribute : own) attribute.name = legal_name(attribute.name);
  return own;
}

bool same_attributes(const Attributes& existing, const Coordinate& coordinate) {
  Attributes a = own_attributes(existing, coordinate), b = own_attributes(coordinate.attributes, coordinate);
  // xarray adds NaN to every floating coordinate that it writes, and the default fill goes without saying.
  const auto says_nothing = [](const Attribute& attribute) {
    return attribute.name == "_FillValue" && attribute.numbers.size() == 1 &&
           (std::isnan(as_double(attribute.numbers[0])) ||
            attribute.numbers[0] == default_fill_of(attribute.numbers[0].type));
  };
  std::erase_if(a, says_nothing);
  std::erase_if(b, says_nothing);
  std::ranges::sort(a, {}, &Attribute::name);
  std::ranges::sort(b, {}, &Attribute::name);
  return std::ranges::equal(
      a, b, [](const Attribute& x, const Attribute& y) { return x.name == y.name && same_value(x, y); });
}

class CoordinateWriter {
 public:
  CoordinateWriter(hid_t file, const std::string& path, const DatasetLabels& labels)
      : file_(file), group_(group_of(path)), leaf_(leaf_of(path)), labels_(labels) {}

  saving::NamesInFile write();

 private:
  using Matches = std::function<bool(hid_t existing)>;
  using Create = std::function<Id(const std::string& path)>;

  /// The first of `name`, `name_1`... that holds a dataset which `matches`, or that is free.
  std::string place(std::string name, const Matches& matches, const Create& create);
  std::string bare_dimension(const std::string& name, Index length, bool is_unlimited);
  /// `dimensions` are empty for a scale.
  std::string variable(const Coordinate& coordinate, const std::vector<std::string>& dimensions,
                       bool is_scale);
  std::vector<std::string> dimensions_of(const Coordinate& coordinate);
  bool is_identical(hid_t existing, const Coordinate& coordinate) const;
  void write_bounds(const Coordinate& coordinate, const std::string& name);
  void write_references();
  Id open(const std::string& name) const;

  hid_t file_;
  std::string group_, leaf_;
  const DatasetLabels& labels_;
  /// The scale of each of the result's axes.
  std::vector<std::string> axes_;
  saving::NamesInFile renamed_;
  std::set<std::string> used_, created_;
  bool has_swept_ = false;
};

saving::NamesInFile CoordinateWriter::write() {
  const Id dataset = open(leaf_);
  const Coords shape(dataset_shape(dataset));
  // netCDF wants a dimension for every axis or for none.
  const bool has_names =
      std::ranges::any_of(labels_.axis_names, [](const std::string& name) { return !name.empty(); });
  if (is_scale(dataset)) {
    axes_ = {leaf_};  // it has taken the place of a coordinate
  } else if (labels_.axis_names == std::vector{leaf_}) {
    // A variable that is called like its only dimension is that dimension's coordinate.
    make_scale(file_, dataset, leaf_);
    axes_ = {leaf_};
  } else if (has_names) {
    for (int axis = 0; axis < shape.axes(); ++axis) {
      const Coordinate* coordinate = labels_.axis_coordinate(axis);
      const std::string& name = labels_.axis_names[axis];
      axes_.push_back(coordinate != nullptr ? variable(*coordinate, {}, true)
                                            : bare_dimension(name.empty() ? text("dim_", axis) : name,
                                                             shape[axis], labels_.unlimited.contains(name)));
      attach(dataset, open(axes_.back()), axis);
    }
    for (int axis = 0; axis < shape.axes(); ++axis)
      if (const Coordinate* coordinate = labels_.axis_coordinate(axis))
        write_bounds(*coordinate, axes_[axis]);
  }
  for (Coordinate coordinate : labels_.coordinates) {
    if (coordinate.role == Role::grid_mapping)
      coordinate.attributes = with_true_geotransform(coordinate, labels_);
    if (coordinate.role == Role::auxiliary || coordinate.role == Role::grid_mapping)
      write_bounds(coordinate, variable(coordinate, dimensions_of(coordinate), false));
  }
  write_references();
  return renamed_;
}

/// Those of the new coordinates, such as `formula_terms`, now that all have their names.
void CoordinateWriter::write_references() {
  for (const Coordinate& coordinate : labels_.coordinates) {
    const auto found = renamed_.find(coordinate.name);
    if (found == renamed_.end() || !created_.contains(found->second)) continue;
    for (const Attribute& attribute : coordinate.attributes)
      if (names_variables(attribute) && attribute.name != "coordinates")
        if (const auto reference = renamed(attribute, renamed_))
          write_attribute(open(found->second), *reference);
  }
}

Id CoordinateWriter::open(const std::string& name) const {
  return {H5Oopen(file_, child_of(group_, name).c_str(), H5P_DEFAULT), doing};
}

std::string CoordinateWriter::place(std::string name, const Matches& matches, const Create& create) {
  name = legal_name(name);
  const auto exists = [&](const std::string& leaf) { return link_exists(file_, child_of(group_, leaf)); };
  // Sweeping frees names, so an identical coordinate may stand behind a gap in the suffixes.
  for (const auto& [candidate, address] : hard_links(file_, group_)) {
    const bool is_suffixed = candidate.starts_with(name + "_") &&
                             candidate.find_first_not_of("0123456789", name.size() + 1) == std::string::npos;
    if ((candidate != name && !is_suffixed) || candidate == leaf_) continue;
    const Id existing = open(candidate);
    if (H5Iget_type(existing) != H5I_DATASET || (is_suffixed && coordinate_token(existing).empty())) continue;
    if (matches(existing)) return *used_.insert(candidate).first;
  }
  // The name may be held only by what an earlier run left behind.
  if (exists(name) && !std::exchange(has_swept_, true)) sweep_coordinates(file_, group_, used_);
  int suffix = 0;
  while (exists(with_suffix(name, suffix))) ++suffix;
  name = with_suffix(name, suffix);
  create(child_of(group_, name)).close(doing);
  created_.insert(name);
  return *used_.insert(name).first;
}

std::string CoordinateWriter::bare_dimension(const std::string& name, Index length, bool is_unlimited) {
  const auto matches = [&](hid_t existing) {
    return is_bare_dimension(existing) && dimension_length(file_, group_, existing) == length;
  };
  return place(name, matches, [&](const std::string& path) {
    Id scale = write_bare_dimension(file_, path, length, is_unlimited);
    make_scale(file_, scale, text(bare_dimension_name, std::setw(10), length));
    return scale;
  });
}

std::vector<std::string> CoordinateWriter::dimensions_of(const Coordinate& coordinate) {
  std::vector<std::string> dimensions;
  for (const Coordinate::Axis& axis : written_axes(coordinate))
    dimensions.push_back(axis.along >= 0
                             ? axes_.at(axis.along)
                             : bare_dimension(axis.name.empty() ? "vertices" : axis.name, axis.count, false));
  return dimensions;
}

bool CoordinateWriter::is_identical(hid_t existing, const Coordinate& coordinate) const {
  if (!same_attributes(read_attributes(existing), coordinate) || !holds_values(existing, coordinate))
    return false;
  return std::ranges::all_of(bounds_attributes, [&](const char* key) {
    const Coordinate* ours = labels_.find(text_attribute(coordinate.attributes, key));
    const std::string theirs = read_text(existing, key);
    return ours == nullptr || theirs.empty() || !link_exists(file_, child_of(group_, theirs)) ||
           holds_values(open(theirs), *ours);
  });
}

std::string CoordinateWriter::variable(const Coordinate& coordinate,
                                       const std::vector<std::string>& dimensions, bool is_scale) {
  const auto matches = [&](hid_t existing) {
    // A result can be replaced at any time, and only a scale's users are then looked after.
    if (h5::is_scale(existing) != is_scale || is_bare_dimension(existing) ||
        (!is_scale && has_attribute(existing, saved::save_attribute)))
      return false;
    const auto same_scale = [&](const std::vector<Id>& theirs, const std::string& ours) {
      return theirs.size() == 1 && address_of(theirs[0]) == address_of(open(ours));
    };
    return std::ranges::equal(scales_of(existing), dimensions, same_scale) &&
           is_identical(existing, coordinate);
  };
  // Attributes list all but scales with spaces between them.
  std::string wanted = coordinate.name;
  if (!is_scale) std::ranges::replace(wanted, ' ', '_');
  const std::string name = place(wanted, matches, [&](const std::string& path) {
    Id dataset = write_values(file_, path, coordinate, labels_.unlimited_axes());
    for (const Attribute& attribute : own_attributes(coordinate.attributes, coordinate))
      write_attribute(dataset, attribute);
    if (is_scale) make_scale(file_, dataset, leaf_of(path));
    for (int axis = 0; axis < std::ssize(dimensions); ++axis) attach(dataset, open(dimensions[axis]), axis);
    return dataset;
  });
  return renamed_[coordinate.name] = name;
}

void CoordinateWriter::write_bounds(const Coordinate& coordinate, const std::string& name) {
  if (!created_.contains(name)) return;
  for (const char* key : bounds_attributes)
    if (const Coordinate* bounds = labels_.find(text_attribute(coordinate.attributes, key)))
      variable(*bounds, dimensions_of(*bounds), false);
}

}  // namespace

saving::NamesInFile write_coordinates(hid_t file, const std::string& path, const DatasetLabels& labels) {
  return CoordinateWriter(file, path, labels).write();
}

}  // namespace slope::detail::h5
