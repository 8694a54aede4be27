#include "frontend/evaluate/value.hpp"

#include <algorithm>

#include "codegen/ir/budget.hpp"
#include "codegen/ir/linear.hpp"

namespace slope::frontend {
namespace {

using Kind = Value::Kind;

/// A tree keeps the shape in which `min` and `max` are recognised, but may double with each choice. One with
/// more values than this becomes a list, which names each target once.
constexpr int largest_tree = 16, most_targets = 128;

int count_of(const Value& value) { return value.kind == Kind::choice ? value.choice->count : 1; }

bool has_same_target(const Value& a, const Value& b) {
  return a.kind == b.kind && a.kind != Kind::choice && a.object == b.object && a.function == b.function;
}

Value joined(ir::Expr condition, const Value& a, const Value& b) {
  if (has_same_target(a, b))
    return a.expr == nullptr ? a : Value{a.kind, ir::select(condition, a.expr, b.expr), a.object};
  return {Kind::choice, nullptr, 0, nullptr,
          std::make_shared<Value::Choice>(Value::Choice{condition, a, b, count_of(a) + count_of(b)})};
}

using Targets = std::vector<std::pair<ir::Expr, Value>>;

void list_targets(const Value& value, ir::Expr when, Targets& targets) {
  ir::Budget::spend(std::ssize(targets));
  if (value.kind == Kind::choice) {
    list_targets(value.choice->a, ir::both(when, value.choice->condition), targets);
    return list_targets(value.choice->b, ir::both(when, ir::opposite(value.choice->condition)), targets);
  }
  const auto known =
      std::ranges::find_if(targets, [&](auto& target) { return has_same_target(target.second, value); });
  if (known == targets.end())
    targets.emplace_back(when, value);
  else
    *known = {ir::either(known->first, when), joined(when, value, known->second)};
}

Value as_list(const Value& tree) {
  Targets targets;
  list_targets(tree, ir::boolean(true), targets);
  if (std::ssize(targets) == tree.choice->count && tree.choice->count <= most_targets) return tree;
  if (std::ssize(targets) > most_targets)
    throw Unsupported{"one of its pointers may point at too many variables"};
  Value list = targets.back().second;
  for (targets.pop_back(); !targets.empty(); targets.pop_back())
    list = joined(targets.back().first, targets.back().second, list);
  return list;
}

}  // namespace

bool is_same_offset(ir::Expr a, ir::Expr b) { return a == b || ir::Linear(a) == ir::Linear(b); }

bool Partition::is_settled(ir::Expr offset) const {
  return std::ranges::any_of(settled, [&](ir::Expr place) {
    const ir::Linear distance(ir::subtract(offset, place));
    return distance.terms.empty() && distance.constant >= 0 && distance.constant < element_size;
  });
}

Value Value::moved(ir::Expr bytes) const {
  if (kind == Kind::choice) return choose(choice->condition, choice->a.moved(bytes), choice->b.moved(bytes));
  if (kind != Kind::pointer) throw Unsupported{"it uses a pointer that was never set"};
  if (object == 0) return *this;  // null stays null, also as a pointer to a base class
  return {Kind::pointer, ir::add(expr, bytes), object};
}

Value choose(ir::Expr condition, const Value& a, const Value& b) {
  if (ir::is_constant(condition)) return condition->value != 0 ? a : b;
  if (a == b || b.kind == Kind::none) return a;
  if (a.kind == Kind::none) return b;
  if ((a.kind == Kind::number || b.kind == Kind::number) &&
      (a.kind != b.kind || a.expr->type != b.expr->type))
    throw Unsupported{"it keeps values of two types in one place"};
  Value value = joined(condition, a, b);
  if (count_of(value) > largest_tree) value = as_list(value);
  value.partition = !a.partition || a.partition == b.partition ? b.partition
                    : !b.partition                             ? a.partition
                                                               : std::make_shared<Partition>();
  return value;
}

}  // namespace slope::frontend
