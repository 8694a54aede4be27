#include "codegen/ir/linear.hpp"

#include <algorithm>
#include <numeric>

#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

Index wrapping(Index a, Index factor, Index b) {
  return static_cast<Index>(static_cast<std::uint64_t>(a) +
                            static_cast<std::uint64_t>(factor) * static_cast<std::uint64_t>(b));
}

/// A count of turns, give or take what is the same in all of them.
bool is_like_a_counter(Expr e) {
  const auto is_data = [](Expr part) {
    return part->loops != 0 && (part->op == Op::fetch || part->op == Op::carried || part->op == Op::result);
  };
  const auto is_open = [](Expr part) { return part->op != Op::counter && is_no_loop(part); };
  // Narrower unsigned arithmetic wraps below zero, and only the cast to `int` undoes that.
  return !e->varying && e->loops != 0 && (size_of(e->type) == 8 || e->op == Op::cast) &&
         std::ranges::none_of(nodes_of(e, is_open), is_data);
}

/// Exactly, or modulo 2^64.
bool keeps_value(Expr e, bool is_small) {
  if (e->op != Op::cast || !is_integer(e->args[0]->type)) return false;
  return is_exact_cast(e) || size_of(e->type) == 8 || (is_small && is_like_a_counter(e->args[0]));
}

void collect(Expr e, Index factor, Linear& sum, int& budget, bool is_small) {
  const bool no_wrap =
      size_of(e->type) == 8 || (is_small && e->type == Type::i32) || e->range.most < full_range(e->type).most;
  const bool open = no_wrap && --budget > 0;
  if (is_constant(e)) {
    sum.constant = wrapping(sum.constant, factor, e->value);
  } else if (open && (e->op == Op::add || e->op == Op::subtract)) {
    collect(e->args[0], factor, sum, budget, is_small);
    collect(e->args[1], wrapping(0, e->op == Op::add ? 1 : -1, factor), sum, budget, is_small);
  } else if (open && e->op == Op::negate) {
    collect(e->args[0], wrapping(0, -1, factor), sum, budget, is_small);
  } else if (open && e->op == Op::multiply && is_constant(e->args[1])) {
    collect(e->args[0], wrapping(0, factor, e->args[1]->value), sum, budget, is_small);
  } else if (open && keeps_value(e, is_small)) {
    collect(e->args[0], factor, sum, budget, is_small);
  } else if ((sum.terms[e] = wrapping(sum.terms[e], 1, factor)) == 0) {
    sum.terms.erase(e);
  }
}

}  // namespace

Linear::Linear(Expr e, Ints ints) {
  // An expression is a graph, and could be exponential as a tree.
  int budget = 4096;
  collect(e, 1, *this, budget, ints == Ints::stay_small);
}

Linear& Linear::add(const Linear& other, Index factor) {
  constant = wrapping(constant, factor, other.constant);
  for (const auto& [term, times] : other.terms)
    if ((terms[term] = wrapping(terms[term], factor, times)) == 0) terms.erase(term);
  return *this;
}

Index Linear::common_factor() const {
  Index factor = 0;
  for (const auto& [term, times] : terms) factor = std::gcd(factor, times);
  return factor;
}

Linear Linear::divided(Index divisor) const {
  Linear result = *this;
  result.constant /= divisor;
  for (auto& [term, times] : result.terms) times /= divisor;
  return result;
}

Expr Linear::expr() const {
  Expr sum = index(0);
  for (const bool positive : {true, false})
    for (const auto& [term, times] : terms)
      if ((times > 0) == positive)
        sum = binary(positive ? Op::add : Op::subtract, sum,
                     multiply(cast(Type::i64, term), index(wrapping(0, positive ? 1 : -1, times))));
  return ir::add(sum, index(constant));
}

}  // namespace slope::ir
