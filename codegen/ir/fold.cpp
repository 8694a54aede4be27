#include "codegen/ir/fold.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"

namespace slope::ir {
namespace {

Expr fold_cast(Expr from, Type to) {
  const long double value = is_floating(from->type) ? real_value(from) : from->range.least;
  if (to == Type::boolean) return boolean(value != 0);
  if (is_floating(to))
    return real(to, to == Type::f32 ? static_cast<float>(value) : static_cast<double>(value));
  if (!is_floating(from->type)) return integer(to, from->value);
  // Out of range the cast is undefined, and is left to the machine that runs it.
  if (std::isnan(value) || !fits({std::trunc(value), std::trunc(value)}, to)) return nullptr;
  return integer(
      to, value < 0 ? static_cast<Index>(value) : static_cast<Index>(static_cast<std::uint64_t>(value)));
}

Expr fold_bit_cast(Expr from, Type to) {
  const Index bits = from->type == Type::f32
                         ? std::bit_cast<std::uint32_t>(static_cast<float>(real_value(from)))
                         : from->value;
  if (!is_floating(to)) return integer(to, bits);
  const double value =
      to == Type::f32 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
  return std::isnan(value) ? nullptr : real(to, value);
}

template <class T>
Expr fold_comparison(const Node& node, T a, T b) {
  switch (node.op) {
    case Op::equal: return boolean(a == b);
    case Op::less: return boolean(a < b);
    case Op::less_equal: return boolean(a <= b);
    case Op::min: return node.args[b < a ? 1 : 0];
    case Op::max: return node.args[a < b ? 1 : 0];
    default: return nullptr;
  }
}

template <class T>
Expr fold_real(const Node& node, T a, T b) {
  const auto result = [&](T value) { return real(node.type, value); };
  switch (node.op) {
    case Op::negate: return result(-a);
    case Op::add: return result(a + b);
    case Op::subtract: return result(a - b);
    case Op::multiply: return result(a * b);
    case Op::divide: return result(a / b);
    case Op::unordered: return boolean(std::isunordered(a, b));
    case Op::call:
      // Only the functions whose results IEEE 754 fixes.
      if (node.name == "sqrt") return result(std::sqrt(a));
      if (node.name == "fabs") return result(std::fabs(a));
      if (node.name == "floor") return result(std::floor(a));
      if (node.name == "ceil") return result(std::ceil(a));
      if (node.name == "trunc") return result(std::trunc(a));
      if (node.name == "rint") return result(std::rint(a));
      return node.name == "copysign" ? result(std::copysign(a, b)) : nullptr;
    default: return fold_comparison(node, a, b);
  }
}

Expr fold_integer(const Node& node, __int128_t a, __int128_t b) {
  const auto result = [&](__int128_t value) { return integer(node.type, static_cast<Index>(value)); };
  const int count = static_cast<int>(b & (8 * size_of(node.type) - 1));
  switch (node.op) {
    case Op::negate: return result(-a);
    case Op::complement: return result(node.type == Type::boolean ? 1 - a : ~a);
    case Op::add: return result(a + b);
    case Op::subtract: return result(a - b);
    case Op::multiply:
      return result(static_cast<std::uint64_t>(a) * static_cast<std::uint64_t>(b));  // NOLINT: it wraps
    case Op::divide: return result(b == 0 ? a : a / b);
    case Op::remainder: return result(b == 0 ? 0 : a % b);
    case Op::shift_left: return result(static_cast<std::uint64_t>(a) << count);  // NOLINT: it wraps
    case Op::shift_right: return result(a >> count);
    case Op::bit_and: return result(a & b);
    case Op::bit_or: return result(a | b);
    case Op::bit_xor: return result(a ^ b);
    default: return fold_comparison(node, a, b);
  }
}

}  // namespace

Expr fold(const Node& node) {
  if (node.op < Op::cast || node.op == Op::select ||
      !std::ranges::all_of(node.args, [](Expr e) { return is_constant(e); }))
    return nullptr;
  const Expr a = node.args.front(), b = node.args.back();
  if (node.op == Op::cast) return fold_cast(a, node.type);
  if (node.op == Op::bit_cast) return fold_bit_cast(a, node.type);
  if (a->type == Type::f32)
    return fold_real(node, static_cast<float>(real_value(a)), static_cast<float>(real_value(b)));
  if (a->type == Type::f64) return fold_real(node, real_value(a), real_value(b));
  const auto wide = [](Expr e) {
    return e->type == Type::u64 ? __int128_t{static_cast<std::uint64_t>(e->value)} : __int128_t{e->value};
  };
  return fold_integer(node, wide(a), wide(b));
}

}  // namespace slope::ir
