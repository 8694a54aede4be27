/// Sorts a small window with min and max alone, which vectorise where a comparison sort cannot.
#pragma once

#include <optional>

#include "codegen/ir/expr.hpp"

namespace slope::ir {

constexpr std::size_t largest_network = 128;

/// The values in ascending order; all of them NaN if any is. Each row of the window is sorted by itself
/// first, so that neighbouring cells can share that work. The element `wanted` gets a cheaper formula of its
/// own, and whatever the UDF does not read is never computed.
std::vector<Expr> sorting_network(std::vector<Expr> values, std::optional<std::size_t> wanted);

}  // namespace slope::ir
