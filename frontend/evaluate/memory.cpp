#include "frontend/evaluate/memory.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <ranges>
#include <unordered_map>
#include <utility>

#include "codegen/ir/budget.hpp"
#include "codegen/ir/linear.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::frontend {
namespace {

using ir::Op;
using ir::Type;
using Kind = Value::Kind;

static_assert(std::endian::native == std::endian::little);

/// A choice among more cells than this costs more than the scalar path.
constexpr std::size_t most_choices = 128;

/// A number is `rest` and some multiple of `step`.
struct Congruence {
  Index step = 1, rest = 0;
};

/// Looks into selects, as of a pointer that only some cells advance.
Congruence congruence_of(ir::Expr offset) {
  std::unordered_map<ir::Expr, Congruence> known;
  for (const ir::Expr e : ir::nodes_of({&offset, 1})) {
    Congruence& own = known[e];
    if (e->type != Type::i64 || e->range.least < INT32_MIN || e->range.most > INT32_MAX) continue;
    if (ir::is_constant(e)) own = {0, e->value};
    if (e->op != Op::select && e->op != Op::add && e->op != Op::subtract && e->op != Op::multiply) continue;
    const Congruence a = known.at(e->args[e->args.size() - 2]), b = known.at(e->args.back());
    const Index common = std::gcd(a.step, b.step);
    if (e->op == Op::select) own = {std::gcd(common, a.rest - b.rest), a.rest};
    if (e->op == Op::add) own = {common, a.rest + b.rest};
    if (e->op == Op::subtract) own = {common, a.rest - b.rest};
    if (e->op == Op::multiply && (a.step == 0 || b.step == 0))
      own = {std::abs(a.step * b.rest + b.step * a.rest), a.rest * b.rest};
    if (own.step > INT32_MAX) own = {};
    if (own.step != 0) own.rest %= own.step;
  }
  ir::Budget::spend(std::ssize(known) / 16);
  return known.at(offset);
}

/// The places that an offset can name, as `first + step * index`.
struct Places {
  Places(ir::Expr offset, Index end) {
    ir::Linear sum(offset);
    // With a factor this large the sum may wrap, and then says nothing about the place.
    if (sum.common_factor() > end + 64) sum = ir::Linear::alone(offset);
    const Congruence plain{std::max<Index>(sum.common_factor(), 1), sum.constant};
    const Congruence finer = plain.step == 1 ? congruence_of(offset) : plain;
    step = std::max<Index>(finer.step, 1);
    first = (finer.rest % step + step) % step;
    const auto least = static_cast<Index>(std::min(offset->range.least, static_cast<long double>(end)));
    if (least > first) first += (least - first + step - 1) / step * step;
    stop = static_cast<Index>(std::min(offset->range.most + 1, static_cast<long double>(end)));
    sum.add(ir::Linear(ir::index(first)), -1);
    unit = step / plain.step;
    distance = sum.divided(plain.step).expr();
  }

  ir::Expr is_at(Index place) const { return ir::equal(distance, ir::index((place - first) / step * unit)); }
  ir::Expr index() const { return unit == 1 ? distance : ir::binary(Op::divide, distance, ir::index(unit)); }

  Index first, step, stop;
  /// `distance` is `unit` times the index.
  Index unit;
  ir::Expr distance;
};

Index size_of(const Value& value) { return value.kind == Kind::number ? ir::size_of(value.expr->type) : 8; }

Type unsigned_type(Index size) {
  return size == 1 ? Type::u8 : size == 2 ? Type::u16 : size == 4 ? Type::u32 : Type::u64;
}

/// The scalars that lie in those bytes, wholly or in part.
auto overlapping(const Object& object, Index place, Index size) {
  auto first = object.lower_bound(place);
  if (first != object.begin() && std::prev(first)->first + size_of(std::prev(first)->second) > place) --first;
  return std::ranges::subrange(first, object.lower_bound(place + size));
}

bool holds_only(const Object& object, Index place, Index size, bool numbers) {
  return std::ranges::all_of(overlapping(object, place, size),
                             [&](auto& slot) { return (slot.second.kind == Kind::number) == numbers; });
}

/// The number at a place, put together from whatever lies there. Nothing where nothing was ever written.
Value number_at(const Object& object, Index place, Type type) {
  const Index size = ir::size_of(type);
  ir::Expr bits = nullptr;
  for (const auto& [start, part] : overlapping(object, place, size)) {
    if (start == place && part.kind == Kind::number && part.expr->type == type) return part;
    if (part.kind != Kind::number || part.partition) throw Unsupported{"it reads a variable as another type"};
    if (start == place && size_of(part) == size) return Value::of(reinterpreted(part.expr, type));
    const Type wide = unsigned_type(std::max<Index>({size, size_of(part), 4}));
    const ir::Expr own = ir::cast(wide, reinterpreted(part.expr, unsigned_type(size_of(part))));
    const ir::Expr piece = ir::cast(unsigned_type(std::max<Index>(size, 4)),
                                    ir::binary(start < place ? Op::shift_right : Op::shift_left, own,
                                               ir::integer(wide, 8 * std::abs(start - place))));
    bits = bits == nullptr ? piece : ir::binary(Op::bit_or, bits, piece);
  }
  return bits == nullptr ? Value{} : Value::of(reinterpreted(ir::cast(unsigned_type(size), bits), type));
}

Value pointer_at(const Object& object, Index place) {
  const auto slot = object.find(place);
  return slot != object.end() && slot->second.kind != Kind::number ? slot->second : Value{};
}

/// What lies where `value` is about to be written, in the same form.
Value same_form_at(const Object& object, Index place, const Value& value) {
  if (value.kind == Kind::number) return number_at(object, place, value.expr->type);
  if (!holds_only(object, place, 8, false)) throw Unsupported{"it keeps values of two types in one place"};
  return pointer_at(object, place);
}

/// What is left of a number that is overwritten in part stays as single bytes.
void put(Object& object, Index place, const Value& value) {
  const Index end = place + size_of(value);
  const auto old = overlapping(object, place, size_of(value));
  Object fresh{{place, value}};
  for (const auto& [start, part] : old)
    for (Index byte = start; part.kind == Kind::number && byte < start + size_of(part); ++byte)
      if (byte < place || byte >= end) fresh[byte] = number_at(object, byte, Type::u8);
  object.erase(old.begin(), old.end());
  object.merge(fresh);
}

Value readable(Value value, ir::Expr offset, std::optional<Type> number_type) {
  if (value.partition && !value.partition->is_settled(offset))
    value.expr = ir::make({Op::unsettled, value.expr->type, {value.expr}});
  value.partition = nullptr;
  return number_type && value.kind == Kind::none ? Value::of(ir::number(*number_type, 0)) : value;
}

}  // namespace

ir::Expr reinterpreted(ir::Expr number, Type type) {
  const bool floating = ir::is_floating(number->type) || ir::is_floating(type);
  return floating ? ir::make({Op::bit_cast, type, {number}}) : ir::cast(type, number);
}

Value read(const Object& object, ir::Expr offset, std::optional<Type> number_type) {
  const auto at = [&](Index place) {
    return readable(number_type ? number_at(object, place, *number_type) : pointer_at(object, place), offset,
                    number_type);
  };
  if (ir::is_constant(offset)) return at(std::clamp<Index>(offset->value, -16, INT32_MAX));

  const Places places(offset, object.empty() ? 0 : object.rbegin()->first + size_of(object.rbegin()->second));
  std::vector<Value> values;
  for (Index place = places.first; place < places.stop; place += places.step) {
    ir::Budget::spend();
    // Only bytes may be read from a pointer, so the offset never names such a place.
    const bool is_other = number_type && ir::size_of(*number_type) > 1 &&
                          !holds_only(object, place, ir::size_of(*number_type), true);
    values.push_back(is_other ? Value::of(ir::number(*number_type, 0)) : at(place));
  }
  if (number_type && values.size() > 4 &&
      std::ranges::all_of(values, [](const Value& value) { return ir::is_invariant(value.expr); })) {
    ir::Node table{Op::table, Type::pointer};
    for (const Value& value : values) table.args.push_back(value.expr);
    const Index size = ir::size_of(*number_type);
    return Value::of(ir::make({Op::fetch,
                               *number_type,
                               {ir::make(table), ir::multiply(places.index(), ir::index(size)),
                                ir::index(size * std::ssize(values))}}));
  }
  if (values.size() > most_choices)
    throw Unsupported{"it indexes a large local array by a value that is known only at run time"};
  Value result = values.empty() ? readable({}, offset, number_type) : Value{};
  for (Index place = places.first; const Value& value : values)
    result = choose(places.is_at(std::exchange(place, place + places.step)), value, result);
  return result;
}

void write(Object& object, Index size, ir::Expr offset, const Value& value, ir::Expr condition,
           Index most_places) {
  if (value.kind == Kind::none) return;
  const auto write_at = [&](Index place, ir::Expr where) {
    if (ir::is_constant(where, 0)) return;
    put(object, place,
        ir::is_constant(where) ? value : choose(where, value, same_form_at(object, place, value)));
  };
  // A write outside the variable is undefined, and so lies on a way that no cell takes.
  if (ir::is_constant(offset))
    return offset->value >= 0 && offset->value < size ? write_at(offset->value, condition) : void();
  const Places places(offset, size - size_of(value) + 1);
  if (places.step % size_of(value) != 0 ||
      (places.stop - places.first + places.step - 1) / places.step > most_places)
    throw Unsupported{"it fills a large local array at positions that are known only at run time"};
  for (Index place = places.first; place < places.stop; place += places.step)
    write_at(place, ir::both(condition, places.is_at(place)));
}

Object& State::writable(int object) {
  std::shared_ptr<Object>& shared = objects.at(object);
  if (shared.use_count() == 1) return *shared;
  ir::Budget::spend(std::ssize(*shared));
  return *(shared = std::make_shared<Object>(*shared));
}

std::optional<State> merge(std::optional<State> a, std::optional<State> b) {
  if (!a || !b) return a ? std::move(a) : std::move(b);
  ir::Budget::spend(std::ssize(b->objects));
  const auto [rest_a, rest_b] = std::ranges::mismatch(a->path, b->path);
  const ir::Expr in_a = ir::all_of({rest_a, a->path.end()}), in_b = ir::all_of({rest_b, b->path.end()});
  // Where the two ways parted at one test, that test alone tells them apart.
  const bool forked = rest_a != a->path.end() && rest_b != b->path.end() && *rest_a == ir::opposite(*rest_b);
  const ir::Expr condition = forked ? *rest_a : rest_a != a->path.end() ? in_a : ir::opposite(in_b);
  for (const auto& [number, theirs] : b->objects) {
    const auto [ours, added] = a->objects.emplace(number, theirs);
    if (added || ours->second == theirs) continue;
    Object& merged = a->writable(number);
    ir::Budget::spend(std::ssize(*theirs));
    for (const auto& [place, value] : *theirs) {
      const Value own = same_form_at(merged, place, value);
      if (own != value) put(merged, place, choose(condition, own, value));
    }
  }
  a->path.erase(rest_a, a->path.end());
  if (const ir::Expr either = ir::either(in_a, in_b); !ir::is_constant(either)) a->path.push_back(either);
  return a;
}

}  // namespace slope::frontend
