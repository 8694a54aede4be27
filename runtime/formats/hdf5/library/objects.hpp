/// Opens HDF5 files and datasets for reading, with errors that say what is wrong. The caller holds the Lock.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formats/hdf5/library/calls.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail::h5 {

/// The handle holds no lock and no descriptor, and shares nothing with other handles of the file. Reads
/// through it fail once the file has changed.
Id open_for_reading(const InputFilePtr& file);
inline Id open_for_reading(const std::string& path) { return open_for_reading(InputFile::open(path)); }

/// Throws why the library has just refused to open the file `name`, of `size` bytes.
[[noreturn]] void fail_to_open(const std::string& name, Index size);

/// Where a name leads, once soft and external links have been followed.
struct Located {
  InputFilePtr file;
  Id handle, dataset;
  /// From the root of `file`, through hard links only.
  std::string path;
};

/// The dataset `name` in `file`, of which `handle` is open. An error gives only the cause: the nearest
/// dataset, the link that dangles, or what a group holds.
/// An error for a wrong name suggests one of `candidates`, or else any dataset.
Located locate_dataset(const InputFilePtr& file, hid_t handle, const std::string& name,
                       const std::function<std::vector<std::string>()>& candidates = nullptr);

Id open_object(hid_t location, const std::string& name);
/// Only its kind, its address and the number of its hard links.
H5O_info_t object_info(hid_t object);
/// Tells objects of one file apart.
inline haddr_t address_of(hid_t object) { return object_info(object).addr; }

/// The names in a group that are hard links, with the addresses of their objects.
std::vector<std::pair<std::string, haddr_t>> hard_links(hid_t file, const std::string& group);

/// A soft link has no file.
struct Link {
  std::string file, path;
};

/// Nothing for a hard link.
std::optional<Link> read_link(hid_t location, const std::string& name);

/// Whether every link on the way to `name` exists. The last one may dangle.
bool link_exists(hid_t location, const std::string& name);

/// The paths of all datasets, and soft and external links, below `group`, with no slash in front.
std::vector<std::string> dataset_names(hid_t group);

/// Whether it was created with a fill value.
bool has_own_fill(hid_t dataset);

/// The extents of a dataspace. One that holds nothing at all has a single axis of 0.
Shape shape_of(hid_t space);

}  // namespace slope::detail::h5
