/// Checked conversion between number types.
#pragma once

#include <optional>
#include <string>

#include "core/view.hpp"

namespace slope::detail {

/// Converts `count` cells, and returns the index of the first that `to` cannot hold, if there is one.
/// A floating type rounds to nearest, and refuses only a finite value beyond its range. An integer type
/// refuses whatever it cannot hold exactly, and `bool` whatever is not 0 or 1.
std::optional<Index> convert(Type from, const void* source, Type to, void* target, Index count);

std::optional<Scalar> convert(Scalar value, Type to);

inline double as_double(Scalar value) { return convert(value, Type::f64).value_or(Scalar{}).as<double>(); }

/// Converts the cells of `to.box`. The error starts with `subject`, and gives the value and its cell.
void convert(const View& from, const View& to, const std::string& subject);

}  // namespace slope::detail
