#include "pack/packing/copier.hpp"

#include <algorithm>
#include <span>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/copying.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "pack/format/source_file.hpp"
#include "pack/packing/datatypes.hpp"

namespace slope::detail::pack {
namespace {

/// A type of a file may be one of its named types, which no other file can use.
h5::Id copy_of(const h5::Id& type, const std::string& doing) { return {H5Tcopy(type), doing}; }

}  // namespace

Copier::Copier(const Inventory& inventory, int source, Destination& destination)
    : source_(inventory.sources[source]),
      file_(open_source(source_)),
      destination_(destination),
      pack_(destination.pack),
      first_dimension_(destination.dimensions) {
  const h5::Id with_parents(H5Pcreate(H5P_LINK_CREATE), doing("/"));
  h5::check(H5Pset_create_intermediate_group(with_parents, 1), doing("/"));
  const h5::Id root(source_.prefix.empty() ? H5Gopen2(pack_, "/", H5P_DEFAULT)
                                           : H5Gcreate2(pack_, source_.prefix.c_str(), with_parents,
                                                        destination.groups, H5P_DEFAULT),
                    doing("/"));
  copy_attributes(".", h5::Id(H5Gopen2(file_, "/", H5P_DEFAULT), doing("/")), root);
  path_at_.emplace(h5::check(address_of(file_, "/"), doing("/")), ".");
  for (const OtherLink& link : inventory.other_links[source]) copy_link(link);
  for (const Dataset& dataset : inventory.datasets_of(source))
    path_at_.emplace(dataset.address, inventory.path_of(dataset));
}

std::string Copier::doing(const std::string& path) const {
  return "cannot pack '" + path + "' in '" + source_.path + "'";
}

void Copier::copy_link(const OtherLink& link) {
  const std::string failing = doing(link.path), name = name_of(link.path);
  const char* path = link.path.c_str();
  using To = OtherLink::To;
  if (link.to == To::elsewhere) {
    const auto [file, target] = h5::read_link(file_, link.path).value_or(h5::Link{});
    if (!file.empty()) return copy_external_link(name, {file, target}, failing);
    const std::string inside = target.starts_with('/') ? name_of(target.substr(1)) : target;
    h5::check(H5Lcreate_soft(inside.c_str(), pack_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT), failing);
  } else if (const auto [first, is_new] = path_at_.emplace(link.address, link.path); !is_new) {
    h5::check(
        H5Lcreate_hard(pack_, name_of(first->second).c_str(), pack_, name.c_str(), H5P_DEFAULT, H5P_DEFAULT),
        failing);
  } else if (const h5::Id from(H5Oopen(file_, path, H5P_DEFAULT), failing); link.to == To::group) {
    copy_attributes(
        link.path, from,
        h5::Id(H5Gcreate2(pack_, name.c_str(), H5P_DEFAULT, destination_.groups, H5P_DEFAULT), failing));
  } else {
    const h5::Id type = copy_of(from, failing);
    h5::check(H5Tcommit2(pack_, name.c_str(), type, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT), failing);
    copy_attributes(link.path, from, type);
  }
}

/// A relative link would be looked for beside the pack, and one to another source has its target in the pack.
void Copier::copy_external_link(const std::string& name, const h5::Link& link, const std::string& doing) {
  const auto found = find_referenced_file(*InputFile::open(source_.path), link.file, "HDF5_EXT_PREFIX");
  const std::string file = found ? resolved_path(*found) : link.file;
  const auto packed = destination_.prefixes.find(file);
  const char* from = name.c_str();
  h5::check(packed == destination_.prefixes.end()
                ? H5Lcreate_external(file.c_str(), link.path.c_str(), pack_, from, H5P_DEFAULT, H5P_DEFAULT)
                : H5Lcreate_soft(text('/', packed->second, link.path).c_str(), pack_, from, H5P_DEFAULT,
                                 H5P_DEFAULT),
            doing);
}

void Copier::copy_attributes(const std::string& path, hid_t from, hid_t to) {
  if (copy_some_attributes(false, from, to, doing(path))) attributes_left_.push_back(path);
}

bool Copier::copy_some_attributes(bool with_references, hid_t from, hid_t to, const std::string& doing) {
  bool others = false;
  for (const std::string& name : h5::attribute_names(from)) {
    const std::string failing = doing + ", for its attribute '" + name + "'";
    h5::HeldAttribute attribute(from, name, failing);
    h5::Values& values = attribute.values();
    if (h5::has_references(values.type()) != with_references) {
      others = true;
      continue;
    }
    redirect(values, failing);
    renumber_dimensions(name, values.type(), values.data(), values.count());
    attribute.write_copy(to);
  }
  return others;
}

void Copier::renumber_dimensions(const std::string& attribute, hid_t type, char* values, Index count) {
  int& dimensions = destination_.dimensions;
  if (attribute == "CLASS") ++dimensions;  // netCDF gives a number to a scale that has none
  if ((attribute != h5::dimension_id && attribute != "_Netcdf4Coordinates") ||
      H5Tequal(type, H5T_NATIVE_INT) <= 0)
    return;
  for (int& number : std::span(reinterpret_cast<int*>(values), count)) {
    number += first_dimension_;
    dimensions = std::max(dimensions, number + 1);
  }
}

void Copier::copy_dataset(const std::string& path, const Dataset& dataset) {
  const std::string failing = doing(path), name = name_of(path);
  const h5::Id from(H5Dopen2(file_, path.c_str(), H5P_DEFAULT), failing);
  const h5::Id type = copy_of({H5Dget_type(from), failing}, failing);
  const h5::Id properties = h5::writable_properties(from, failing);
  const bool is_inside = h5::check(H5Pget_layout(properties), failing) != H5D_VIRTUAL &&
                         h5::check(H5Pget_external_count(properties), failing) == 0;
  h5::Id to;
  if (is_inside && is_self_contained(type) && !dataset.padding) {
    // This keeps its compression, and leaves unwritten parts unwritten.
    const h5::Id how(H5Pcreate(H5P_OBJECT_COPY), failing);
    h5::check(H5Pset_copy_object(how, H5O_COPY_WITHOUT_ATTR_FLAG), failing);
    h5::check(H5Ocopy(file_, path.c_str(), pack_, name.c_str(), how, H5P_DEFAULT), failing);
    to = {H5Dopen2(pack_, name.c_str(), H5P_DEFAULT), failing};
  } else {
    if (const auto& padding = dataset.padding; padding && class_of(type) != H5T_ENUM) {
      h5::check(H5Pset_fill_value(properties, h5::native_type(padding->type), &padding->bits), failing);
      h5::check(H5Pset_fill_time(properties, H5D_FILL_TIME_IFSET), failing);
    }
    const std::vector<hsize_t> extents(dataset.shape.begin(), dataset.shape.end());
    h5::Id space(H5Dget_space(from), failing);
    if (!is_inside && h5::check(H5Sget_simple_extent_type(space), failing) == H5S_SIMPLE)
      space = {H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr), failing};
    to = {H5Dcreate2(pack_, name.c_str(), type, space, H5P_DEFAULT,
                     is_inside ? hid_t{properties} : H5P_DEFAULT, H5P_DEFAULT),
          failing};
    if (dataset.padding) h5::check(H5Dset_extent(to, extents.data()), failing);
    cells_left_.push_back(path);
  }
  copy_attributes(path, from, to);
  to.close(failing);
}

void Copier::redirect(h5::Values& values, const std::string& doing) const {
  const auto path_of = [&](haddr_t address) {
    const auto found = path_at_.find(static_cast<Index>(address));
    return found == path_at_.end() ? "" : name_of(found->second);
  };
  h5::Counterparts{file_, pack_, path_of}.redirect(values, doing);
}

void Copier::finish() {
  const auto for_each = [&](const std::vector<std::string>& paths, auto body) {
    for (const std::string& path : paths) {
      h5::Id to(H5Oopen(pack_, name_of(path).c_str(), H5P_DEFAULT), doing(path));
      body(h5::Id(H5Oopen(file_, path.c_str(), H5P_DEFAULT), doing(path)), to, doing(path));
      to.close(doing(path));
    }
  };
  for_each(cells_left_, [&](hid_t from, hid_t to, const std::string& failing) {
    h5::copy_cells(from, to, failing, [&](h5::Values& values) { redirect(values, failing); });
  });
  for_each(attributes_left_, [&](hid_t from, hid_t to, const std::string& failing) {
    copy_some_attributes(true, from, to, failing);
  });
}

}  // namespace slope::detail::pack
