// What the evaluator reads and never writes: uniforms, and the program's constants.
#include <llvm/Support/SaveAndRestore.h>

#include "codegen/ir/linear.hpp"
#include "frontend/evaluate/evaluator.hpp"
#include "frontend/evaluate/naming.hpp"

namespace slope::frontend {

using namespace clang;
using Kind = Value::Kind;

Value Evaluator::uniform(ir::Expr address, QualType type, const std::string& label) {
  externals_[++objects_made_] = {address, ir::index(size_of(type)), type, label};
  return Value::pointer(objects_made_);
}

Value Evaluator::load_external(const External& external, ir::Expr offset, QualType type) {
  const auto fetch = [&](ir::Type fetched, Index further, const std::string& label) {
    return ir::make({ir::Op::fetch,
                     fetched,
                     {external.address, ir::add(offset, ir::index(further)), external.size},
                     0,
                     0,
                     label});
  };
  // Which part it is can be told where only the number of the element is open.
  const Index size = size_of(external.type);
  const ir::Linear sum(offset);
  const Index within = (sum.constant % size + size) % size;
  Part part{0, external.type, ""};
  const bool is_known = !offset->varying && sum.common_factor() % size == 0;
  if (is_known) part = part_at(context_, external.type, within);
  const std::string element = external.is_sequence ? "[" + std::to_string(sum.constant / size) + "]" : "";
  std::string label = ir::is_constant(offset) ? external.label + element + part.label : "";
  if (label.starts_with('.')) label.erase(0, 1);
  const auto sequence = sequence_in(context_, is_known ? part.type : context_.VoidTy);
  if (!is_address(type))
    return Value::of(fetch(type_of(type), 0, label + (sequence && !label.empty() ? ".size()" : "")));

  // A read of their elements can be guarded, because these know their sizes.
  const Index field = within - part.offset;
  if (!sequence || (field != sequence->begin && field != sequence->end))
    throw Unsupported{
        "it follows a pointer in a uniform, where only a std::vector or a std::span can be followed"};
  const ir::Expr first = fetch(ir::Type::pointer, sequence->begin - field, label + ".data()"),
                 stride = ir::index(size_of(sequence->element));
  ir::Expr count = ir::index(sequence->fixed_size);
  if (sequence->size) count = fetch(ir::Type::i64, *sequence->size - field, label + ".size()");
  if (sequence->end) {
    const ir::Expr end = fetch(ir::Type::pointer, *sequence->end - field, label + ".end()");
    count = ir::binary(ir::Op::divide, ir::make({ir::Op::distance, ir::Type::i64, {first, end}, 0, 0, label}),
                       stride);
  }
  const ir::Expr bytes = ir::multiply(count, stride);
  const auto [known, added] = external_numbers_.emplace(first, objects_made_ + 1);
  if (added) externals_[++objects_made_] = {first, bytes, sequence->element, label, true};
  return Value::pointer(known->second).moved(field == sequence->end ? bytes : ir::index(0));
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
  const void* const key = declaration.getCanonicalDecl();
  if (globals_.contains(key)) return globals_.at(key);
  if (const auto* variable = dyn_cast<VarDecl>(&declaration))
    return globals_[key] = constant_object(*variable);
  const auto* argument = dyn_cast<TemplateParamObjectDecl>(&declaration);
  if (argument == nullptr) throw Unsupported{"it uses '" + declaration.getNameAsString() + "'"};
  Object object;
  fill_constant(object, 0, argument->getType(), argument->getValue());
  return globals_[key] = new_constant(std::move(object));
}

Value Evaluator::new_constant(Object object) {
  constants_[++objects_made_] = std::move(object);
  return Value::pointer(objects_made_);
}

Value Evaluator::constant_object(const VarDecl& variable) {
  const Nesting nesting(*this);
  const QualType type = variable.getType();
  const VarDecl* defined = nullptr;
  // A const object with a mutable member need not keep its first value.
  const bool is_fixed = (type->isReferenceType() || QualType(type).isConstantStorage(context_, true, true)) &&
                        !isa<ParmVarDecl>(variable) && !variable.isWeak() &&
                        variable.getAnyInitializer(defined) != nullptr &&
                        !defined->getInit()->isValueDependent();
  if (const APValue* value = is_fixed ? defined->evaluateValue() : nullptr) {
    Object object;
    fill_constant(object, 0, type, *value);
    return type->isReferenceType() ? object.at(0) : new_constant(std::move(object));
  }
  // Such an object holds nothing that could be read, as a lambda without captures or std::ignore.
  if (const CXXRecordDecl* record = type->getAsCXXRecordDecl();
      record != nullptr && record->hasDefinition() && record->isEmpty())
    return new_constant({});
  const bool is_shared = variable.hasGlobalStorage() && variable.getTLSKind() == VarDecl::TLS_None;
  if (is_fixed && is_shared && variable.isStaticLocal() && !type->isReferenceType())
    return static_local(*defined);
  const std::string name = type.isConstant(context_) && is_shared ? global_name(variable) : "";
  if (name.empty())
    throw Unsupported{"generated code cannot reach the value of '" + variable.getNameAsString() + "'"};
  return uniform(ir::make({ir::Op::global, ir::Type::pointer, {}, 0, 0, name}), type,
                 variable.getNameAsString());
}

/// Its initialiser runs with no variable in reach, so it gives the same whichever cell comes first.
Value Evaluator::static_local(const VarDecl& variable) {
  const llvm::SaveAndRestore state(state_, std::optional(State{}));
  const llvm::SaveAndRestore rolled(rolled_, Rolled{});
  const std::size_t escapes = found.escapes.size();
  frames_.emplace_back();
  const Value address = allocate(variable.getType());
  const bool made = attempt([&] {
                      return initialise(address, variable.getType(), variable.getInit()), address;
                    }).has_value();
  frames_.pop_back();
  if (!made || found.escapes.size() != escapes ||
      std::ranges::any_of(leaves_of(context_, variable.getType()), is_address, &Part::type))
    throw Unsupported{"generated code cannot reach the value of '" + variable.getNameAsString() + "'"};
  return new_constant(*state_->objects.at(address.object));
}

Value Evaluator::string_literal(const StringLiteral& literal) {
  if (globals_.contains(&literal)) return globals_.at(&literal);
  Object letters;
  for (unsigned n = 0; const Part& part : parts_of(context_, literal.getType()))
    letters[part.offset] =
        Value::of(ir::integer(type_of(part.type), n < literal.getLength() ? literal.getCodeUnit(n++) : 0));
  return globals_[&literal] = new_constant(std::move(letters));
}

Value Evaluator::constant_address(const APValue& value) {
  if (value.isNullPointer()) return Value::pointer(0);
  const Index offset = value.getLValueOffset().getQuantity();
  if (const auto* declaration = value.getLValueBase().dyn_cast<const ValueDecl*>()) {
    const auto* variable = dyn_cast<VarDecl>(declaration);
    if (variable == nullptr || variable->hasGlobalStorage())
      return offset == 0 ? address_of(*declaration) : address_of(*declaration).moved(offset);
  }
  if (const auto* literal = dyn_cast_or_null<StringLiteral>(value.getLValueBase().dyn_cast<const Expr*>()))
    return string_literal(*literal).moved(offset);
  throw Unsupported{"it uses a constant pointer that cannot be followed"};
}

void Evaluator::fill_constant(Object& object, Index offset, QualType type, const APValue& value) {
  count_step();
  if (value.isInt()) {
    object[offset] = Value::of(
        ir::integer(type_of(type), static_cast<Index>(value.getInt().extOrTrunc(64).getZExtValue())));
  } else if (value.isFloat()) {
    const ir::Type own = type_of(type);
    object[offset] = Value::of(ir::real(own, value.getFloat().convertToDouble()));
  } else if (value.isLValue()) {
    object[offset] = constant_address(value);
  } else if (value.isMemberPointer() && isa_and_nonnull<FieldDecl>(value.getMemberPointerDecl()) &&
             value.getMemberPointerPath().empty()) {
    object[offset] =
        Value::of(ir::index(offset_of(context_, *cast<FieldDecl>(value.getMemberPointerDecl()))));
  } else if (value.isComplexFloat()) {
    for (const Part& part : parts_of(context_, type))
      fill_constant(object, offset + part.offset, part.type,
                    APValue(part.offset == 0 ? value.getComplexFloatReal() : value.getComplexFloatImag()));
  } else if (value.isUnion()) {
    if (const FieldDecl* member = value.getUnionField())
      fill_constant(object, offset + offset_of(context_, *member), member->getType(), value.getUnionValue());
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

Value Evaluator::evaluate_constant(const Expr& e, const Value* place) {
  Expr::EvalResult result;
  if (!e.isPRValue() || !e.EvaluateAsRValue(result, context_, isa<ConstantExpr>(e)) || result.HasSideEffects)
    throw Unsupported{std::string("it has an expression of the kind ") + e.getStmtClassName()};
  Object object;
  fill_constant(object, 0, e.getType(), result.Val);
  if (place == nullptr) return object[0];
  copy(new_constant(std::move(object)), *place, e.getType());
  return *place;
}

}  // namespace slope::frontend
