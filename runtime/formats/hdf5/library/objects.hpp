/// Finds the objects, links and shapes of an HDF5 file. The caller holds the LibraryLock.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/box.hpp"
#include "formats/hdf5/library/driver.hpp"

namespace slope::detail::h5 {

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

/// A link in a group.
struct Member {
  std::string name;
  /// Only a hard link has one.
  haddr_t address;
  /// That of its creation, where the file records it.
  Index order;
  H5T_cset_t encoding;

  bool is_hard() const { return address != HADDR_UNDEF; }
};

enum class Depth { one, all };
/// In no fixed order.
std::vector<Member> members_of(hid_t location, const std::string& group, Depth depth = Depth::one);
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
Shape dataset_shape(hid_t dataset);
/// From a dataset's creation properties.
Shape chunk_of(hid_t properties);

/// With room for the axis of an element's bytes, which the library adds to a chunk's position.
using Extents = std::array<hsize_t, max_axes + 1>;
Extents extents_of(const Coords& coords);
/// Bit n of `unlimited` stands for axis n.
Id make_space(const Coords& shape, unsigned unlimited = 0);
void select(hid_t space, const Box& box, H5S_seloper_t operation = H5S_SELECT_SET);

}  // namespace slope::detail::h5
