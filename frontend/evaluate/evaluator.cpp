// The evaluator's variables, and the order in which they are read and written.
#include "frontend/evaluate/evaluator.hpp"

#include "codegen/ir/budget.hpp"

namespace slope::frontend {

using namespace clang;
using Kind = Value::Kind;

namespace {

/// A write at a position that is known only at run time costs a select for each place that it may name. In a
/// loop of the IR each of them is also carried through memory.
constexpr Index most_places = 128, most_places_in_loop = 32;

}  // namespace

ir::Expr Evaluator::number(const Value& value) {
  if (value.kind != Kind::number) throw Unsupported{"it uses a pointer as a number"};
  return value.expr;
}

ir::Type Evaluator::type_of(QualType type) const {
  if (const auto known = number_type(context_, type)) return *known;
  // It is kept as the member's offset.
  if (type->isMemberDataPointerType()) return ir::Type::i64;
  throw Unsupported{"it computes with the type '" + type.getUnqualifiedType().getAsString() + "'"};
}

void Evaluator::count_step() {
  ir::Budget::spend(2);
  if (!state_) throw DeadEnd{};
}

std::optional<Value> Evaluator::attempt(const std::function<Value()>& body) {
  ir::Budget::spend(std::ssize(found.accesses) + std::ssize(frame().returned) + std::ssize(frame().broken));
  const auto saved = std::tuple(state_, found, rolled_, watched_, frame().self, frame().returned,
                                frame().broken, frame().continued);
  const std::size_t depth = frames_.size();
  const auto restore = [&] {
    frames_.resize(depth);
    std::tie(state_, found, rolled_, watched_, frame().self, frame().returned, frame().broken,
             frame().continued) = saved;
    return std::nullopt;
  };
  try {
    // For a caller that goes on, one endless helper must not spoil the rest.
    const ir::Budget budget(outer_variable && depth == 1 ? ir::Budget::usual / 32 : ir::Budget::usual);
    return body();
  } catch (const Unsupported&) {
    return restore();
  } catch (const DeadEnd&) {
    return restore();
  } catch (const ir::OverBudget&) {
    if (!outer_variable || depth > 1) throw;
    return restore();
  }
}

void Evaluator::escape_if(ir::Expr condition) {
  if (ir::is_constant(condition, 0)) return;
  if (outer_variable) throw Unsupported{};
  std::vector<ir::Expr> facts = state_->path;
  if (!ir::is_constant(condition)) facts.push_back(condition);
  // What the uniforms decide in the end is tested once, as if every cell got here.
  const auto varies_in_loop = [](ir::Expr fact) { return fact->varying && fact->loops != 0; };
  if (!facts.empty() && !facts.back()->varying && std::ranges::none_of(facts, varies_in_loop))
    std::erase_if(facts, [](ir::Expr fact) { return fact->varying; });
  found.escapes.push_back(ir::all_of(facts));
}

void Evaluator::never_return() {
  if (!outer_variable) escape_if(ir::boolean(true));
  state_.reset();
  throw DeadEnd{};
}

void Evaluator::touch(const Value& address, QualType type, bool writes) {
  if (std::abs(address.object) > watched_) return;
  const bool known = ir::is_constant(address.expr);
  touches_.push_back({address.object, address.expr->value, known ? size_of(type) : 0, writes});
}

void Evaluator::in_any_order(std::size_t count, llvm::function_ref<void(std::size_t)> operand) {
  if (count < 2) return count == 1 ? operand(0) : void();
  const int outer = std::exchange(watched_, objects_made_);
  if (outer == 0) touches_.clear();
  const auto clash = [&](const Touch& a, const Touch& b) {
    return a.object == b.object && std::abs(a.object) <= watched_ && (a.writes || b.writes) &&
           (a.size == 0 || b.size == 0 || (a.offset < b.offset + b.size && b.offset < a.offset + a.size));
  };
  const std::size_t first = touches_.size();
  for (std::size_t n = 0; n < count; ++n) {
    const std::size_t own = touches_.size();
    try {
      operand(n);
    } catch (const DeadEnd&) {
      watched_ = outer;
      throw;
    }
    ir::Budget::spend(static_cast<Index>((touches_.size() - own) * (own - first) / 64));
    for (std::size_t later = own; later < touches_.size(); ++later)
      for (std::size_t earlier = first; earlier < own; ++earlier)
        if (clash(touches_[earlier], touches_[later]))
          throw Unsupported{
              "one operand changes a variable that another uses, and compilers differ in which comes first"};
  }
  watched_ = outer;
  touches_.erase(std::remove_if(touches_.begin() + static_cast<Index>(first), touches_.end(),
                                [&](const Touch& one) { return std::abs(one.object) > outer; }),
                 touches_.end());
}

Value Evaluator::allocate(QualType type) {
  count_step();
  sizes_[++objects_made_] = size_of(type);
  state_->objects[objects_made_] = std::make_shared<Object>();
  return Value::pointer(objects_made_);
}

Value Evaluator::variable_holding(const Value& value, QualType type) {
  Value address = allocate(type);
  store(address, type, value);
  return address;
}

Value Evaluator::load(const Value& address, QualType type) {
  count_step();
  // A null or dangling pointer among others is one that no cell follows.
  const auto from = [&](const Value& target) {
    return target.kind == Kind::pointer && target.object == 0 ? Value{} : load(target, type);
  };
  if (address.kind == Kind::choice)
    return choose(address.choice->condition, from(address.choice->a), from(address.choice->b));
  if (address.kind != Kind::pointer || type.isVolatileQualified())
    throw Unsupported{"it reads through a pointer that cannot be followed"};
  const ir::Expr offset = address.expr;
  if (offset->op == ir::Op::select &&
      (ir::is_constant(offset->args[1]) || ir::is_constant(offset->args[2]))) {
    const Nesting nesting(*this);
    const auto at = [&](ir::Expr place) { return load({Kind::pointer, place, address.object}, type); };
    return choose(offset->args[0], at(offset->args[1]), at(offset->args[2]));
  }
  if (const auto external = externals_.find(address.object); external != externals_.end()) {
    if (external->second.input < 0) return load_external(external->second, offset, type);
    touch(address, type, false);
    return Value::of(load_line(external->second, row_of(external->second, offset, type)));
  }
  const auto number = is_address(type) ? std::nullopt : std::optional(type_of(type));
  if (const auto constant = constants_.find(address.object); constant != constants_.end())
    return read(constant->second, offset, number);
  const auto variable = state_->objects.find(address.object);
  if (variable == state_->objects.end())
    throw Unsupported{"it reads through a pointer that cannot be followed"};
  touch(address, type, false);
  return read(*variable->second, offset, number);
}

void Evaluator::store(const Value& address, QualType type, const Value& value, ir::Expr condition) {
  count_step();
  if (address.kind == Kind::choice) {
    for (const auto& [target, when] :
         {std::pair{&address.choice->a, address.choice->condition},
          std::pair{&address.choice->b, ir::opposite(address.choice->condition)}})
      if (*target != Value::pointer(0)) store(*target, type, value, ir::both(condition, when));
    return;
  }
  if (const auto line = externals_.find(address.object);
      address.kind == Kind::pointer && line != externals_.end() && line->second.input >= 0) {
    touch(address, type, true);
    return store_line(line->second, row_of(line->second, address.expr, type), number(value), condition);
  }
  if (address.kind != Kind::pointer || !state_->objects.contains(address.object))
    throw Unsupported{"it writes to a large uniform, or through a pointer that cannot be followed"};
  touch(address, type, true);
  // Unrolling would make a constant of a position that depends on nothing but the turn.
  const ir::Expr offset = address.expr;
  const Index places = offset->loops == 0                        ? most_places
                       : (offset->loops & rolled_.optional) == 0 ? most_places_in_loop
                       : offset->varying                         ? most_places_in_loop / 2
                                                                 : 0;
  write(state_->writable(address.object), sizes_[address.object], offset, value, condition, places);
}

void Evaluator::copy(const Value& from, const Value& to, QualType type) {
  const std::vector<Part> leaves = leaves_of(context_, type);
  std::vector<Value> values;
  values.reserve(leaves.size());
  for (const Part& leaf : leaves) values.push_back(load(from.moved(leaf.offset), leaf.type));
  for (std::size_t n = 0; n < leaves.size(); ++n)
    store(to.moved(leaves[n].offset), leaves[n].type, values[n]);
}

void Evaluator::zero(const Value& address, QualType type) {
  for (const Part& leaf : leaves_of(context_, type))
    store(address.moved(leaf.offset), leaf.type,
          is_address(leaf.type)
              ? Value::pointer(0)
              : Value::of(ir::number(type_of(leaf.type), leaf.type->isMemberPointerType() ? -1 : 0)));
}

}  // namespace slope::frontend
