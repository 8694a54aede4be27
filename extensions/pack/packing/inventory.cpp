#include "pack/packing/inventory.hpp"

#include <algorithm>
#include <climits>
#include <limits>
#include <map>

#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "formats/reading.hpp"
#include "pack/decoder.hpp"
#include "pack/packing/datatypes.hpp"

namespace slope::detail::pack {
namespace {

using Links = std::vector<std::pair<std::string, H5L_type_t>>;

Links links_in(hid_t file, const std::string& doing) {
  Links links;
  const auto add = [](hid_t, const char* path, const H5L_info_t* link, void* list) noexcept -> herr_t {
    static_cast<Links*>(list)->emplace_back(path, link->type);
    return 0;
  };
  h5::check(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_NATIVE, add, &links), doing);
  return links;
}

enum class Layout { contiguous, view, external, other };

/// Sets the dataset's offset if it is contiguous.
Layout layout_of(hid_t object, Dataset& dataset, const std::string& doing) {
  // Most are, and these two calls cost much less than the properties. Cells in external files can have an
  // offset, but take no storage.
  const haddr_t offset = H5Dget_offset(object);
  if (offset != HADDR_UNDEF && static_cast<Index>(H5Dget_storage_size(object)) == dataset.bytes) {
    dataset.offset = static_cast<Index>(offset);
    return Layout::contiguous;
  }
  const h5::Id properties(H5Dget_create_plist(object), doing);
  if (h5::check(H5Pget_layout(properties), doing) == H5D_VIRTUAL) return Layout::view;
  return h5::check(H5Pget_external_count(properties), doing) > 0 ? Layout::external : Layout::other;
}

Index bytes_of(hid_t type, const Shape& shape) {
  Index bytes = size_of_type(type);
  for (const Index extent : shape)
    if (__builtin_mul_overflow(bytes, extent, &bytes)) fail("it is too large to count");
  return bytes;
}

/// For a virtual dataset of something else than numbers. A name with `%` stands for as many files as there
/// are.
void require_source_files(hid_t view, const Source& source) {
  const std::string doing = "its mappings cannot be read";
  const h5::Id properties(H5Dget_create_plist(view), doing);
  const InputFilePtr file = InputFile::open(source.path);
  std::size_t mappings = 0;
  h5::check(H5Pget_virtual_count(properties, &mappings), doing);
  for (std::size_t n = 0; n < mappings; ++n) {
    std::array<char, PATH_MAX> name{};
    h5::check(H5Pget_virtual_filename(properties, n, name.data(), name.size() - 1), doing);
    if (std::ranges::count(name, '%') == 0 && !find_referenced_file(*file, name.data(), "HDF5_VDS_PREFIX"))
      fail("its source '", name.data(), "' is missing");
  }
}

class Surveyor {
 public:
  explicit Surveyor(Inventory& inventory) : inventory_(inventory) {}

  void add_source(int number) {
    const Source& source = inventory_.sources[number];
    const h5::Id file = open_source(source);
    container_ = nullptr;
    by_netcdf_ = h5::has_attribute(file, "_NCProperties");
    std::vector<OtherLink>& others = inventory_.other_links.emplace_back();
    for (auto& [path, link] : links_in(file, text("cannot list '", source.path, "'"))) {
      const std::string doing = "cannot read '" + path + "' in '" + source.path + "'";
      if (const std::string name = source.prefix + path; name.substr(0, name.find('/')) == own_group)
        fail(doing, ": a pack keeps the name '", own_group, "' for itself; rename it");
      using To = OtherLink::To;
      if (link != H5L_TYPE_HARD) {
        others.push_back({std::move(path), To::elsewhere});
        continue;
      }
      const h5::Id object(H5Oopen(file, path.c_str(), H5P_DEFAULT), doing);
      const Index address = h5::check(address_of(object, "."), doing);
      H5O_info_t info{};
      h5::check(H5Oget_info2(object, &info, H5O_INFO_BASIC | H5O_INFO_NUM_ATTRS), doing);
      if (info.type != H5O_TYPE_DATASET) {
        others.push_back({std::move(path), info.type == H5O_TYPE_GROUP ? To::group : To::type, address});
        continue;
      }
      Dataset& dataset = inventory_.datasets.emplace_back();
      dataset.name = source.prefix + path;
      dataset.source = number;
      dataset.address = address;
      dataset.has_attributes = info.num_attrs > 0;
      try {
        describe(object, dataset);
      } catch (const Error& error) {
        fail(doing, ": ", error.what());
      }
    }
  }

 private:
  void describe(hid_t object, Dataset& dataset) {
    const std::string doing = "it cannot be examined";
    const h5::Id space(H5Dget_space(object), doing), type(H5Dget_type(object), doing);
    dataset.shape = h5::shape_of(space);
    dataset.type = number_of(type, doing);
    dataset.bytes = bytes_of(type, dataset.shape);

    const Layout layout = layout_of(object, dataset, doing);
    ask_reader(object, type, layout, dataset);
    dataset.is_record_scale = layout == Layout::other && dataset.has_attributes && !dataset.shape.empty() &&
                              h5::is_scale(object) && h5::is_unlimited(object, 0);
    const std::string signature = dataset.has_attributes ? Decoder::signature(object) : "";
    dataset.is_raw = signature.empty() && !dataset.default_fill;
    const auto encoding = std::tuple(dataset.type, dataset.default_fill, signature);
    dataset.encoding = encodings_.try_emplace(encoding, std::ssize(encodings_)).first->second;

    if (dataset.padding || dataset.bytes == 0 || dataset.bytes > largest_small_array ||
        !is_self_contained(type))
      return;
    using Form = Dataset::Form;
    dataset.form = layout == Layout::contiguous ? Form::contiguous
                   : layout == Layout::other    ? Form::encoded
                                                : Form::indirect;
  }

  /// Slope's reader knows what a netCDF variable is. It also refuses a virtual dataset that lacks a source,
  /// where HDF5 would give fill values and say nothing.
  void ask_reader(hid_t object, hid_t type, Layout layout, Dataset& dataset) {
    const H5T_class_t sort = class_of(type);
    const bool is_number = sort == H5T_INTEGER || sort == H5T_FLOAT || sort == H5T_ENUM;
    const Source& source = inventory_.sources[dataset.source];
    if (!is_number && layout == Layout::view) require_source_files(object, source);
    if (!is_number || dataset.shape.size() > max_axes ||
        (layout != Layout::view && !may_be_netcdf_variable(object, dataset)))
      return;
    if (!container_) container_ = open_container(source.path);
    const Variable variable = container_->variable(inventory_.path_of(dataset), {});
    dataset.default_fill = variable.has_default_fill;
    if (!variable.padding || layout != Layout::other) return;
    dataset.padding = variable.padding;
    dataset.shape = variable.cells->shape().to_shape();
    dataset.bytes = bytes_of(type, dataset.shape);
  }

  bool may_be_netcdf_variable(hid_t object, const Dataset& dataset) const {
    if (!dataset.has_attributes) return by_netcdf_;
    return (by_netcdf_ || h5::has_attribute(object, "DIMENSION_LIST") || h5::is_scale(object)) &&
           !h5::is_bare_dimension(object);
  }

  int number_of(hid_t type, const std::string& doing) {
    std::vector<h5::Id>& types = inventory_.types;
    const auto found =
        std::ranges::find_if(types, [&](hid_t known) { return h5::check(H5Tequal(known, type), doing) > 0; });
    if (found != types.end()) return static_cast<int>(found - types.begin());
    types.emplace_back(H5Tcopy(type), doing);
    return static_cast<int>(types.size() - 1);
  }

  Inventory& inventory_;
  std::map<std::tuple<int, bool, std::string>, int> encodings_;
  /// Of the source in hand.
  ContainerPtr container_;
  bool by_netcdf_ = false;
};

}  // namespace

std::span<const Dataset> Inventory::datasets_of(int source) const {
  return std::ranges::equal_range(datasets, source, {}, &Dataset::source);
}

Inventory take_inventory(std::vector<Source> sources) {
  Inventory inventory;
  inventory.sources = std::move(sources);
  Surveyor surveyor(inventory);
  for (int source = 0; source < std::ssize(inventory.sources); ++source) surveyor.add_source(source);
  if (inventory.datasets.size() > std::numeric_limits<ArrayId>::max() / 2)
    fail("the sources hold ", inventory.datasets.size(), " arrays, too many for one pack; make several");
  std::ranges::sort(inventory.datasets, {}, &Dataset::name);
  return inventory;
}

h5::Id open_source(const Source& source) {
  return {H5Fopen(source.path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT), "cannot open '" + source.path + "'"};
}

Index address_of(hid_t location, const std::string& path) {
  // The one call for this that is the same in every version of HDF5.
  H5G_stat_t status{};
  return H5Gget_objinfo(location, path.c_str(), true, &status) < 0 ? -1 : static_cast<Index>(status.objno[0]);
}

}  // namespace slope::detail::pack
