#include "frontend/memory.hpp"

#include <algorithm>

#include "codegen/ir/linear.hpp"

namespace slope::frontend {
namespace {

/// A choice among more cells than this costs more than the scalar path.
constexpr std::size_t most_choices = 128;

/// The places that an offset can name, as `first + step * index`.
struct Places {
  Places(ir::Expr offset, Index end) {
    ir::Linear sum(offset, ir::Linear::Ints::may_wrap);
    step = std::max<Index>(sum.common_factor(), 1);
    first = (sum.constant % step + step) % step;
    if (offset->range.least > static_cast<long double>(first))
      first += (static_cast<Index>(offset->range.least) - first + step - 1) / step * step;
    stop = static_cast<Index>(std::min(offset->range.most + 1, static_cast<long double>(end)));
    sum.constant -= first;
    index = sum.divided(step).expr();
  }

  ir::Expr is_at(Index place) const { return ir::equal(index, ir::index((place - first) / step)); }

  Index first, step, stop;
  ir::Expr index;
};

}  // namespace

Value Value::moved(ir::Expr bytes) const {
  if (kind == Kind::choice) return choose(choice->condition, choice->a.moved(bytes), choice->b.moved(bytes));
  if (kind != Kind::pointer) throw Unsupported{"it uses a pointer that was never set"};
  if (object == 0) return *this;  // null stays null, also as a pointer to a base class
  return {Kind::pointer, ir::add(expr, bytes), object};
}

Value choose(ir::Expr condition, const Value& a, const Value& b) {
  using Kind = Value::Kind;
  if (ir::is_constant(condition)) return condition->value != 0 ? a : b;
  if (a == b || b.kind == Kind::none) return a;
  if (a.kind == Kind::none) return b;
  if (a.kind == b.kind && a.object == b.object && a.expr != nullptr) {
    if (a.expr->type != b.expr->type) throw Unsupported{"it keeps values of two types in one place"};
    return {a.kind, ir::select(condition, a.expr, b.expr), a.object};
  }
  return {Kind::choice, nullptr, 0, nullptr, std::make_shared<Value::Choice>(Value::Choice{condition, a, b})};
}

Value read(const Object& object, ir::Expr offset, std::optional<ir::Type> number_type) {
  const auto at = [&](Index place) {
    const auto slot = object.find(place);
    return slot != object.end() ? slot->second : Value{};
  };
  const auto has_type = [&](const Value& value) {
    return value.kind == Value::Kind::number && value.expr->type == number_type;
  };
  if (ir::is_constant(offset)) {
    const Value value = at(offset->value);
    if (number_type && value.kind == Value::Kind::none) return Value::of(ir::number(*number_type, 0));
    if (number_type && !has_type(value)) throw Unsupported{"it reads a variable as another type"};
    return value;
  }

  const Places places(offset, object.empty() ? 0 : object.rbegin()->first + 1);
  std::vector<Value> values;
  for (Index place = places.first; place < places.stop; place += places.step) {
    if (number_type && at(place).kind == Value::Kind::choice)
      throw Unsupported{"it indexes numbers and pointers of one variable at run time"};
    values.push_back(!number_type || has_type(at(place)) ? at(place)
                                                         : Value::of(ir::number(*number_type, 0)));
  }
  if (number_type && values.size() > 4 &&
      std::ranges::all_of(values, [](const Value& value) { return ir::is_invariant(value.expr); })) {
    ir::Node table{ir::Op::table, ir::Type::pointer};
    for (const Value& value : values) table.args.push_back(value.expr);
    const Index size = ir::size_of(*number_type);
    return Value::of(ir::make({ir::Op::fetch,
                               *number_type,
                               {ir::make(table), ir::multiply(places.index, ir::index(size)),
                                ir::index(size * std::ssize(values))}}));
  }
  if (values.size() > most_choices)
    throw Unsupported{"it indexes a large local array by a value that is known only at run time"};
  Value result = values.empty() && number_type ? Value::of(ir::number(*number_type, 0)) : Value{};
  for (Index place = places.first; const Value& value : values)
    result = choose(places.is_at(std::exchange(place, place + places.step)), value, result);
  return result;
}

void write(Object& object, Index size, ir::Expr offset, const Value& value, Index value_size,
           ir::Expr condition) {
  if (ir::is_constant(offset)) {
    object[offset->value] = choose(condition, value, object[offset->value]);
    return;
  }
  const Places places(offset, size - value_size + 1);
  if (places.step % value_size != 0 || (places.stop - places.first) / places.step > Index{most_choices} ||
      offset->loops != 0)
    throw Unsupported{"it fills a local array at positions that are known only at run time"};
  for (Index place = places.first; place < places.stop; place += places.step)
    object[place] = choose(ir::both(condition, places.is_at(place)), value, object[place]);
}

Object& State::writable(int object) {
  std::shared_ptr<Object>& shared = objects.at(object);
  if (shared.use_count() > 1) shared = std::make_shared<Object>(*shared);
  return *shared;
}

std::optional<State> merge(std::optional<State> a, std::optional<State> b) {
  if (!a || !b) return a ? std::move(a) : std::move(b);
  const auto [rest_a, rest_b] = std::ranges::mismatch(a->path, b->path);
  const ir::Expr in_a = ir::all_of({rest_a, a->path.end()}), in_b = ir::all_of({rest_b, b->path.end()});
  // Where the two ways parted at one test, that test alone tells them apart.
  const bool forked = rest_a != a->path.end() && rest_b != b->path.end() && *rest_a == ir::opposite(*rest_b);
  const ir::Expr condition = forked ? *rest_a : rest_a != a->path.end() ? in_a : ir::opposite(in_b);
  for (const auto& [number, theirs] : b->objects) {
    const auto [ours, added] = a->objects.emplace(number, theirs);
    if (added || ours->second == theirs) continue;
    Object& merged = a->writable(number);
    for (const auto& [place, value] : *theirs) merged[place] = choose(condition, merged[place], value);
  }
  a->path.erase(rest_a, a->path.end());
  if (const ir::Expr either = ir::either(in_a, in_b); !ir::is_constant(either)) a->path.push_back(either);
  return a;
}

}  // namespace slope::frontend
