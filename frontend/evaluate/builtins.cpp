#include "frontend/evaluate/builtins.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "codegen/analysis/folding.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/maths.hpp"

namespace slope::frontend {
namespace {

using namespace ir;

/// Halves go away from zero. Adding the number just below one half cannot carry anything less over.
Expr round_half_away(Expr x) {
  const Expr almost_half =
      real(x->type, x->type == Type::f32 ? std::nextafter(0.5F, 0.0F) : std::nextafter(0.5, 0.0));
  return call("trunc", {add(x, call("copysign", {almost_half, x}))});
}

Expr classification(std::string_view name, Expr a, Expr b) {
  const Expr infinity = real(a->type, HUGE_VAL), size = call("fabs", {a});
  if (name == "isnan") return is_nan(a);
  if (name == "isunordered") return binary(Op::unordered, a, b);
  if (name == "isinf") return equal(size, infinity);
  if (name == "isfinite") return less(size, infinity);
  if (name == "isnormal")
    return both(less(size, infinity),
                binary(Op::less_equal, real(a->type, a->type == Type::f32 ? FLT_MIN : DBL_MIN), size));
  if (name == "signbit") return less(call("copysign", {real(a->type, 1), a}), real(a->type, 0));
  if (name == "isless") return less(a, b);
  if (name == "isgreater") return less(b, a);
  if (name == "islessequal") return binary(Op::less_equal, a, b);
  if (name == "isgreaterequal") return binary(Op::less_equal, b, a);
  return name == "islessgreater" ? either(less(a, b), less(b, a)) : nullptr;
}

Expr floating_function(std::string_view name, const std::vector<Expr>& args, Index written) {
  const Expr a = args.front(), b = args.back();
  const bool scales = name == "ldexp" || name == "scalbn";
  if (!scales && std::ranges::any_of(args, [&](Expr arg) { return arg->type != a->type; })) return nullptr;
  if (name == "pow" && is_constant(b, 2) && has_exact_square(a)) return multiply(a, a);
  if (name == "pow" && is_constant(b, 0)) return real(a->type, 1);
  if (name == "pow" && is_constant(b, 1)) return a;
  if (const Maths kind = kind_of_function(name); kind != Maths::unknown)
    return make({Op::call, a->type, args, is_rounded(kind) ? written : 0, 0, std::string(name)});
  if (name == "nearbyint" || name == "lrint" || name == "llrint") return call("rint", {a});
  if (name == "round" || name == "lround" || name == "llround") return round_half_away(a);
  if (name == "fmin" || name == "fmax") return select(is_nan(b), a, name == "fmin" ? min(b, a) : max(b, a));
  if (name == "fdim") return select(binary(Op::less_equal, a, b), real(a->type, 0), subtract(a, b));
  return classification(name, a, b);
}

Expr shifted_down(Expr x, int bits) { return binary(Op::shift_right, x, integer(x->type, bits)); }
Expr masked(Expr x, std::uint64_t mask) { return both(x, integer(x->type, static_cast<Index>(mask))); }

/// Adds neighbouring counts, in ever wider fields.
Expr count_ones(Expr x) {
  x = subtract(x, masked(shifted_down(x, 1), 0x5555555555555555));
  x = add(masked(x, 0x3333333333333333), masked(shifted_down(x, 2), 0x3333333333333333));
  x = masked(add(x, shifted_down(x, 4)), 0x0f0f0f0f0f0f0f0f);
  for (int bits = 8; bits < 8 * size_of(x->type); bits *= 2) x = add(x, shifted_down(x, bits));
  return min(cast(Type::i32, masked(x, 0x7f)), integer(Type::i32, Index{8} * size_of(x->type)));
}

Expr integer_function(std::string_view name, Expr x) {
  const int width = 8 * size_of(x->type);
  if (name == "abs" || name == "labs" || name == "llabs" || name == "imaxabs")
    return make({Op::max, x->type, {x, unary(Op::negate, x)}, 1});
  if (name.starts_with("bswap")) {
    const Expr wide = cast(width == 64 ? Type::u64 : Type::u32, x);
    Expr swapped = integer(wide->type, 0);
    for (int bits = 0; bits < width; bits += 8)
      swapped = either(binary(Op::shift_left, swapped, integer(wide->type, 8)),
                       masked(shifted_down(wide, bits), 0xff));
    return swapped;
  }
  while (name.ends_with('l')) name.remove_suffix(1);
  if (width < 32 || is_signed(x->type)) return nullptr;
  if (name == "popcount") return count_ones(x);
  if (name == "parity") return masked(count_ones(x), 1);
  if (name == "ctz") return count_ones(both(unary(Op::complement, x), subtract(x, integer(x->type, 1))));
  if (name != "clz") return nullptr;
  for (int bits = 1; bits < width; bits *= 2) x = either(x, shifted_down(x, bits));
  return count_ones(unary(Op::complement, x));
}

}  // namespace

Expr builtin_function(std::string_view name, const std::vector<Expr>& args, Index written) {
  if (!is_floating(args[0]->type)) return args.size() == 1 ? integer_function(name, args[0]) : nullptr;
  const Expr result = floating_function(name, args, written);
  return result == nullptr && name.ends_with('f')
             ? floating_function(name.substr(0, name.size() - 1), args, written)
             : result;
}

bool is_rounded_function(std::string_view name) {
  if (name.starts_with("__builtin_")) name.remove_prefix(10);
  return is_rounded(kind_of_function(name)) ||
         (name.ends_with('f') && is_rounded(kind_of_function(name.substr(0, name.size() - 1))));
}

}  // namespace slope::frontend
