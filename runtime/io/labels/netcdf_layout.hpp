/// Writes what makes a dataset a netCDF variable: dimensions, coordinates, attributes and history.
///
/// A save calls these on one rank, with the Lock held: `detach_labels` for each dataset that it replaces,
/// then, once all of its new datasets exist, `write_labels` for each, and last `remove_unused_coordinates`.
/// None is collective, and none runs a pass.
#pragma once

#include <string>

#include "graph/array_data.hpp"
#include "io/file/attributes.hpp"

namespace slope::detail {

/// Throws for an attribute of the user's that cannot be stored with cells of `type`. It needs no file, so a
/// save can ask before it computes anything.
void check_attributes(const Attributes& attributes, Type type);

/// Frees the dataset `name` of its dimensions, before it is unlinked or moved into a history.
void detach_labels(hid_t file, const std::string& name);

/// Labels the new dataset `name`, which has the shape of `array`. A coordinate in its group is reused when
/// it is identical; otherwise the new one gets a suffix. `attributes` are the user's, and override.
void write_labels(hid_t file, const std::string& name, const ArrayData& array, const Attributes& attributes);

/// Removes the coordinates that Slope wrote into the group of `name`, and that nothing uses any more.
void remove_unused_coordinates(hid_t file, const std::string& name);

}  // namespace slope::detail
