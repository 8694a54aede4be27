#include "codegen/ir/linear.hpp"

#include <algorithm>
#include <numeric>

#include "codegen/ir/budget.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"

namespace slope::ir {
namespace {

/// An expression is a graph, and could be exponential as a tree.
constexpr int most_opened = 1024;

Index wrapping(Index a, Index factor, Index b) {
  return static_cast<Index>(static_cast<std::uint64_t>(a) +
                            static_cast<std::uint64_t>(factor) * static_cast<std::uint64_t>(b));
}

/// Opens the operations that commute with wrapping, as far as `is_open` allows. `leaf` says what else is.
struct Collector {
  void collect(Expr e, Index factor) {
    Budget::spend();
    const bool open = is_open(e) && ++opened < most_opened;
    const Expr a = e->args.empty() ? nullptr : e->args.front(), b = a == nullptr ? nullptr : e->args.back();
    if (open && (e->op == Op::add || e->op == Op::subtract)) {
      collect(a, factor);
      collect(b, wrapping(0, e->op == Op::add ? 1 : -1, factor));
    } else if (open && (e->op == Op::negate || (e->op == Op::complement && is_signed(e->type)))) {
      collect(a, wrapping(0, -1, factor));
      if (e->op == Op::complement) sum.constant = wrapping(sum.constant, -1, factor);
    } else if (open && e->op == Op::multiply && is_constant(b)) {
      collect(a, wrapping(0, factor, b->value));
    } else if (open && e->op == Op::shift_left && is_constant(b) && b->value >= 0 && b->value < 31) {
      collect(a, wrapping(0, factor, Index{1} << b->value));
    } else if (open && e->op == Op::cast && is_integer(a->type)) {
      collect(a, factor);
    } else {
      sum.add(is_constant(e) || !leaf ? Linear::alone(e) : leaf(e), factor);
    }
  }

  Linear& sum;
  std::function<bool(Expr)> is_open;
  std::function<Linear(Expr)> leaf = {};
  int opened = 0;
};

/// What may wrap has the whole range of its type.
bool cannot_wrap(Expr e) {
  return size_of(e->type) == 8 || (e->op == Op::cast ? is_exact_cast(e) : !has_full_range(e));
}

}  // namespace

Linear::Linear(Expr e) { Collector{*this, cannot_wrap}.collect(e, 1); }

Linear Linear::modular(Expr e, const std::function<Linear(Expr)>& widened) {
  const int size = size_of(e->type);
  Linear sum;
  Collector{sum, [&](Expr part) { return size_of(part->type) >= size; },
            [&](Expr part) { return widened && size_of(part->type) < size ? widened(part) : alone(part); }}
      .collect(e, 1);
  // Of all the numbers that are the same at this width, the one nearest to zero.
  const auto nearest = [&](Index n) {
    return wrapping(0, n, Index{1} << (64 - 8 * size)) >> (64 - 8 * size);
  };
  sum.constant = nearest(sum.constant);
  for (auto& [term, times] : sum.terms) times = nearest(times);
  std::erase_if(sum.terms, [](const auto& term) { return term.second == 0; });
  return sum;
}

Linear Linear::alone(Expr e) {
  Linear sum;
  if (is_constant(e) && fits(e->range, Type::i64))
    sum.constant = e->value;
  else
    sum.terms[e] = 1;
  return sum;
}

Linear& Linear::add(const Linear& other, Index factor) {
  constant = wrapping(constant, factor, other.constant);
  for (const auto& [term, times] : other.terms)
    if ((terms[term] = wrapping(terms[term], factor, times)) == 0) terms.erase(term);
  return *this;
}

Index Linear::take(Expr term) {
  const auto found = terms.extract(term);
  return found ? found.mapped() : 0;
}

Index Linear::common_factor() const {
  Index factor = 0;
  for (const auto& [term, times] : terms) factor = std::gcd(factor, times == INT64_MIN ? 2 : times);
  return factor;
}

Linear Linear::divided(Index divisor) const {
  Linear result = *this;
  result.constant /= divisor;
  for (auto& [term, times] : result.terms) times /= divisor;
  return result;
}

Range Linear::range() const {
  Range all{static_cast<long double>(constant), static_cast<long double>(constant)};
  for (const auto& [term, times] : terms) {
    const auto [least, most] = std::minmax({term->range.least * times, term->range.most * times});
    all = {all.least + least, all.most + most};
  }
  return all;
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
