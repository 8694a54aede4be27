#include "formats/hdf5/library/copying.hpp"

#include <algorithm>

#include "formats/hdf5/library/objects.hpp"
#include "storage/codecs/pipeline.hpp"

namespace slope::detail::h5 {
namespace {

constexpr Index piece_bytes = Index{16} << 20;

}  // namespace

bool has_variable_length(hid_t type) {
  const std::string doing = "cannot examine a type";
  const H5T_class_t sort = check(H5Tget_class(type), doing);
  if (sort == H5T_ARRAY) return has_variable_length(Id(H5Tget_super(type), doing));
  for (int n = 0; sort == H5T_COMPOUND && n < check(H5Tget_nmembers(type), doing); ++n)
    if (has_variable_length(Id(H5Tget_member_type(type, n), doing))) return true;
  return sort == H5T_VLEN || (sort == H5T_STRING && check(H5Tis_variable_str(type), doing) > 0);
}

bool can_apply_filters(hid_t properties) {
  const Pipeline pipeline(properties);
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
