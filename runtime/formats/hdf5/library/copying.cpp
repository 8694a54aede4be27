#include "formats/hdf5/library/copying.hpp"

#include <algorithm>
#include <cstring>

#include "core/text.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/filters.hpp"
#include "formats/hdf5/library/objects.hpp"

namespace slope::detail::h5 {
namespace {

constexpr Index piece_bytes = Index{16} << 20;

void redirect_reference(const Counterparts& copies, hid_t type, char* value, const std::string& doing) {
  const bool is_region = check(H5Tequal(type, H5T_STD_REF_DSETREG), doing) > 0;
  if (!is_region && check(H5Tequal(type, H5T_STD_REF_OBJ), doing) == 0)
    fail(doing, ": Slope cannot copy the references of HDF5 1.12");
  haddr_t address = HADDR_UNDEF;
  if (!is_region)
    std::memcpy(&address, value, sizeof address);
  else if (const hid_t dataset = H5Rdereference2(copies.from, H5P_DEFAULT, H5R_DATASET_REGION, value);
           dataset >= 0)
    address = address_of(Id(dataset, doing));
  const std::string path = copies.path_of(address);
  if (path.empty()) return void(std::memset(value, 0, H5Tget_size(type)));
  const Id region = is_region ? Id(H5Rget_region(copies.from, H5R_DATASET_REGION, value), doing) : Id();
  check(H5Rcreate(value, copies.to, path.c_str(), is_region ? H5R_DATASET_REGION : H5R_OBJECT, region),
        doing);
}

/// The values lie `stride` bytes apart.
void redirect_all(const Counterparts& copies, hid_t type, char* values, std::size_t count, std::size_t stride,
                  const std::string& doing) {
  if (!has_references(type)) return;
  const H5T_class_t sort = check(H5Tget_class(type), doing);
  for (int n = 0; sort == H5T_COMPOUND && n < check(H5Tget_nmembers(type), doing); ++n)
    redirect_all(copies, Id(H5Tget_member_type(type, n), doing), values + H5Tget_member_offset(type, n),
                 count, stride, doing);
  for (char* value = values; sort != H5T_COMPOUND && value != values + count * stride; value += stride) {
    if (sort == H5T_REFERENCE) {
      redirect_reference(copies, type, value, doing);
      continue;
    }
    const Id item(H5Tget_super(type), doing);
    hvl_t items{H5Tget_size(type) / H5Tget_size(item), value};
    if (sort == H5T_VLEN) std::memcpy(&items, value, sizeof items);
    redirect_all(copies, item, static_cast<char*>(items.p), items.len, H5Tget_size(item), doing);
  }
}

}  // namespace

void Counterparts::redirect(Values& values, const std::string& doing) const {
  redirect_all(*this, values.type(), values.data(), values.count(), H5Tget_size(values.type()), doing);
}

bool can_apply_filters(hid_t properties) {
  const Pipeline pipeline = filters_of(properties);
  return std::ranges::all_of(pipeline.filters(), [](const ChunkFilter& filter) {
    unsigned abilities = 0;
    return H5Zfilter_avail(filter.id) > 0 && H5Zget_filter_info(filter.id, &abilities) >= 0 &&
           (abilities & H5Z_FILTER_CONFIG_ENCODE_ENABLED) != 0;
  });
}

Id writable_properties(hid_t dataset, const std::string& doing) {
  Id properties(H5Dget_create_plist(dataset), doing);
  if (!can_apply_filters(properties)) check(H5Premove_filter(properties, H5Z_FILTER_ALL), doing);
  return properties;
}

void copy_cells(hid_t from, hid_t to, const std::string& doing, const std::function<void(Values&)>& edit) {
  const Id type(H5Tcopy(from), doing), source(H5Dget_space(from), doing), target(H5Dget_space(to), doing);
  const Index cells = check(H5Sget_simple_extent_npoints(source), doing);
  if (cells == 0) return;
  const Shape shape = shape_of(source);
  const Index rows = shape.empty() ? 1 : shape[0], row_cells = cells / rows;
  const Index step = std::max<Index>(piece_bytes / row_cells / static_cast<Index>(H5Tget_size(type)), 1);
  std::vector<hsize_t> start(shape.size()), count(shape.begin(), shape.end());
  for (Index row = 0; row < rows; row += step) {
    Values values(type, std::min(step, rows - row) * row_cells, doing);
    if (!shape.empty()) {
      start[0] = row;
      count[0] = values.count() / row_cells;
      for (const hid_t space : {hid_t{source}, hid_t{target}})
        check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr),
              doing);
    }
    read_with_codecs(from, type, values.space(), source, values.data(), doing);
    if (edit) edit(values);
    check(H5Dwrite(to, type, values.space(), target, H5P_DEFAULT, values.data()), doing);
  }
}

}  // namespace slope::detail::h5
