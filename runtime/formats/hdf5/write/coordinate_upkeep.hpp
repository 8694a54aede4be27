/// Keeps the dimensions of a file sound while datasets come and go. The caller holds the LibraryLock.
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

/// Frees the dataset at `path` of its dimensions, before it is unlinked or moved into a history. If it is a
/// scale, its users get a copy.
void detach_labels(hid_t file, const std::string& path);

/// Removes those of its attributes that name coordinates of Slope's, whose names may go to others.
void forget_coordinates(hid_t file, const std::string& path);

/// Hands those users on to the new dataset at `path`, which becomes their scale, if it has one axis of the
/// same length. Otherwise they keep the copy, and its path is returned. Empty when there are none.
std::string succeed_scale(hid_t file, const std::string& path);

/// Removes Slope's coordinates in `group` that neither a dataset nor one of the names in `kept` leads to.
void sweep_coordinates(hid_t file, const std::string& group, const std::set<std::string>& kept);

}  // namespace slope::detail::h5
