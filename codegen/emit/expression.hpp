/// Spells constants and arithmetic, as C++ or as a formula for people.
#pragma once

#include <functional>
#include <optional>

#include "codegen/ir/expr.hpp"

namespace slope::emit {

enum class Style { code, formula };

/// Gives the text of a node that has a name or is not arithmetic, and nothing for the others.
using Leaves = std::function<std::optional<std::string>(ir::Expr)>;

/// With `as_operand`, in parentheses unless it binds as tightly as a sum's term.
std::string spell(ir::Expr e, const Leaves& leaves, Style style, bool as_operand = false);

/// As generated code spells it: `float`, or `f32x8`.
std::string type_of(ir::Expr e);

}  // namespace slope::emit
