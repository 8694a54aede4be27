/// HDF5's dimension scales, as netCDF-4 uses them. The caller holds the LibraryLock.
#pragma once

#include <functional>
#include <slope/shape.hpp>
#include <string>
#include <vector>

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::h5 {

inline constexpr const char* dimension_id = "_Netcdf4Dimid";
inline constexpr const char* dimension_ids = "_Netcdf4Coordinates";
/// How the name of a scale starts that stands for a dimension with no coordinates.
inline constexpr const char* bare_dimension_name = "This is a netCDF dimension but not a netCDF variable.";
/// In front of the name of a variable that is called like a dimension, but is not its coordinate.
inline constexpr const char* non_coordinate_prefix = "_nc4_non_coord_";

/// Every coordinate that Slope wrote has a mark, with a hash of what it holds. The mark is the object's
/// comment, so that the coordinate's attributes are exactly those of the input.
void mark_coordinate(hid_t dataset, const std::string& hash);
/// Empty when there is none.
std::string coordinate_token(hid_t dataset);

bool is_scale(hid_t dataset);
bool is_bare_dimension(hid_t dataset);

/// netCDF lets each variable stop where it was last written, and an unlimited dimension is as long as the
/// longest. Its coordinates stand for that where it has any. The scale lies in `group`.
Index dimension_length(hid_t file, const std::string& group, hid_t scale);
bool is_unlimited(hid_t dataset, int axis);

/// The scales of each axis; nothing when the dataset has no list. References that dangle are left out.
std::vector<std::vector<Id>> scales_of(hid_t dataset);

/// Gives each dataset that the scale is attached to, and its axis.
void for_each_user(hid_t scale, const std::function<void(hid_t dataset, int axis)>& take);

/// netCDF also gives each dimension a number, and each variable a list of them. These two go by those numbers
/// alone. The first looks in the dataset's `group` and above it, and gives an invalid Id for a number that no
/// scale has. The second looks in the scale's `group` and below it.
std::vector<Id> numbered_scales(hid_t file, std::string group, hid_t dataset);
void for_each_numbered_user(hid_t file, const std::string& group, hid_t scale,
                            const std::function<void(hid_t dataset, int axis)>& take);

/// The path of `object`, which is looked for first in `group` and those above it. Empty when it has none.
std::string path_of(hid_t file, hid_t object, std::string group);

}  // namespace slope::detail::h5
