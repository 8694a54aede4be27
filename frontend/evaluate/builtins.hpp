/// Formulas for the compiler's built-in functions of numbers: those of <cmath>, <cstdlib> and <bit>.
#pragma once

#include <string_view>

#include "codegen/ir/expr.hpp"

namespace slope::frontend {

/// `name` has no `__builtin_` in front. `written` has a bit for each argument that the user wrote as a
/// constant. The result may have another type than the function. Null for a function that is not known.
ir::Expr builtin_function(std::string_view name, const std::vector<ir::Expr>& args, ir::Index written);

/// Whether a function of that name, for `float` or `double`, may round otherwise than a compiler does.
bool is_rounded_function(std::string_view name);

}  // namespace slope::frontend
