#include "coordinates/attributes.hpp"

#include <algorithm>

namespace slope::detail {

const Attribute* find_attribute(const Attributes& attributes, std::string_view name) {
  const auto found = std::ranges::find(attributes, name, &Attribute::name);
  return found == attributes.end() ? nullptr : &*found;
}

std::string text_attribute(const Attributes& attributes, std::string_view name) {
  const Attribute* found = find_attribute(attributes, name);
  return found == nullptr ? "" : found->text;
}

void set_attribute(Attributes& attributes, Attribute attribute) {
  const auto found = std::ranges::find(attributes, attribute.name, &Attribute::name);
  if (found == attributes.end())
    attributes.push_back(std::move(attribute));
  else
    *found = std::move(attribute);
}

void erase_attribute(Attributes& attributes, std::string_view name) {
  std::erase_if(attributes, [&](const Attribute& attribute) { return attribute.name == name; });
}

bool same_value(const Attribute& a, const Attribute& b) { return a.text == b.text && a.numbers == b.numbers; }

Attribute number_attribute(std::string name, std::vector<Scalar> numbers) {
  Attribute attribute(std::move(name), std::vector<double>{});
  attribute.numbers = std::move(numbers);
  return attribute;
}

}  // namespace slope::detail
