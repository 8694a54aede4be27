#include "query/condition.hpp"

#include <iomanip>
#include <unordered_map>

#include "core/text.hpp"

namespace slope::detail::query {

const ConditionPtr& require(const ConditionPtr& condition) {
  if (!condition) fail("a Query is used that holds nothing: it was never assigned, or was moved from");
  return condition;
}

void check_same_shape(const Coords& shape, const Handle& array, const char* call) {
  if (array->node->shape() != shape)
    fail(call, ": ", array->node->name(), " has the shape ", array->node->shape(),
         ", but the other arrays have ", shape, "; all must have one shape");
}

ConditionPtr in_range(const Handle& array, KeyRange range) {
  auto leaf = std::make_shared<Condition>();
  leaf->shape = array->node->shape();
  leaf->array = array;
  leaf->range = range;
  return leaf;
}

ConditionPtr compare(const Handle& array, Comparison comparison, Literal literal) {
  const ConditionPtr leaf = in_range(array, keys_that(array->node->type(), comparison, literal));
  return comparison == Comparison::unequal ? negation(leaf) : leaf;
}

ConditionPtr negation(const ConditionPtr& condition) {
  auto opposite = std::make_shared<Condition>(*condition);
  opposite->negated = !condition->negated;
  return opposite;
}

ConditionPtr all_of(const std::vector<ConditionPtr>& parts) {
  auto all = std::make_shared<Condition>();
  all->shape = parts.front()->shape;
  // `a < x && x < b` becomes one range, which an index can answer from two narrow bins.
  std::unordered_map<const Node*, std::size_t> leaf_on;
  const auto add = [&](const ConditionPtr& part) {
    all->depth = std::max(all->depth, part->depth + 1);
    if (part->array && !part->negated) {
      const auto [known, fresh] = leaf_on.emplace(part->array->node.get(), all->parts.size());
      if (!fresh) {
        ConditionPtr& leaf = all->parts[known->second];
        leaf = in_range(leaf->array, leaf->range & part->range);
        return;
      }
    }
    all->parts.push_back(part);
  };
  for (const ConditionPtr& part : parts) {
    const Condition* leaf = part.get();
    while (!leaf->array) leaf = leaf->parts.front().get();
    check_same_shape(all->shape, leaf->array, "query");
    if (part->array || part->negated || part->region)
      add(part);
    else
      std::ranges::for_each(part->parts, add);
  }
  if (all->depth > deepest_condition)
    fail("query: && and || are nested more than ", deepest_condition,
         " deep; cache the mask() of a part, and compare that with true");
  return all->parts.size() == 1 ? all->parts.front() : all;
}

ConditionPtr any_of(std::vector<ConditionPtr> parts) {
  for (ConditionPtr& part : parts) part = negation(part);
  return negation(all_of(parts));
}

std::string outline_of(const Condition& condition) {
  std::string outline = condition.negated ? "not (" : "(";
  if (const Handle& array = condition.array) {
    const Type type = array->node->type();
    outline += text(array->node->name(), " ", array->node->parameters());
    if (!condition.range.empty())
      outline += text(std::setprecision(20), " from ", value_of(type, condition.range.low), " to ",
                      value_of(type, condition.range.high));
  }
  for (const ConditionPtr& part : condition.parts) outline += outline_of(*part);
  return outline + ")";
}

}  // namespace slope::detail::query
