#include "formats/tree.hpp"

#include "core/convert.hpp"

namespace slope::detail {

std::string Tree::text_of(const std::string& name, const std::string& key) const {
  const auto found = attribute(name, key);
  return found ? found->text : "";
}

Index Tree::integer_of(const std::string& name, const std::string& key, Index otherwise) const {
  const std::vector<Index> integers = integers_in(attribute(name, key));
  return integers.empty() ? otherwise : integers[0];
}

std::vector<Index> integers_in(const std::optional<Attribute>& attribute) {
  std::vector<Index> integers;
  if (!attribute) return integers;
  for (const Scalar& number : attribute->numbers)
    if (const auto integer = convert(number, Type::i64)) integers.push_back(integer->as<Index>());
  return integers;
}

}  // namespace slope::detail
