#include "formats/hdf5/read/container.hpp"

#include <algorithm>

#include "coordinates/decoding.hpp"
#include "coordinates/paths.hpp"
#include "core/convert.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/datatype.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "formats/hdf5/library/object_tree.hpp"
#include "formats/hdf5/read/dimensions.hpp"
#include "formats/hdf5/read/matlab.hpp"
#include "formats/hdf5/read/opener.hpp"
#include "storage/cells/mapped.hpp"
#include "storage/files/marks.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "the dataset cannot be examined";

/// Strings of any length, padded to the longest.
NodePtr read_strings(hid_t dataset, hid_t type) {
  Shape shape = dataset_shape(dataset);
  check_shape(Coords(shape), "it is damaged");
  const Index count = Coords(shape).product();
  if (count > 1 << 20) fail("it has too many strings");
  std::vector<char*> pointers(count);
  if (count > 0) check(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, pointers.data()), doing);
  const std::vector<std::string> strings = take_strings(pointers);
  std::size_t width = 1;
  for (const std::string& string : strings) width = std::max(width, string.size());
  if (count * width > 256 << 20) fail("it has too much text");
  std::vector<std::byte> bytes(count * width);
  for (Index n = 0; n < count; ++n) std::memcpy(&bytes[n * width], strings[n].data(), strings[n].size());
  shape.push_back(static_cast<Index>(width));
  return std::make_shared<LoadedCells>(Type::u8, Coords(shape), std::move(bytes));
}

/// Strings of one length, with zeros after each whatever the file pads with. Null for very many, which are
/// read in place like numbers.
NodePtr read_fixed_strings(hid_t dataset, hid_t type) {
  Shape shape = dataset_shape(dataset);
  shape.push_back(static_cast<Index>(H5Tget_size(type)));
  check_shape(Coords(shape), "it is damaged");
  if (shape.back() == 1 || Coords(shape).product() > 16 << 20) return nullptr;
  const Id padded(H5Tcopy(type), doing);
  check(H5Tset_strpad(padded, H5T_STR_NULLPAD), doing);
  std::vector<std::byte> bytes(Coords(shape).product());
  // Slope has filters that the library may lack.
  if (bytes.empty() || H5Dread(dataset, padded, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()) < 0)
    return nullptr;
  return std::make_shared<LoadedCells>(Type::u8, Coords(shape), std::move(bytes));
}

/// netCDF pads with its fill value even where it was told to write none.
Scalar padding_of(hid_t dataset, const Variable& variable, const Stored& stored) {
  if (has_own_fill(dataset) || variable.text != Coordinate::Text::none) return stored.fill_value;
  const Type type = stored.cells->type();
  const Attribute* named = find_attribute(variable.attributes, "_FillValue");
  const bool is_named = named != nullptr && named->numbers.size() == 1;
  return (is_named ? convert(named->numbers[0], type) : std::nullopt).value_or(default_fill_of(type));
}

class Hdf5Container final : public Container {
 public:
  explicit Hdf5Container(InputFilePtr file) : file_(std::move(file)), handle_(open_for_reading(file_)) {}

  const InputFilePtr& file() const override { return file_; }

  std::vector<std::string> names() const override {
    std::vector<std::string> names;
    for (const std::string& name : dataset_names(handle_)) {
      if (leaf_of(name).starts_with(non_coordinate_prefix))
        names.push_back(child_of(group_of(name), leaf_of(name).substr(std::strlen(non_coordinate_prefix))));
      else if (is_worth_listing(name))
        names.push_back(name);
    }
    return names;
  }

  bool has(const std::string& name) const override { return link_exists(handle_, name); }

  std::string group_text(const std::string& group, const char* attribute) const override {
    const std::optional<Attribute> found = read_attribute(handle_, "/" + group, attribute);
    return found ? found->text : "";
  }

  Variable variable(const std::string& name, const Wanted& wanted) const override {
    const Located found = locate(name);
    Variable variable;
    variable.home = holder_of(found);
    variable.path = found.path;
    variable.attributes = read_attributes(found.dataset);

    const Id type(H5Dget_type(found.dataset), doing);
    const bool is_text = wanted.or_text && H5Tget_class(type) == H5T_STRING;
    CellOpener opener(wanted);
    Stored stored{nullptr, {Type::u8}, "", 0};
    if (is_text)
      stored.cells = check(H5Tis_variable_str(type), doing) > 0 ? read_strings(found.dataset, type)
                                                                : read_fixed_strings(found.dataset, type);
    if (!stored.cells) stored = opener.open(found);
    if (is_text)
      variable.text = H5Tget_size(type) == 1 ? Coordinate::Text::characters : Coordinate::Text::strings;
    variable.cells = stored.cells = cells_meant_by_matlab(stored.cells, variable.attributes);
    variable.token = stored.token;
    variable.identity = stored.identity;
    variable.files = opener.files();
    if (found.file != file_) variable.files.push_back(file_);

    const auto [dimensions, shape, is_netcdf] = read_dimensions(found, stored);
    variable.dimensions = dimensions;
    variable.has_default_fill = is_netcdf && stored.token.empty();
    if (shape != stored.cells->shape()) {
      check_shape(shape, "it is damaged");
      const Hyperslabs written(Box::whole(stored.cells->shape()));
      variable.padding = padding_of(found.dataset, variable, stored);
      variable.cells = mapped_cells(shape, *variable.padding, {{written, written, stored.cells, ""}});
    }
    return variable;
  }

  DatasetInfo describe(const std::string& name, const std::string& member) const override {
    DatasetInfo info;
    info.name = plain_name(name);
    const auto link = has(name) && !info.name.empty() ? read_link(handle_, name) : std::nullopt;
    if (link) info.link = link->file.empty() ? link->path : link->file + ":" + link->path;
    Located found;
    try {
      found = locate(name);
    } catch (const Error& error) {
      if (!link) throw;
      info.problem = error.what();
      return info;
    }
    const Id type(H5Dget_type(found.dataset), doing);
    info.shape = dataset_shape(found.dataset);
    info.type_name = type_name(type, member);
    info.attributes = read_attributes(found.dataset);
    info.is_coordinate = is_scale(found.dataset);
    describe_layout(found.dataset, info);
    Numbers numbers;
    try {
      numbers = numbers_of(type, member, Type::f64);
    } catch (const Error&) {
      return info;  // it holds no numbers, which `type` says by being empty
    }
    info.type = numbers.is_bool ? Type::boolean : numbers.element.type;
    try {
      bool default_fill = false;
      info.axis_names.resize(info.shape.size());
      // Opening an old version opens all later ones, which a list of them would do again and again.
      if (info.layout != "virtual" || !found.path.starts_with(text(saved::versions_group, '/'))) {
        const Variable opened = variable(name, {.member = member});
        info.shape = opened.cells->shape().to_shape();
        info.axis_names.clear();
        for (const Dimension& dimension : opened.dimensions) info.axis_names.push_back(dimension.name);
        default_fill = opened.has_default_fill;
      }
      const Type decoded = Decoding(numbers.element.type, info.attributes, default_fill).natural_type();
      info.decoded_type = decoded == numbers.element.type ? info.type : decoded;
    } catch (const Error& error) {
      info.problem = error.what();
    }
    return info;
  }

  std::pair<ContainerPtr, std::string> home_of(const std::string& name) const override {
    const Located found = locate(name);
    return {holder_of(found), found.path};
  }

  const Tree& tree() const override { return tree_; }

 private:
  ContainerPtr holder_of(const Located& found) const {
    return found.file == file_ ? shared_from_this() : std::make_shared<Hdf5Container>(found.file);
  }

  /// A link that dangles is, but not one to a group, nor the stand-in for a dimension, nor the records of
  /// versions.
  bool is_worth_listing(const std::string& name) const {
    if (name.starts_with(text(saved::data_group, '/'))) return false;
    const hid_t opened = H5Oopen(handle_, name.c_str(), H5P_DEFAULT);
    if (opened < 0) return true;
    const Id object(opened, doing);
    return H5Iget_type(object) == H5I_DATASET && !is_bare_dimension(object);
  }

  Located locate(const std::string& name) const {
    Located found = locate_dataset(file_, handle_, name, [this] { return names(); });
    if (!is_bare_dimension(found.dataset)) return found;
    const std::string variable = child_of(group_of(found.path), non_coordinate_prefix + leaf_of(found.path));
    if (!link_exists(found.handle, variable)) fail("it is a netCDF dimension that has no values");
    return locate_dataset(found.file, found.handle, variable);
  }

  InputFilePtr file_;
  Id handle_;
  ObjectTree tree_{handle_};
};

}  // namespace

ContainerPtr open_container(InputFilePtr file) { return std::make_shared<Hdf5Container>(std::move(file)); }

}  // namespace slope::detail::h5
