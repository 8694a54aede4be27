// Bounds of sums. Those of their terms are in term_bounds.cpp.
#include "codegen/analysis/bounds.hpp"

#include <algorithm>
#include <cmath>

#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// A sum of up to `most_terms` terms of this size does not overflow.
constexpr Index largest_term = Index{1} << 55;
constexpr std::size_t most_terms = 64;

/// The search for one bound gives up at these, and settles for ranges.
constexpr int deepest = 64, most_steps = 5000;

long double end_of(const Range& range, int sign) { return sign > 0 ? range.most : range.least; }

/// Adds `factor` times `more`. False when a factor would grow so large that it might wrap.
bool add_to(Bounder::Sum& sum, const Bounder::Sum& more, Index factor) {
  const auto is_small = [](long double n) { return std::abs(n) <= largest_term; };
  const auto stays_small = [&](const Linear& linear, long double times) {
    return is_small(times * linear.constant) &&
           std::ranges::all_of(linear.terms, [&](const auto& term) { return is_small(times * term.second); });
  };
  if (!stays_small(sum.value, 1) || !stays_small(more.value, factor)) return false;
  sum.value.add(more.value, factor);
  sum.premises.add(more.premises);
  return true;
}

bool is_choice(Expr e) { return e->op == Op::min || e->op == Op::max || e->op == Op::select; }

}  // namespace

Premises& Premises::add(Expr premise) {
  if (!is_constant(premise, 1)) all_.insert(premise);
  return *this;
}

Premises& Premises::add(const Premises& more) {
  all_.insert(more.all_.begin(), more.all_.end());
  return *this;
}

bool Premises::fail() const { return all_.contains(boolean(false)); }

Expr Premises::expr() const { return all_of(std::vector(all_.begin(), all_.end())); }

Bounder::Sum Bounder::modular(Expr e) {
  Premises premises;
  const Linear linear = Linear::modular(e, [&](Expr narrower) {
    const Sum part = exact(narrower);
    premises.add(part.premises);
    return part.value;
  });
  return {linear, premises};
}

// A sum that is the same as `e` modulo its width is `e` itself wherever it lies within the type.
Bounder::Sum Bounder::exact(Expr e) {
  if (const auto known = exact_.find(e); known != exact_.end()) return known->second;
  const Sum closed{Linear::alone(e)};
  if (is_constant(e) || !is_integer(e->type) || depth_ > deepest) return closed;
  ++depth_;
  Sum sum = modular(e);
  const Range all = full_range(e->type);
  const bool stays =
      sum.value == closed.value || (fits(sum.value.range(), e->type)) ||
      (keep_within(sum, Linear(sum.value), static_cast<Index>(all.least), -1) &&
       keep_within(sum, Linear(sum.value), static_cast<Index>(std::min(all.most, 0x1p62L)), 1));
  --depth_;
  return exact_[e] = stays ? sum : closed;
}

/// Adds the premises under which `part` does not pass `end`.
bool Bounder::keep_within(Sum& sum, const Linear& part, Index end, int sign) {
  if (end_of(part.range(), sign) * sign <= static_cast<long double>(end) * sign) return true;
  const Limit reached = limit({part}, sign);
  if (!reached) return false;
  sum.premises.add(reached->premises)
      .add(opposite(sign > 0 ? less(index(end), reached->value) : less(reached->value, index(end))));
  return !sum.premises.fail();
}

std::optional<Given<Expr>> Bounder::expression(Sum sum) {
  const auto is_small = [](Index n) { return n >= -largest_term && n <= largest_term; };
  if (sum.value.terms.size() > most_terms || !is_small(sum.value.constant)) return std::nullopt;
  for (const auto& [term, times] : sum.value.terms) {
    if (!is_small(times)) return std::nullopt;
    const Index most = largest_term / std::abs(times);
    for (const int sign : {-1, 1}) {
      if (end_of(term->range, sign) * sign <= most) continue;
      if (!is_invariant(term) && !keep_within(sum, Linear::alone(term), sign * most, sign))
        return std::nullopt;
      const Expr end = integer(term->type, sign * most);
      if (is_invariant(term)) sum.premises.add(opposite(sign > 0 ? less(end, term) : less(term, end)));
    }
  }
  if (sum.premises.fail()) return std::nullopt;
  return Given<Expr>{sum.value.expr(), sum.premises};
}

std::optional<Given<Expr>> Bounder::limit(const Sum& sum, int sign) {
  const auto end = bound(sum, sign);
  return end ? expression(*end) : std::nullopt;
}

Bounder::Limit Bounder::limit(Expr e, int sign) {
  const auto end = bound(e, sign);
  return end ? expression(*end) : std::nullopt;
}

std::optional<Bounder::Sum> Bounder::as_sum(const Limit& limit) {
  if (!limit) return std::nullopt;
  Sum sum = exact(limit->value);
  if (sum.premises.add(limit->premises).fail()) return std::nullopt;
  return sum;
}

std::optional<Bounder::Sum> Bounder::bound(Expr e, int sign) {
  std::optional<Sum> found = bound(exact(e), sign);
  const long double end = end_of(e->range, sign);
  const bool tighter = !found || (found->value.terms.empty() && end * sign < found->value.constant * sign);
  return tighter && std::abs(end) <= widest_useful_bound ? Sum{Linear(index(static_cast<Index>(end)))}
                                                         : found;
}

// The newest term goes first. So an inner counter goes before the outer ones in its count, which then cancel.
std::optional<Bounder::Sum> Bounder::bound(Sum sum, int sign) {
  const auto is_open = [](const auto& term) { return !is_invariant(term.first); };
  for (;;) {
    const auto open = std::find_if(sum.value.terms.rbegin(), sum.value.terms.rend(), is_open);
    if (open == sum.value.terms.rend()) return sum;
    const Expr term = open->first;
    const Index factor = sum.value.take(term);
    // As in `max(y - 1, 0) - y`, where the term has no bound by itself.
    if (is_choice(term) && std::ranges::any_of(sum.value.terms, is_open))
      if (auto end = of_choice(sum, term, factor, sign)) return end;
    const auto end = of_term(term, factor > 0 ? sign : -sign);
    if (!end || !add_to(sum, *end, factor)) return std::nullopt;
  }
}

/// Of `rest + factor * choice`, from that sum with each of the two values that the choice may give.
std::optional<Bounder::Sum> Bounder::of_choice(const Sum& rest, Expr choice, Index factor, int sign) {
  if (depth_ > deepest || ++steps_ > most_steps) return std::nullopt;
  const bool alone = factor == 1 && rest.value == Linear() && rest.premises.empty();
  const auto with = [&](bool first) -> std::optional<Sum> {
    const Expr arm = choice->op == Op::select ? refined_arm(choice, first) : choice->args[first ? 0 : 1];
    if (alone) return bound(arm, sign);
    Sum sum = rest;
    return add_to(sum, exact(arm), factor) ? bound(sum, sign) : std::nullopt;
  };
  const bool needs_both = choice->op == Op::select || (choice->op == Op::max) == ((factor > 0) == (sign > 0));
  ++depth_;
  const auto a = with(true), b = a || !needs_both ? with(false) : std::nullopt;
  --depth_;
  if (!a || !b) return needs_both ? std::nullopt : a ? a : b;
  return extreme(a, b, needs_both ? sign : -sign);
}

/// The greater or the lesser of two invariant sums.
std::optional<Bounder::Sum> Bounder::extreme(const std::optional<Sum>& a, const std::optional<Sum>& b,
                                             int sign) {
  if (!a || !b) return std::nullopt;
  if (a->value.terms == b->value.terms) {
    Sum best = (a->value.constant > b->value.constant) == (sign > 0) ? *a : *b;
    return Sum{best.value, best.premises.add(a->premises).add(b->premises)};
  }
  // A limit that stands for none, such as SIZE_MAX, can be compared although it takes no arithmetic. Should
  // it be chosen, it is too large for the premises of `expression`.
  const auto comparable = [&](const Sum& sum) -> Limit {
    const Expr term = sum.value.terms.empty() ? index(sum.value.constant) : sum.value.terms.begin()->first;
    if (sum.value != Linear::alone(term)) return expression(sum);
    const Expr capped = term->type == Type::u64 ? min(term, integer(Type::u64, INT64_MAX)) : term;
    return Given<Expr>{cast(Type::i64, capped), sum.premises};
  };
  Limit x = comparable(*a);
  const Limit y = comparable(*b);
  if (!x || !y) return std::nullopt;
  return Sum{Linear::alone(binary(sign > 0 ? Op::max : Op::min, x->value, y->value)),
             x->premises.add(y->premises)};
}

/// Only a counter's bound may have terms that are not invariant, all of them older than itself.
std::optional<Bounder::Sum> Bounder::of_term(Expr e, int sign) {
  if (const auto known = terms_.find({e, sign}); known != terms_.end()) return known->second;
  std::optional<Sum> found;
  if (depth_ <= deepest && ++steps_ <= most_steps) {
    ++depth_;
    found = is_choice(e) ? of_choice({}, e, 1, sign) : of_operation(e, sign);
    --depth_;
  }
  // A small range is about as good as any formula, and has no premise that could fail.
  const long double end = end_of(e->range, sign);
  const bool by_range = !found || (found->value.terms.empty() ? end * sign <= found->value.constant * sign
                                                              : std::abs(end) <= 8 && e->op != Op::counter);
  if (by_range && std::abs(end) <= widest_useful_bound) found = Sum{Linear(index(static_cast<Index>(end)))};
  if (!found && depth_ <= deepest) {
    ++depth_;
    found = by_trying_all(e, sign);
    --depth_;
  }
  return terms_[{e, sign}] = found;
}

Bounds bounds_of(Expr e) {
  Bounds bounds{nullptr, nullptr};
  Bounder bounder;
  for (const int sign : {-1, 1}) {
    const auto sum = bounder.bound(e, sign);
    const auto end = sum ? bounder.expression(*sum) : std::nullopt;
    if (!end) continue;
    (sign > 0 ? bounds.most : bounds.least) = end->value;
    bounds.premises.add(end->premises);
  }
  return bounds;
}

}  // namespace slope::ir
