/// The expressions of `slope query`: `energy > 1.2 && !(0 <= "grid/x (m)" < 5)`.
#pragma once

#include <slope/detail/queries.hpp>
#include <string>
#include <string_view>

namespace slope::detail::query {

struct Expression {
  enum class Kind { comparison, all, any };

  Kind kind = Kind::comparison;
  bool negated = false;
  /// At least two, unless this is a comparison.
  std::vector<Expression> parts;

  /// The dataset, which starts at byte `at` of the text, stands on the left.
  std::string name;
  std::size_t at = 0;
  Comparison comparison = Comparison::equal;
  Literal literal = 0;
};

/// Throws an Error that points at the mistake.
Expression parse_expression(std::string_view text);

/// Names between commas. One that has a comma, or a space at an end, must be quoted.
std::vector<std::string> parse_names(std::string_view text);

/// Throws `message`, with `text` and a caret under its byte `at`.
[[noreturn]] void fail_at(std::string_view text, std::size_t at, const std::string& message);

}  // namespace slope::detail::query
