// libFuzzer target: any text is either an expression or an Error with a caret, and likewise for names.
#include "query/files/expression.hpp"

#include <cstdlib>
#include <slope/error.hpp>

namespace {

using slope::detail::query::Expression;

void require(bool holds) {
  if (!holds) std::abort();
}

void check(const Expression& expression, std::size_t size, int depth) {
  require(depth <= 256);
  if (expression.kind == Expression::Kind::comparison)
    require(!expression.name.empty() && expression.at < size && expression.parts.empty());
  else
    require(expression.parts.size() >= 2);
  for (const Expression& part : expression.parts) check(part, size, depth + 1);
}

template <class Parse>
void attempt(Parse&& parse) {
  try {
    parse();
  } catch (const slope::Error& error) {
    const std::string_view said = error.what();
    require(said.ends_with('^') && said.size() < 400);
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  attempt([&] { check(slope::detail::query::parse_expression(text), size, 0); });
  attempt([&] {
    for (const std::string& name : slope::detail::query::parse_names(text)) require(!name.empty());
  });
  return 0;
}
