/// Keeps the dimensions of a file sound while datasets come and go. The caller holds the Lock.
#pragma once

#include <set>
#include <string>

#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::h5 {

/// `name` for 0, and then `name_1`, `name_2`...
std::string with_suffix(const std::string& name, int number);

/// Turns a 1-D dataset into a dimension scale that netCDF accepts.
void make_scale(hid_t file, hid_t dataset, const std::string& name);

void attach(hid_t dataset, hid_t scale, int axis);
/// From all of its scales.
void detach(hid_t dataset);

/// Gives the datasets that use the scale at `path` a copy of it under a new name, and makes it a plain
/// dataset.
void retire_scale(hid_t file, const std::string& path, hid_t scale);

/// Hands those datasets on to the new dataset at `path`, which becomes their scale, if it has one axis of the
/// same length. Otherwise they keep the copy, and its path is returned. Empty when there are none.
std::string succeed_scale(hid_t file, const std::string& path);

/// Removes Slope's coordinates in `group` that neither a dataset nor one of the names in `kept` leads to.
void sweep_coordinates(hid_t file, const std::string& group, const std::set<std::string>& kept);

}  // namespace slope::detail::h5
