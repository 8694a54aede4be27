#include "formats/hdf5/library/datatype.hpp"

#include <algorithm>
#include <array>

#include "coordinates/paths.hpp"
#include "core/text.hpp"

namespace slope::detail::h5 {
namespace {

const char* const doing = "its type cannot be read";

H5T_class_t class_of(hid_t type) { return check(H5Tget_class(type), doing); }
Index bytes_of(hid_t type) { return static_cast<Index>(H5Tget_size(type)); }
Id base_of(hid_t type) { return {H5Tget_super(type), doing}; }

std::vector<std::string> member_names(hid_t type) {
  std::vector<std::string> names;
  for (int n = 0; n < check(H5Tget_nmembers(type), doing); ++n) {
    char* name = H5Tget_member_name(type, n);
    if (name == nullptr) raise(doing);
    names.emplace_back(name);
    H5free_memory(name);
  }
  return names;
}

/// Nested members have dots between their names.
std::vector<std::string> leaf_members(hid_t type, const std::string& prefix) {
  std::vector<std::string> leaves;
  unsigned n = 0;
  for (const std::string& name : member_names(type)) {
    const Id member(H5Tget_member_type(type, n++), doing);
    if (class_of(member) != H5T_COMPOUND)
      leaves.push_back(prefix + name);
    else
      std::ranges::move(leaf_members(member, prefix + name + "."), std::back_inserter(leaves));
  }
  return leaves;
}

struct Field {
  Id type;
  Index offset = 0;
  std::vector<std::string> way;
};

/// A member's own name may have dots, so each that `path` starts with is tried.
std::optional<Field> search(hid_t type, const std::string& path) {
  if (class_of(type) != H5T_COMPOUND) return std::nullopt;
  const std::vector<std::string> names = member_names(type);
  for (unsigned n = 0; n < names.size(); ++n) {
    if (path != names[n] && !path.starts_with(names[n] + ".")) continue;
    std::optional<Field> found = Field{Id(H5Tget_member_type(type, n), doing), 0, {}};
    if (path != names[n]) found = search(found->type, path.substr(names[n].size() + 1));
    if (!found) continue;
    found->offset += static_cast<Index>(H5Tget_member_offset(type, n));
    found->way.insert(found->way.begin(), names[n]);
    return found;
  }
  return std::nullopt;
}

Field find_member(hid_t type, const std::string& path) {
  if (path.empty()) return {Id(H5Tcopy(type), doing), 0, {}};
  if (class_of(type) != H5T_COMPOUND) fail("it is not a compound, so it has no member '", path, "'");
  if (auto found = search(type, path)) return std::move(*found);
  fail("it has no member '", path, "'; its members are ", listed(leaf_members(type, "")));
}

Shape array_shape(hid_t type) {
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  return {extents.begin(), extents.begin() + check(H5Tget_array_dims2(type, extents.data()), doing)};
}

bool is_bool(hid_t type) {
  if (bytes_of(type) != 1) return false;
  if (class_of(type) != H5T_ENUM) return class_of(type) == H5T_BITFIELD;
  std::vector<std::string> names = member_names(type);
  std::ranges::sort(names);
  return names == std::vector<std::string>{"FALSE", "TRUE"};
}

void require_inside(Element::Field field, const Element& element, int most_bits) {
  if (field.position < 0 || field.bits < 1 || field.bits > most_bits ||
      field.position + field.bits > 8 * element.size)
    fail("its numbers have a format that Slope cannot read");
}

void describe_integer(hid_t type, Element& element) {
  element.digits = {H5Tget_offset(type), static_cast<int>(H5Tget_precision(type))};
  require_inside(element.digits, element, 64);
  element.type = integer_type(element.size, class_of(type) == H5T_INTEGER && H5Tget_sign(type) == H5T_SGN_2);
  if (element.size != size_of(element.type) || element.digits.bits != 8 * element.size)
    element.kind = Element::Kind::integer;
}

void describe_float(hid_t type, Type wanted, Element& element) {
  std::array<std::size_t, 5> at{};
  check(H5Tget_fields(type, &at[0], &at[1], &at[2], &at[3], &at[4]), doing);
  element.sign_position = static_cast<int>(at[0]);
  element.exponent = {static_cast<int>(at[1]), static_cast<int>(at[2])};
  element.digits = {static_cast<int>(at[3]), static_cast<int>(at[4])};
  element.bias = static_cast<Index>(H5Tget_ebias(type));
  element.implied_one = H5Tget_norm(type) == H5T_NORM_IMPLIED;
  require_inside({element.sign_position, 1}, element, 1);
  require_inside(element.exponent, element, 15);
  require_inside(element.digits, element, 120);

  const auto is_ieee = [&](std::size_t bytes, std::size_t exponent_bits) {
    const std::size_t digits = 8 * bytes - 1 - exponent_bits;
    return std::cmp_equal(element.size, bytes) &&
           at == std::array{8 * bytes - 1, digits, exponent_bits, std::size_t{0}, digits} &&
           element.implied_one && element.bias == (1 << (exponent_bits - 1)) - 1;
  };
  element.kind = is_ieee(4, 8) || is_ieee(8, 11) ? Element::Kind::native
                 : is_ieee(2, 5)                 ? Element::Kind::half
                                                 : Element::Kind::floating;
  element.type = element.exponent.bits <= 8 && element.digits.bits <= 23 ? Type::f32 : Type::f64;
  // By way of a double these would be rounded twice, or lose digits that an integer can keep.
  if (element.exponent.bits > 11 || element.digits.bits > 52)
    element.type = is_floating(wanted) || wanted == Type::u64 ? wanted : Type::i64;
}

std::string name_of(hid_t type) {
  const std::string bits = std::to_string(8 * bytes_of(type));
  const auto order = [&] {
    return bytes_of(type) > 1 && H5Tget_order(type) == H5T_ORDER_BE ? "big-endian " : "";
  };
  if (is_bool(type)) return "bool";
  switch (class_of(type)) {
    case H5T_INTEGER: return text(order(), H5Tget_sign(type) == H5T_SGN_2 ? "int" : "uint", bits);
    case H5T_FLOAT: return text(order(), H5Tget_precision(type) == 80 ? "long double" : "float" + bits);
    case H5T_BITFIELD: return text(order(), "bitfield", bits);
    case H5T_ENUM: return "enum of " + name_of(base_of(type));
    case H5T_STRING: return "string";
    case H5T_VLEN: return "sequence of " + name_of(base_of(type));
    case H5T_REFERENCE: return "reference";
    case H5T_ARRAY: return "array of " + name_of(base_of(type));
    case H5T_COMPOUND: {
      std::string members;
      for (const std::string& name : leaf_members(type, "")) members += (members.empty() ? "" : ", ") + name;
      return "compound {" + members + "}";
    }
    default: return "opaque";
  }
}

}  // namespace

Numbers numbers_of(hid_t type, const std::string& member, Type wanted, bool or_text) {
  Field found = find_member(type, member);
  Numbers numbers;
  Element& element = numbers.element;
  element.record_size = bytes_of(type);
  element.offset = found.offset;
  numbers.has_offsets = !has_variable_length(type) && !has_references(type);

  Id number = std::move(found.type);
  if (or_text && class_of(type) == H5T_STRING && numbers.has_offsets) {
    if (element.record_size > 1) element.inner = {element.record_size};
    return numbers;
  }
  Shape inner;
  for (; class_of(number) == H5T_ARRAY; number = base_of(number))
    std::ranges::copy(array_shape(number), std::back_inserter(inner));
  element.inner = Coords(inner);
  check_shape(element.inner, "its array type");
  numbers.is_bool = is_bool(number);
  if (class_of(number) == H5T_ENUM) number = base_of(number);

  const H5T_class_t kind = class_of(number);
  if (kind == H5T_COMPOUND && inner.empty())
    fail("it is a compound; choose one of its members with .member or --member: ",
         listed(leaf_members(number, member.empty() ? "" : member + ".")));
  if (kind != H5T_INTEGER && kind != H5T_BITFIELD && kind != H5T_FLOAT)
    fail("it has the type ", type_name(type, member), ", and holds no numbers");
  element.size = bytes_of(number);
  const H5T_order_t order = H5Tget_order(number);
  if (element.size > 16 || (order != H5T_ORDER_LE && order != H5T_ORDER_BE))
    fail("its numbers have a format that Slope cannot read");
  element.swapped = order == H5T_ORDER_BE && element.size > 1;
  if (kind == H5T_FLOAT)
    describe_float(number, wanted, element);
  else
    describe_integer(number, element);
  if (element.offset < 0 || element.inner.product() < 1 || element.record_size > UINT32_MAX ||
      element.inner.product() > (element.record_size - element.offset) / element.size)
    fail("its type is damaged");
  return numbers;
}

Id member_type(hid_t type, const std::string& member) {
  Field found = find_member(type, member);
  for (auto name = found.way.rbegin(); name != found.way.rend(); ++name) {
    Id compound(H5Tcreate(H5T_COMPOUND, H5Tget_size(found.type)), doing);
    check(H5Tinsert(compound, name->c_str(), 0, found.type), doing);
    found.type = std::move(compound);
  }
  return std::move(found.type);
}

std::string type_name(hid_t type, const std::string& member) {
  return name_of(find_member(type, member).type);
}

bool has_variable_length(hid_t type) {
  const H5T_class_t sort = class_of(type);
  if (sort == H5T_ARRAY) return has_variable_length(base_of(type));
  for (int n = 0; sort == H5T_COMPOUND && n < check(H5Tget_nmembers(type), doing); ++n)
    if (has_variable_length(Id(H5Tget_member_type(type, n), doing))) return true;
  return sort == H5T_VLEN || (sort == H5T_STRING && check(H5Tis_variable_str(type), doing) > 0);
}

bool has_references(hid_t type) { return check(H5Tdetect_class(type, H5T_REFERENCE), doing) > 0; }

Id bool_type() {
  Id type(H5Tenum_create(H5T_NATIVE_INT8), doing);
  const std::int8_t no = 0, yes = 1;
  check(H5Tenum_insert(type, "FALSE", &no), doing);
  check(H5Tenum_insert(type, "TRUE", &yes), doing);
  return type;
}

std::optional<Type> exact_type(hid_t dataset) {
  const Id stored(H5Dget_type(dataset), doing);
  if (check(H5Tequal(stored, bool_type()), doing) > 0) return Type::boolean;
  for (int code = static_cast<int>(Type::i8); code <= static_cast<int>(Type::f64); ++code)
    if (check(H5Tequal(stored, native_type(static_cast<Type>(code))), doing) > 0)
      return static_cast<Type>(code);
  return std::nullopt;
}

}  // namespace slope::detail::h5
