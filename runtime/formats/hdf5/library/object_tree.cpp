#include "formats/hdf5/library/object_tree.hpp"

#include <algorithm>

#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "cannot examine a dataset";

TreeEntry entry_of(const H5O_info_t& info) {
  using Kind = TreeEntry::Kind;
  return {info.type == H5O_TYPE_GROUP     ? Kind::group
          : info.type == H5O_TYPE_DATASET ? Kind::dataset
                                          : Kind::type,
          info.rc, info.addr};
}

}  // namespace

Id ObjectTree::object(const std::string& name) const { return open_object(file_, name.empty() ? "/" : name); }

bool ObjectTree::has(const std::string& name) const { return link_exists(file_, name); }

TreeEntry ObjectTree::entry(const std::string& name) const {
  if (!has(name)) return {};
  if (read_link(file_, name)) return {TreeEntry::Kind::link};
  H5O_info_t info{};
  check(H5Oget_info_by_name2(file_, name.c_str(), &info, H5O_INFO_BASIC, H5P_DEFAULT),
        "cannot examine '" + name + "'");
  return entry_of(info);
}

TreeEntry ObjectTree::target(const std::string& name) const {
  H5O_info_t info{};
  return H5Oget_info_by_name2(file_, name.c_str(), &info, H5O_INFO_BASIC, H5P_DEFAULT) < 0 ? TreeEntry{}
                                                                                           : entry_of(info);
}

std::vector<std::string> ObjectTree::members(const std::string& group) const {
  std::vector<std::string> names;
  for (auto& [name, address] : hard_links(file_, group)) names.push_back(std::move(name));
  return names;
}

std::vector<std::string> ObjectTree::datasets(const std::string& group) const {
  return dataset_names(object(group));
}

bool ObjectTree::has_attribute(const std::string& name, const std::string& key) const {
  return check(H5Aexists_by_name(file_, ("/" + name).c_str(), key.c_str(), H5P_DEFAULT),
               "cannot open '" + name + "'") > 0;
}

std::optional<Attribute> ObjectTree::attribute(const std::string& name, const std::string& key) const {
  return read_attribute(file_, "/" + name, key);
}

StoredDataset ObjectTree::examine(const std::string& name) const {
  const Id dataset = object(name);
  return {exact_type(dataset), dataset_shape(dataset), is_scale(dataset), !coordinate_token(dataset).empty()};
}

bool ObjectTree::owns_cells(const std::string& name) const {
  const Id properties(H5Dget_create_plist(object(name)), doing);
  return H5Pget_layout(properties) != H5D_VIRTUAL && H5Pget_external_count(properties) == 0;
}

std::optional<Storage> ObjectTree::chunked_storage(const std::string& name) const {
  const Id dataset = object(name), properties(H5Dget_create_plist(dataset), doing);
  const std::optional<Type> type = exact_type(dataset);
  const Shape shape = dataset_shape(dataset);
  if (!type || shape.size() > max_axes || H5Pget_layout(properties) != H5D_CHUNKED) return std::nullopt;
  Storage storage{*type, Coords(shape), Coords(chunk_of(properties))};
  storage.resizable = true;
  for (int axis = 0; axis < storage.shape.axes(); ++axis) storage.resizable &= is_unlimited(dataset, axis);

  const std::vector<ChunkFilter> filters = filters_of(properties).filters();
  if (std::ranges::equal(filters, std::array{shuffle_filter, gzip_filter}, {}, &ChunkFilter::id) &&
      !filters[1].parameters.empty() && filters[1].parameters[0] <= 9)
    storage.gzip_level = static_cast<int>(filters[1].parameters[0]);
  unsigned chunk_options = 0;
  check(H5Pget_chunk_opts(properties, &chunk_options), doing);
  if (chunk_options != 0 || (!filters.empty() && storage.gzip_level == 0)) return std::nullopt;

  H5D_fill_time_t fill_time{};
  H5D_fill_value_t fill_kind{};
  check(H5Pget_fill_time(properties, &fill_time), doing);
  check(H5Pfill_value_defined(properties, &fill_kind), doing);
  if (fill_time != H5D_FILL_TIME_NEVER && fill_kind != H5D_FILL_VALUE_UNDEFINED)
    check(H5Pget_fill_value(properties, Id(H5Dget_type(dataset), doing),
                            &storage.fill.emplace(Scalar{*type}).bits),
          doing);
  return storage;
}

Index ObjectTree::stored_bytes(const std::string& name) const {
  return static_cast<Index>(H5Dget_storage_size(object(name)));
}

void ObjectTree::read_table(const std::string& name, Type type, Index count, void* values) const {
  const std::string failing = "cannot read '" + name + "'";
  const Id table(H5Dopen2(file_, name.c_str(), H5P_DEFAULT), failing), space(H5Dget_space(table), failing);
  if (H5Sget_simple_extent_npoints(space) != count) fail(failing, ": it should have ", count, " entries");
  if (count > 0) check(H5Dread(table, native_type(type), H5S_ALL, H5S_ALL, H5P_DEFAULT, values), failing);
}

}  // namespace slope::detail::h5
