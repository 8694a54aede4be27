/// Writes what makes a dataset a netCDF variable: dimensions, coordinates, attributes and history.
///
/// A save calls these on one rank, with the Lock held: `detach_labels` for each dataset that it replaces,
/// then, once all of its new datasets exist, `succeed_coordinate` for each, then `write_labels`, and last
/// `remove_unused_coordinates`. None is collective, and none runs a pass.
#pragma once

#include <string>

#include "formats/hdf5/library/attributes.hpp"
#include "graph/array_data.hpp"

namespace slope::detail {

/// Throws for an attribute of the user's that cannot be stored with cells of `type`. It needs no file, so a
/// save can ask before it computes anything.
void check_attributes(const Attributes& attributes, Type type);

/// Throws for the path of a dataset that would keep netCDF's tools from opening the file, and warns of one
/// that they could not copy.
void check_name(const std::string& name);

/// Bit n is set when axis n is unlimited, and the dataset must be so too.
unsigned unlimited_axes(const ArrayData& array);

/// Frees the dataset `name` of its dimensions, before it is unlinked or moved into a history.
void detach_labels(hid_t file, const std::string& name);

/// Removes those attributes of the dataset `name` that name coordinates of Slope's. An old version does not
/// keep them alive, and their names may go to others.
void forget_coordinates(hid_t file, const std::string& name);

/// Where the new dataset `name` replaces a coordinate, makes it that of the variables which used the old one.
/// If it has another shape they keep the old one, under a new name and with a warning.
void succeed_coordinate(hid_t file, const std::string& name);

/// Labels the new dataset `name`, which has the shape of `array`. A coordinate in its group is reused when
/// it is identical; otherwise the new one gets a suffix. `attributes` are the user's, and override.
void write_labels(hid_t file, const std::string& name, const ArrayData& array, const Attributes& attributes);

/// Removes the coordinates that Slope wrote into the group of `name`, and that nothing uses any more.
void remove_unused_coordinates(hid_t file, const std::string& name);

}  // namespace slope::detail
