/// Lists of attributes, whatever the format that they came from.
#pragma once

#include <slope/save_options.hpp>
#include <string_view>

namespace slope::detail {

using Attributes = std::vector<Attribute>;

/// Null when there is none of that name.
const Attribute* find_attribute(const Attributes& attributes, std::string_view name);
/// Empty when there is none, or it holds numbers.
std::string text_attribute(const Attributes& attributes, std::string_view name);
/// Adds `attribute`, or replaces the one of its name.
void set_attribute(Attributes& attributes, Attribute attribute);
void erase_attribute(Attributes& attributes, std::string_view name);
bool same_value(const Attribute& a, const Attribute& b);
Attribute number_attribute(std::string name, std::vector<Scalar> numbers);

}  // namespace slope::detail
