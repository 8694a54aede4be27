#include "formats/hdf5/library/attributes.hpp"

#include <algorithm>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "core/types.hpp"
#include "formats/hdf5/library/attribute_numbers.hpp"

namespace slope::detail::h5 {
namespace {

/// An attribute that claims more is damaged, or is data that no result should carry along.
constexpr Index largest_attribute = 64 << 20;

std::string text_in(hid_t attribute, hid_t type, Index count, const std::string& doing) {
  std::vector<std::string> lines;
  if (check(H5Tis_variable_str(type), doing) > 0) {
    std::vector<char*> texts(count);
    if (count > 0) check(H5Aread(attribute, type, texts.data()), doing);
    lines = take_strings(texts);
  } else {
    const std::size_t size = H5Tget_size(type);
    std::string bytes(count * size, '\0');
    if (count > 0) check(H5Aread(attribute, type, bytes.data()), doing);
    for (Index n = 0; n < count; ++n) {
      std::string& line = lines.emplace_back(bytes.substr(n * size, size).c_str());
      if (H5Tget_strpad(type) == H5T_STR_SPACEPAD) line.erase(line.find_last_not_of(' ') + 1);
    }
  }
  std::string joined;
  for (std::size_t n = 0; n < lines.size(); ++n) joined += (n > 0 ? "\n" : "") + lines[n];
  return joined;
}

std::optional<Type> number_type(hid_t type) {
  const std::size_t size = H5Tget_size(type);
  const H5T_class_t kind = H5Tget_class(type);
  if (kind == H5T_FLOAT) return size <= 4 ? Type::f32 : Type::f64;
  if (kind != H5T_INTEGER && kind != H5T_ENUM) return std::nullopt;
  return integer_type(static_cast<Index>(size), H5Tget_sign(type) == H5T_SGN_2);
}

void write(hid_t object, const std::string& name, hid_t type, hid_t space, const void* data) {
  const std::string doing = "cannot write the attribute '" + name + "'";
  const auto create = [&] { return H5Acreate2(object, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT); };
  hid_t made = create();
  if (made < 0) {
    keep_attribute_numbers(object);
    made = create();
  }
  Id attribute(made, doing);
  if (data != nullptr) check(H5Awrite(attribute, type, data), doing);
  attribute.close(doing);
}

}  // namespace

bool has_attribute(hid_t object, const std::string& name) {
  const htri_t exists = H5Aexists(object, name.c_str());
  if (exists < 0) raise("cannot look for the attribute '" + name + "'");
  return exists > 0;
}

std::optional<Attribute> read_attribute(hid_t object, const std::string& name) {
  return read_attribute(object, ".", name);
}

std::optional<Attribute> read_attribute(hid_t location, const std::string& path, const std::string& name) {
  const std::string doing = "cannot read the attribute '" + name + "'";
  if (check(H5Aexists_by_name(location, path.c_str(), name.c_str(), H5P_DEFAULT), doing) == 0)
    return std::nullopt;
  const Id attribute(H5Aopen_by_name(location, path.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT), doing);
  const Id type(H5Aget_type(attribute), doing), space(H5Aget_space(attribute), doing);
  const Index count = check(H5Sget_simple_extent_npoints(space), doing);
  if (count > largest_attribute / std::max<Index>(static_cast<Index>(H5Tget_size(type)), 1))
    return std::nullopt;
  if (H5Tget_class(type) == H5T_STRING) return Attribute(name, text_in(attribute, type, count, doing));

  const std::optional<Type> number = number_type(type);
  if (!number) return std::nullopt;
  std::vector<std::byte> bytes(count * size_of(*number));
  if (count > 0) check(H5Aread(attribute, native_type(*number), bytes.data()), doing);
  std::vector<Scalar> numbers;
  for (Index n = 0; n < count; ++n) numbers.push_back(scalar_at(*number, &bytes[n * size_of(*number)]));
  return number_attribute(name, std::move(numbers));
}

std::vector<std::string> attribute_names(hid_t object) {
  using Names = std::vector<std::pair<Index, std::string>>;
  Names names;
  const auto collect = [](hid_t, const char* name, const H5A_info_t* info, void* list) -> herr_t {
    static_cast<Names*>(list)->emplace_back(info->corder_valid ? info->corder : 0, name);
    return 0;
  };
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect, &names),
        "cannot list attributes");
  std::ranges::sort(names);
  std::vector<std::string> in_order;
  for (auto& [order, name] : names) in_order.push_back(std::move(name));
  return in_order;
}

Attributes read_attributes(hid_t object) {
  Attributes attributes;
  for (const std::string& name : attribute_names(object))
    if (auto attribute = read_attribute(object, name)) attributes.push_back(std::move(*attribute));
  return attributes;
}

void write_attribute(hid_t object, const Attribute& attribute) {
  const std::string doing = "cannot write the attribute '" + attribute.name + "'";
  remove_attribute(object, attribute.name);
  if (attribute.is_text) {
    const Id type(H5Tcopy(H5T_C_S1), doing), space(H5Screate(H5S_SCALAR), doing);
    check(H5Tset_size(type, std::max<std::size_t>(attribute.text.size(), 1)), doing);
    if (std::ranges::any_of(attribute.text, [](unsigned char letter) { return letter > 127; }))
      check(H5Tset_cset(type, H5T_CSET_UTF8), doing);
    return write(object, attribute.name, type, space, attribute.text.c_str());
  }
  const hsize_t count = attribute.numbers.size();
  if (count == 0)
    return write(object, attribute.name, H5T_NATIVE_DOUBLE, Id(H5Screate(H5S_NULL), doing), nullptr);
  const Type type = attribute.numbers.front().type;
  std::vector<std::byte> bytes(count * size_of(type));
  for (hsize_t n = 0; n < count; ++n) {
    const std::optional<Scalar> number = convert(attribute.numbers[n], type);
    if (!number) fail(doing, ": ", attribute.numbers[n], " does not fit ", type);
    std::memcpy(&bytes[n * size_of(type)], &number->bits, size_of(type));
  }
  // netCDF reads a scalar as a list of one, and h5py gives it as a plain number.
  const Id space(count == 1 ? H5Screate(H5S_SCALAR) : H5Screate_simple(1, &count, nullptr), doing);
  write(object, attribute.name, native_type(type), space, bytes.data());
}

void remove_attribute(hid_t object, const std::string& name) {
  if (has_attribute(object, name))
    check(H5Adelete(object, name.c_str()), "cannot remove the attribute '" + name + "'");
}

std::string read_text(hid_t object, const std::string& name) {
  const auto found = read_attribute(object, name);
  return found ? found->text : "";
}

Index read_integer(hid_t object, const std::string& name, Index otherwise) {
  const std::vector<Index> integers = integers_in(read_attribute(object, name));
  return integers.empty() ? otherwise : integers[0];
}

}  // namespace slope::detail::h5
