// Any text is either a query's expression or an Error with a caret, and likewise for a list of names.
#include "query/files/expression.hpp"

#include "parser.hpp"

namespace slope::testing {
namespace {

using namespace detail;

using query::Expression;

std::vector<std::string> seeds() {
  return {R"(!(-1.5e+3 < a/b <= inf) && "c ""d""" != 18446744073709551615 || é == .5)", R"(a b, "c,d",e)"};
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
bool succeeds(const Parse& parse) {
  try {
    parse();
    return true;
  } catch (const Error& error) {
    const std::string_view said = error.what();
    require(said.ends_with('^') && said.size() < 400);
    return false;
  }
}

bool accepts(std::string_view input) {
  const bool is_expression = succeeds([&] { check(query::parse_expression(input), input.size(), 0); });
  const bool are_names = succeeds([&] {
    for (const std::string& name : query::parse_names(input)) require(!name.empty());
  });
  return input.find(',') == std::string_view::npos ? is_expression : are_names;
}

}  // namespace

Parser expression_parser() { return {"expression", seeds, accepts}; }

}  // namespace slope::testing
