#include "pack/decoder.hpp"

#include <array>

#include "core/text.hpp"
#include "formats/hdf5/library/attributes.hpp"
#include "formats/hdf5/library/dimension_scales.hpp"
#include "pack/format/layout.hpp"

namespace slope::detail::pack {
namespace {

std::string position_text(Index cell, std::span<const Index> shape) {
  if (shape.size() > max_axes) return text("cell ", cell);
  return text(unflatten(cell, Coords(Shape(shape.begin(), shape.end()))));
}

Element element_of(hid_t type, const Attributes& attributes, Type wanted) {
  if (text_attribute(attributes, "NAME").starts_with(h5::bare_dimension_name))
    fail("it is a netCDF dimension that has no values; a variable that is called like it has '",
         h5::non_coordinate_prefix, "' in front");
  if (H5Tget_class(type) == H5T_COMPOUND)
    fail("it is a compound; read one of its members with slope::open and .member");
  return h5::numbers_of(type, "", wanted).element;
}

}  // namespace

Decoder::Decoder(hid_t type, const Attributes& attributes, bool default_fill, Type wanted)
    : wanted_(wanted),
      element_(element_of(type, attributes, wanted)),
      decoding_(element_.type, attributes, default_fill) {
  if (decoding_.is_packed() && !is_floating(wanted))
    fail("it has a scale_factor or an add_offset, so ", wanted,
         " cannot hold it; read it as float or double");
}

Decoder::Decoder(Type stored, Type wanted) : wanted_(wanted), decoding_(stored) {
  element_.type = stored;
  element_.size = element_.record_size = size_of(stored);
}

Attributes Decoder::attributes_at(hid_t file, const std::string& path) {
  Attributes attributes;
  const auto read = [&](const auto& names) {
    for (const char* name : names)
      if (auto attribute = h5::read_attribute(file, path, name)) attributes.push_back(std::move(*attribute));
  };
  read(std::array{"NAME", "_Unsigned", "scale_factor", "add_offset"});
  read(mark_attributes);
  read(range_attributes);
  return attributes;
}

std::string Decoder::copies_for(Index example) { return text(own_group, "/decoding.", example); }

std::string Decoder::signature(hid_t dataset) {
  std::string result = h5::is_bare_dimension(dataset) ? "dimension" : "";
  for (const Attribute& attribute : h5::read_attributes(dataset)) {
    if (!describes_packing(attribute.name)) continue;
    result += text('\0', attribute.name, '\0', attribute.text);
    for (const Scalar& number : attribute.numbers) result += text('\0', number.type, ' ', number.bits);
  }
  return result;
}

const void* Decoder::decode(std::string_view stored, std::span<const Index> shape, Scratch& scratch) const {
  const Index count = cells_in(stored);
  if (count == 0) return nullptr;
  const auto* numbers = reinterpret_cast<const std::byte*>(stored.data());
  if (!element_.is_plain() || reinterpret_cast<std::uintptr_t>(numbers) % element_.size != 0) {
    scratch.numbers.resize(count * size_of(element_.type));
    try {
      unpack(element_, {numbers, {element_.size}},
             View::dense(scratch.numbers.data(), element_.type, Box::whole({count})));
    } catch (const Misfit& misfit) {
      const Index cell = (misfit.cell - scratch.numbers.data()) / size_of(element_.type);
      fail("the value ", misfit.value, " at ", position_text(cell, shape), " does not fit ", wanted_);
    }
    numbers = scratch.numbers.data();
  }
  if (element_.type == wanted_ && decoding_.works_in_place(wanted_) && !decoding_.is_packed() &&
      !decoding_.has_missing())
    return numbers;
  scratch.cells.resize(count * size_of(wanted_));
  if (const auto refusal = decoding_.apply(numbers, wanted_, scratch.cells.data(), count))
    fail(refusal->what, " at ", position_text(refusal->cell, shape), " ", refusal->why);
  return scratch.cells.data();
}

}  // namespace slope::detail::pack
