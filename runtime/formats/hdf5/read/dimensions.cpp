#include "formats/hdf5/read/dimensions.hpp"

#include <algorithm>
#include <sstream>

#include "coordinates/missing_cells.hpp"
#include "coordinates/paths.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "the dataset cannot be examined";

/// The scale of each axis, where it has one.
std::vector<Id> axis_scales(const Located& found, int axes) {
  std::vector<Id> scales;
  for (std::vector<Id>& attached : scales_of(found.dataset))
    scales.push_back(attached.empty() ? Id() : std::move(attached[0]));
  if (scales.empty() && is_scale(found.dataset))
    scales.emplace_back(H5Oopen(found.dataset, ".", H5P_DEFAULT), doing);
  scales.resize(axes);
  if (std::ranges::all_of(scales, &Id::valid)) return scales;
  // A scale can have no scales, netCDF may be told to attach none, and a copy may have lost them.
  std::vector<Id> numbered = numbered_scales(found.handle, group_of(found.path), found.dataset);
  for (int axis = 0; axis < std::min<Index>(axes, std::ssize(numbered)); ++axis)
    if (!scales[axis].valid()) scales[axis] = std::move(numbered[axis]);
  return scales;
}

/// Older netCDF libraries leave no note of themselves. But they record the order of attributes, and either
/// hand their fill value to HDF5 or tell it to write none. h5py and the like do neither unless asked.
bool is_made_like_netcdf(const Located& found, const Stored& stored) {
  const Id properties(H5Dget_create_plist(found.dataset), doing);
  unsigned order = 0;
  H5D_fill_time_t fill_time{};
  check(H5Pget_attr_creation_order(properties, &order), doing);
  check(H5Pget_fill_time(properties, &fill_time), doing);
  if (stored.fill_value == default_fill_of(stored.cells->type()))
    return order != 0 || stored.cells->axes() > 0;
  return order != 0 && (fill_time == H5D_FILL_TIME_NEVER ||
                        (has_own_fill(found.dataset) && has_attribute(found.dataset, "_FillValue")));
}

}  // namespace

Dimensions read_dimensions(const Located& found, const Stored& stored) {
  const int axes = stored.cells->axes();
  Dimensions result{std::vector<Dimension>(axes), stored.cells->shape()};
  const std::vector<Id> scales = axis_scales(found, axes);
  const bool by_netcdf = (axes == 0 || std::ranges::any_of(scales, &Id::valid)) &&
                         (has_attribute(found.handle, "_NCProperties") ||
                          has_attribute(found.handle, "_nc3_strict") || is_made_like_netcdf(found, stored));
  result.is_netcdf = by_netcdf;
  for (int axis = 0; axis < axes; ++axis) {
    const Id& scale = scales[axis];
    if (!scale.valid()) continue;
    const std::string path = path_of(found.handle, scale, group_of(found.path));
    const bool is_bare = is_bare_dimension(scale);
    result.axes[axis] = {leaf_of(path), path, !path.empty() && !is_bare, is_unlimited(scale, 0)};
    if (!by_netcdf && !is_bare && !has_attribute(scale, dimension_id)) continue;
    result.is_netcdf = true;
    if (result.axes[axis].is_unlimited && is_unlimited(found.dataset, axis) &&
        !has_attribute(found.dataset, saved::save_attribute))
      result.shape[axis] =
          std::max(result.shape[axis], dimension_length(found.handle, group_of(path), scale));
  }
  // h5py's labels name an axis without a scale.
  std::istringstream labels(read_text(found.dataset, "DIMENSION_LABELS"));
  std::string label;
  for (int axis = 0; axis < axes && std::getline(labels, label); ++axis)
    if (result.axes[axis].name.empty()) result.axes[axis].name = label;
  return result;
}

}  // namespace slope::detail::h5
