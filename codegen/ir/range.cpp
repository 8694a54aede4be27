#include "codegen/ir/range.hpp"

#include <algorithm>
#include <cmath>

namespace slope::ir {
namespace {

using Real = long double;

Range hull(const Range& a, const Range& b) {
  return {std::min(a.least, b.least), std::max(a.most, b.most), a.may_be_nan || b.may_be_nan};
}

bool is_finite(const Range& r) { return std::isfinite(r.least) && std::isfinite(r.most); }

/// Of an operation that is monotonic in each operand.
template <class Operation>
Range corners(const Range& a, const Range& b, Operation operation) {
  if (!is_finite(a) || !is_finite(b)) return full_range(Type::f64);
  const auto [least, most] = std::minmax({operation(a.least, b.least), operation(a.least, b.most),
                                          operation(a.most, b.least), operation(a.most, b.most)});
  return {least, most, a.may_be_nan || b.may_be_nan};
}

Range truncated(const Range& r) { return {std::trunc(r.least), std::trunc(r.most)}; }

Range of_call(const Node& node) {
  const Range& a = node.args[0]->range;
  const std::string& name = node.name;
  if (name == "floor" || name == "ceil" || name == "trunc" || name == "rint")
    return {std::floor(a.least), std::ceil(a.most), a.may_be_nan};
  if (name == "sqrt" && a.most >= 0)
    return {0, std::sqrt(a.most) * (1 + 0x1p-50L), a.may_be_nan || a.least < 0};
  if (name == "fabs") return {0, std::max(-a.least, a.most), a.may_be_nan};
  if (name == "sin" || name == "cos" || name == "tanh") return {-1, 1, true};
  if (name == "math::sin" || name == "math::cos" || name == "math::tanh") return {-1, 1, true};
  const Real size = std::max(-a.least, a.most);
  return name == "copysign" ? Range{-size, size, a.may_be_nan} : full_range(node.type);
}

/// Before wrapping or rounding.
Range exact_range(const Node& node) {
  const Range unknown = full_range(node.type);
  const Range a = node.args.empty() ? unknown : node.args[0]->range,
              b = node.args.size() < 2 ? unknown : node.args[1]->range;
  const bool whole = !is_floating(node.type);
  switch (node.op) {
    case Op::constant:
      if (std::isnan(real_value(&node))) return unknown;
      if (node.type == Type::u64)
        return {Real(static_cast<std::uint64_t>(node.value)), Real(static_cast<std::uint64_t>(node.value))};
      return whole ? Range{Real(node.value), Real(node.value)} : Range{real_value(&node), real_value(&node)};
    case Op::position:
    case Op::extent:
    case Op::lookup_extent:
    case Op::unknown:
    case Op::distance: return {0, 0x1p60L};
    case Op::axes: return {0, 8};
    case Op::counter: return {0, std::max<Real>(a.most - 1, 0)};
    case Op::opaque: return node.args.empty() ? unknown : Range{a.least, std::max(a.least, b.most)};
    case Op::fetch: {
      if (node.args[0]->op != Op::table) return unknown;
      Range all{0, 0};
      for (const Expr element : node.args[0]->args) all = hull(all, element->range);
      return all;
    }
    // C++ leaves a cast of NaN undefined, so offsets that come from floating values are clamped again.
    case Op::cast: return node.type == Type::boolean ? unknown : whole ? truncated(a) : a;
    case Op::negate: return {-a.most, -a.least, a.may_be_nan};
    case Op::add: return corners(a, b, std::plus{});
    case Op::subtract: {
      // What is left of a number without a fraction of it grows with that number. So a bisection ends.
      const Expr part = node.args[1];
      const bool halves = whole && (part->op == Op::shift_right || part->op == Op::divide) &&
                          part->args[0] == node.args[0] && is_constant(part->args[1]) &&
                          part->args[1]->value > 0;
      return halves && !has_full_range(part) ? Range{a.least - b.least, a.most - b.most}
                                             : corners(a, b, std::minus{});
    }
    case Op::multiply: return corners(a, b, std::multiplies{});
    case Op::divide:
      if (b.least <= 0 && b.most >= 0)
        return whole ? hull(hull(a, {-a.most, b.least < 0 ? -a.least : 0}), {0, 0}) : unknown;
      return whole ? truncated(corners(a, b, std::divides{})) : corners(a, b, std::divides{});
    case Op::remainder: {
      const Real size = std::max<Real>(std::max(-b.least, b.most) - 1, 0);
      return {std::clamp<Real>(a.least, -size, 0), std::clamp<Real>(a.most, 0, size)};
    }
    case Op::shift_left:
    case Op::shift_right:
      if (b.least < 0 || b.most >= 8 * size_of(node.type)) return unknown;
      return corners(a, b, [&](Real x, Real n) {
        return std::floor(std::ldexp(x, static_cast<int>(node.op == Op::shift_left ? n : -n)));
      });
    case Op::bit_and:
      if (a.least < 0 && b.least < 0) return unknown;
      return {0, std::min(a.least >= 0 ? a.most : b.most, b.least >= 0 ? b.most : a.most)};
    case Op::bit_or:
    case Op::bit_xor: return a.least >= 0 && b.least >= 0 ? Range{0, a.most + b.most} : unknown;
    case Op::min:
      return {std::min(a.least, b.least), b.may_be_nan ? a.most : std::min(a.most, b.most), a.may_be_nan};
    case Op::max:
      return {b.may_be_nan ? a.least : std::max(a.least, b.least), std::max(a.most, b.most), a.may_be_nan};
    case Op::select: return hull(b, node.args[2]->range);
    case Op::call: return of_call(node);
    default: return unknown;
  }
}

bool is_sure(const Node& node, const Range& range) {
  if (node.op == Op::cast && is_integer(node.type) && node.args[0]->range.may_be_nan) return false;
  const Range all = full_range(node.type);
  return node.op < Op::cast || (range.least == all.least && range.most == all.most) ||
         std::ranges::all_of(node.args, [](Expr arg) { return arg->range.is_sure; });
}

}  // namespace

Range full_range(Type type) {
  if (is_floating(type)) return {-HUGE_VALL, HUGE_VALL, true};
  if (type == Type::boolean) return {0, 1};
  const Real count = std::ldexp(1.0L, 8 * size_of(type));
  return is_signed(type) ? Range{-count / 2, count / 2 - 1} : Range{0, count - 1};
}

bool has_full_range(Expr e) {
  const Range all = full_range(e->type);
  return e->range.least == all.least && e->range.most == all.most;
}

bool fits(const Range& range, Type type) {
  return range.least >= full_range(type).least && range.most <= full_range(type).most;
}

Range derive_range(const Node& node) {
  const Range range = exact_range(node);
  if (!is_floating(node.type))
    return fits(range, node.type) ? Range{range.least, range.most, false, is_sure(node, range)}
                                  : full_range(node.type);
  // Rounding is monotonic, so the ends round as the values do.
  const auto rounded = [&](Real x) -> Real {
    return node.type == Type::f32 ? static_cast<float>(x) : static_cast<double>(x);
  };
  return {rounded(range.least), rounded(range.most), range.may_be_nan, is_sure(node, range)};
}

bool is_exact_cast(Expr e) {
  if (e->op != Op::cast) return false;
  const Expr from = e->args[0];
  if (is_floating(from->type)) return e->type == Type::f64;
  if (!is_floating(e->type)) return fits(from->range, e->type);
  return std::max(-from->range.least, from->range.most) <= (e->type == Type::f32 ? 0x1p24L : 0x1p53L);
}

}  // namespace slope::ir
