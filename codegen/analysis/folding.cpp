#include "codegen/analysis/folding.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "codegen/ir/build.hpp"
#include "codegen/ir/maths.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Compilers unroll no longer loops whole, though they may peel off the first turn of any.
constexpr Index longest_unrolled = 128;
constexpr std::size_t most_cases = 4096;

#ifdef __x86_64__
using Quad = __float128;
#else
using Quad = long double;
#endif

template <class T>
std::optional<T> by_library(const std::string& name, const std::vector<Expr>& args) {
  static void* const library = dlopen("libm.so.6", RTLD_LAZY);
  void* const function = library != nullptr ? dlsym(library, name.c_str()) : nullptr;
  if (function == nullptr) return std::nullopt;
  const auto a = static_cast<T>(real_value(args.front())), b = static_cast<T>(real_value(args.back()));
  return args.size() == 1 ? reinterpret_cast<T (*)(T)>(function)(a)
                          : reinterpret_cast<T (*)(T, T)>(function)(a, b);
}

/// g++ rounds the true value. Clang rounds what the library gives in `double`.
template <class T>
bool all_round_alike(const std::string& name, const std::vector<Expr>& args) {
  const auto own = by_library<T>(name + (sizeof(T) == 4 ? "f" : ""), args);
  const auto wide = by_library<double>(name, args);
  const auto finest = by_library<Quad>(name + "f128", args);
  return own && wide && finest &&
         (std::isnan(*own) || (*own == static_cast<T>(*wide) && *own == static_cast<T>(*finest)));
}

/// Whether a compiler that sees the constants among `args` may give other bits than the library.
bool may_differ(const std::string& name, const std::vector<Expr>& args) {
  if (std::ranges::all_of(args, [](Expr arg) { return is_constant(arg); }))
    return !(args[0]->type == Type::f32 ? all_round_alike<float> : all_round_alike<double>)(name, args);
  if (name != "pow") return false;
  int exponent = 0;
  // These become a product, a quotient, a root, exp2 and exp10.
  return (is_constant(args[1], 2) && !has_exact_square(args[0])) || is_constant(args[1], -1) ||
         is_constant(args[1], 0.5) || is_constant(args[0], 10) ||
         (is_constant(args[0]) && std::frexp(real_value(args[0]), &exponent) == 0.5);
}

/// What unrolling a loop or following a branch could turn `e` into a constant by, or null.
Expr next_to_settle(Expr e) {
  const auto is_open = [](Expr part) {
    return part->op >= Op::cast || part->op == Op::fetch || part->op == Op::table;
  };
  if (e->op == Op::select) return e->args[0];
  Expr found = nullptr;
  for (const Expr part : nodes_of(e, [&](Expr node) { return is_open(node) && node->op != Op::select; })) {
    if (part->op == Op::select || part->op == Op::counter)
      found = part->op == Op::select ? part->args[0] : part;
    else if (!is_open(part) && !is_constant(part))
      return nullptr;
  }
  return found;
}

/// Whether any case that the compiler may tell apart is one in which the call may differ.
bool may_differ_in_some_case(Expr call) {
  std::set<std::vector<Expr>> seen;
  for (std::vector<std::vector<Expr>> open{call->args}; !open.empty();) {
    const std::vector<Expr> args = open.back();
    open.pop_back();
    if (!seen.insert(args).second) continue;
    if (may_differ(call->name, args)) return true;
    if (seen.size() > most_cases) break;
    const Expr first = next_to_settle(args.front()),
               by = first != nullptr ? first : next_to_settle(args.back());
    if (by == nullptr) continue;
    const bool counts = by->op == Op::counter;
    const Index cases = !counts                             ? 2
                        : by->range.most < longest_unrolled ? static_cast<Index>(by->range.most) + 1
                                                            : 1;
    for (Index n = 0; n < cases; ++n) open.push_back(replace(args, by, integer(by->type, n)));
  }
  return false;
}

}  // namespace

bool has_exact_square(Expr x) {
  if (is_constant(x)) {
    const double value = real_value(x);
    return std::fma(value, value, -real_value(multiply(x, x))) == 0 && (value == 0 || std::abs(value) > 1e-9);
  }
  if (x->op != Op::cast) return false;
  const Range& range = x->args[0]->range;
  return is_floating(x->args[0]->type)
             ? x->type == Type::f64
             : std::max(-range.least, range.most) <= (x->type == Type::f64 ? 0x1p26 : 0x1p12);
}

Folding folding_in(std::span<const Expr> values) {
  Folding folding;
  for (const Expr e : nodes_of(values)) {
    if (e->op != Op::call || !is_rounded(kind_of_function(e->name))) continue;
    if (!may_differ_in_some_case(e)) continue;
    bool written = true;
    for (int n = 0; n < std::ssize(e->args); ++n)
      written &= is_written(e, n) || (!is_constant(e->args[n]) && next_to_settle(e->args[n]) == nullptr);
    written ? void(folding.needs_optimiser = true) : void(folding.doubtful = e);
  }
  return folding;
}

bool subtracts_from_zero(Expr e) {
  if ((e->op != Op::add && e->op != Op::subtract) || !is_floating(e->type)) return false;
  const auto is_plus_zero = [](Expr x) { return is_constant(x) && x->value == 0; };
  const auto is_negated = [](Expr x) {
    while (x->op == Op::cast) x = x->args[0];
    return x->op == Op::negate;
  };
  const Expr a = e->args[0], b = e->args[1];
  if (e->op == Op::subtract && is_plus_zero(a)) return true;
  // Subtracting -0 is adding +0.
  return (is_constant(b, 0) && is_negated(a)) || (is_plus_zero(a) && is_negated(b));
}

}  // namespace slope::ir
