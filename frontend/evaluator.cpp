// The evaluator's variables, uniforms and constants.
#include "frontend/evaluator.hpp"

#include "frontend/naming.hpp"

namespace slope::frontend {

using namespace clang;
using Kind = Value::Kind;

ir::Expr Evaluator::number(const Value& value) {
  if (value.kind != Kind::number) throw Unsupported{"it uses a pointer as a number"};
  return value.expr;
}

ir::Type Evaluator::type_of(QualType type) const {
  if (const auto known = number_type(context_, type)) return *known;
  throw Unsupported{"it computes with the type '" + type.getUnqualifiedType().getAsString() + "'"};
}

void Evaluator::count_step() {
  if (++steps_ > most_steps)
    throw Unsupported{"following it takes more than " + std::to_string(most_steps) + " steps"};
  if (!state_) throw Unsupported{"it has an expression that never finishes"};
}

std::optional<Value> Evaluator::attempt(const std::function<Value()>& body) {
  const std::optional<State> state = state_;
  const Frame waiting{{}, {}, {}, {}, frame().returned, frame().broken, frame().continued};
  const std::size_t depth = frames_.size(), reads = accesses.size();
  const std::pair loops{rolled_depth_, loop_depth_};
  const int steps = steps_;
  try {
    return body();
  } catch (const Unsupported&) {
    state_ = state;
    frames_.resize(depth);
    std::tie(frame().returned, frame().broken, frame().continued) =
        std::tie(waiting.returned, waiting.broken, waiting.continued);
    std::tie(rolled_depth_, loop_depth_) = loops;
    accesses.resize(reads);
    // A caller that goes on gets part of its steps back. Without that one endless helper would spoil the
    // rest.
    if (outer_variable && depth == 1) steps_ = steps + (steps_ - steps) / 4;
    return std::nullopt;
  }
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

Value Evaluator::uniform(ir::Expr address, QualType type, const std::string& label) {
  externals_[++objects_made_] = {address, ir::index(size_of(type)), type, label};
  return Value::pointer(objects_made_);
}

Value Evaluator::load(const Value& address, QualType type) {
  count_step();
  if (address.kind == Kind::choice)
    return choose(address.choice->condition, load(address.choice->a, type), load(address.choice->b, type));
  if (address.kind != Kind::pointer || type.isVolatileQualified())
    throw Unsupported{"it reads through a pointer that cannot be followed"};
  const ir::Expr offset = address.expr;
  if (offset->op == ir::Op::select &&
      (ir::is_constant(offset->args[1]) || ir::is_constant(offset->args[2]))) {
    const auto at = [&](ir::Expr place) { return load({Kind::pointer, place, address.object}, type); };
    return choose(offset->args[0], at(offset->args[1]), at(offset->args[2]));
  }
  if (const auto external = externals_.find(address.object); external != externals_.end())
    return load_external(external->second, offset, type);
  const bool is_number =
      !type->isPointerType() && !type->isReferenceType() && !type->isNullPtrType() && !is_array_view(type);
  const auto variable = state_->objects.find(address.object);
  const auto constant = constants_.find(address.object);
  if (variable == state_->objects.end() && constant == constants_.end())
    throw Unsupported{"it reads through a pointer that cannot be followed"};
  return read(constant != constants_.end() ? constant->second : *variable->second, offset,
              is_number ? std::optional(type_of(type)) : std::nullopt);
}

Value Evaluator::load_external(const External& external, ir::Expr offset, QualType type) {
  const auto fetch = [&](ir::Type fetched, ir::Expr at, const std::string& label) {
    return ir::make({ir::Op::fetch, fetched, {external.address, at, external.size}, 0, 0, label});
  };
  Part part{0, external.type, ""};
  if (ir::is_constant(offset) && offset->value >= 0) {
    const Index size = size_of(external.type), element = offset->value / size;
    part = part_at(context_, external.type, offset->value % size);
    part.offset += element * size;
    part.label =
        external.label + (external.is_sequence ? "[" + std::to_string(element) + "]" : "") + part.label;
  }
  const auto* vector = instance_of(part.type, "std", "vector");
  const auto* sequence = vector != nullptr ? vector : instance_of(part.type, "std", "span");
  if (!type->isPointerType() && !type->isReferenceType())
    return Value::of(fetch(type_of(type), offset,
                           part.label + (sequence != nullptr && !part.label.empty() ? ".size()" : "")));

  // A read of their elements can be guarded, because these two know their sizes.
  const bool at_end = ir::is_constant(offset) && vector != nullptr && offset->value == part.offset + 8;
  if (sequence == nullptr || !ir::is_constant(offset) ||
      (vector != nullptr &&
       (offset->value > part.offset + 8 || sequence->getTemplateArgs()[0].getAsType()->isBooleanType())))
    throw Unsupported{"it follows a pointer in the uniform '" + external.label +
                      "', where only a std::vector or a std::span can be followed"};
  const QualType element = sequence->getTemplateArgs()[0].getAsType();
  const ir::Expr first = fetch(ir::Type::pointer, ir::index(offset->value - (at_end ? 8 : 0)),
                               part.label + ".data()"),
                 size = ir::index(size_of(element));
  ir::Expr count = nullptr;
  if (vector != nullptr) {
    const ir::Expr end = fetch(ir::Type::pointer, ir::index(part.offset + 8), part.label + ".end()");
    count = ir::binary(ir::Op::divide,
                       ir::make({ir::Op::distance, ir::Type::i64, {first, end}, 0, 0, part.label}), size);
  } else {
    count = ir::index(static_cast<Index>(sequence->getTemplateArgs()[1].getAsIntegral().getZExtValue()));
    for (const Part& leaf : leaves_of(context_, part.type))
      if (leaf.type->isIntegerType())
        count = fetch(ir::Type::i64, ir::index(part.offset + leaf.offset), part.label + ".size()");
  }
  const auto [known, added] = external_numbers_.emplace(first, objects_made_ + 1);
  if (added) externals_[++objects_made_] = {first, ir::multiply(count, size), element, part.label, true};
  return Value::pointer(known->second).moved(at_end ? ir::multiply(count, size) : ir::index(0));
}

void Evaluator::store(const Value& address, QualType type, const Value& value, ir::Expr condition) {
  count_step();
  if (address.kind == Kind::choice) {
    store(address.choice->a, type, value, ir::both(condition, address.choice->condition));
    return store(address.choice->b, type, value,
                 ir::both(condition, ir::opposite(address.choice->condition)));
  }
  if (address.kind != Kind::pointer || !state_->objects.contains(address.object))
    throw Unsupported{"it writes to a large uniform, or through a pointer that cannot be followed"};
  write(state_->writable(address.object), sizes_[address.object], address.expr, value, size_of(type),
        condition);
}

void Evaluator::copy(const Value& from, const Value& to, QualType type) {
  for (const Part& leaf : leaves_of(context_, type))
    store(to.moved(leaf.offset), leaf.type, load(from.moved(leaf.offset), leaf.type));
}

void Evaluator::zero(const Value& address, QualType type) {
  for (const Part& leaf : leaves_of(context_, type))
    store(address.moved(leaf.offset), leaf.type,
          leaf.type->isPointerType() ? Value::pointer(0) : Value::of(ir::number(type_of(leaf.type), 0)));
}

Value Evaluator::address_of(const ValueDecl& declaration) {
  if (const auto known = frame().variables.find(&declaration); known != frame().variables.end())
    return known->second;
  if (const auto* function = dyn_cast<FunctionDecl>(&declaration))
    return {Kind::function, nullptr, 0, function};
  if (const auto outer = outer_variable && frames_.size() == 1 ? outer_variable(declaration) : std::nullopt)
    return *outer;
  if (const auto* binding = dyn_cast<BindingDecl>(&declaration);
      binding != nullptr && binding->getBinding() != nullptr)
    return evaluate(binding->getBinding());
  const auto* variable = dyn_cast<VarDecl>(&declaration);
  if (variable == nullptr) throw Unsupported{"it uses '" + declaration.getNameAsString() + "'"};
  if (!globals_.contains(variable)) globals_.emplace(variable, constant_object(*variable));
  return globals_.at(variable);
}

Value Evaluator::constant_object(const VarDecl& variable) {
  const QualType type = variable.getType();
  const VarDecl* defined = nullptr;
  // A const object with a mutable member need not keep its first value.
  if (QualType(type).isConstantStorage(context_, true, true) && !isa<ParmVarDecl>(variable) &&
      variable.getAnyInitializer(defined) != nullptr && !defined->getInit()->isValueDependent()) {
    if (const APValue* value = defined->evaluateValue()) {
      Object object;
      fill_constant(object, 0, type, *value);
      constants_[++objects_made_] = std::move(object);
      return Value::pointer(objects_made_);
    }
  }
  const std::string name =
      type.isConstant(context_) && variable.hasGlobalStorage() ? global_name(variable) : "";
  if (name.empty())
    throw Unsupported{"generated code cannot reach the value of '" + variable.getNameAsString() + "'"};
  return uniform(ir::make({ir::Op::global, ir::Type::pointer, {}, 0, 0, name}), type,
                 variable.getNameAsString());
}

void Evaluator::fill_constant(Object& object, Index offset, QualType type, const APValue& value) {
  if (value.isInt()) {
    object[offset] = Value::of(
        ir::integer(type_of(type), static_cast<Index>(value.getInt().extOrTrunc(64).getZExtValue())));
  } else if (value.isFloat()) {
    const ir::Type own = type_of(type);
    object[offset] = Value::of(ir::real(own, value.getFloat().convertToDouble()));
  } else if (value.isArray() || value.isStruct()) {
    for (unsigned n = 0; const Part& part : parts_of(context_, type)) {
      const APValue& inner =
          value.isArray() ? (n < value.getArrayInitializedElts() ? value.getArrayInitializedElt(n)
                                                                 : value.getArrayFiller())
          : n < value.getStructNumBases() ? value.getStructBase(n)
                                          : value.getStructField(n - value.getStructNumBases());
      fill_constant(object, offset + part.offset, part.type, inner);
      ++n;
    }
  } else {
    throw Unsupported{"it uses a constant of the type '" + type.getAsString() + "'"};
  }
}

void Evaluator::note_axis(int input, std::optional<Index> axis) {
  if (!axis || *axis < -8 || *axis >= 8)
    throw Unsupported{"it asks for an axis that is known only at run time"};
  int& needed = udf_.inputs[input].axes_needed;
  needed = std::max(needed, static_cast<int>(*axis < 0 ? -*axis : *axis + 1));
}

}  // namespace slope::frontend
