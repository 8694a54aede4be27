// The evaluator's calls: functions, constructors and lambdas are inlined, and Stencil and Lookup become IR.
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluate/attributes.hpp"
#include "frontend/evaluate/evaluator.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;
using ir::Op;
using Kind = Value::Kind;

namespace {

/// A call that is given an address may write there, which cannot be left out of the picture.
bool may_write(const ParmVarDecl* parameter) {
  const QualType type = parameter->getType();
  const QualType value = type.getNonReferenceType();
  return !(value->isArithmeticType() || value->isEnumeralType() || is_array_view(value)) ||
         (type->isReferenceType() && !value.isConstQualified());
}

}  // namespace

Value Evaluator::evaluate_call(const CallExpr& e, const Value* place) {
  const FunctionDecl* callee = e.getDirectCallee();
  if (callee == nullptr && !isa<CXXMemberCallExpr>(e)) callee = evaluate(e.getCallee()).function;
  if (callee == nullptr) throw Unsupported{"it calls a function through a pointer"};
  if (auto result = call_builtin(e, *callee)) return *result;
  if (callee->isNoReturn()) never_return();

  const auto* method = dyn_cast<CXXMethodDecl>(callee);
  const auto [object, args] = object_and_arguments(e);
  // As in `object().static_member()`.
  if (const auto* member = dyn_cast<MemberExpr>(e.getCallee()->IgnoreParenImpCasts());
      member != nullptr && object == nullptr)
    evaluate(member->getBase());
  if (auto result = call_sort(*callee, args, place)) return *result;
  if (auto result = call_vector_function(e, *callee)) return *result;
  if (method != nullptr && method->isInstance()) {
    const QualType owner = method->getFunctionObjectParameterType();
    const bool assigns = method->isTrivial() && method->getOverloadedOperator() == OO_Equal;
    if (method->isVirtual()) throw Unsupported{"it calls a virtual function"};
    if (method->isExplicitObjectMemberFunction())
      throw Unsupported{"it calls a member with an explicit object"};
    if (isa<CXXDestructorDecl>(method) && method->isTrivial()) return evaluate(object), Value{};
    if (assigns || is_array_view(owner)) {
      std::vector<Value> values(args.size() + 1);
      in_any_order(values.size(), [&, object = object, args = args](std::size_t n) {
        values[n] = evaluate(n == 0 ? object : args[n - 1]);
        // A compiler may read the source before it works out the target.
        if (assigns && n == 1 && values[n].kind == Kind::pointer) touch(values[n], owner, false);
      });
      if (assigns) return copy(values[1], values[0], owner), values[0];
      std::vector<ir::Expr> numbers;
      for (const Value& value : std::span(values).subspan(1))
        numbers.push_back(ir::cast(ir::Type::i64, number(value)));
      return call_array_view(e, *method, load(values[0], owner), numbers);
    }
  }

  const auto followed = [&, object = object, args = args] {
    return call(*callee, e, {}, object, args, place);
  };
  if (!outer_variable || !number_type(context_, e.getType()) || !e.isPRValue() || method != nullptr ||
      std::ranges::any_of(callee->parameters(), may_write) || std::ranges::any_of(args, [&](const Expr* arg) {
        return frames_.size() > 1 && arg->HasSideEffects(context_);
      }))
    return followed();
  return attempt(followed).value_or(Value::of(ir::opaque(type_of(e.getType()))));
}

const FunctionDecl& Evaluator::definition_of(const FunctionDecl& callee) {
  const FunctionDecl* definition = nullptr;
  // What a lambda without captures converts to has an empty body, and stands for its call operator.
  if (const auto* method = dyn_cast<CXXMethodDecl>(&callee);
      method != nullptr && method->isLambdaStaticInvoker()) {
    if (method->getParent()->isGenericLambda())
      throw Unsupported{"it calls a generic lambda through a pointer"};
    return definition_of(*method->getParent()->getLambdaCallOperator());
  }
  if (!callee.hasBody(definition) || definition->getBody() == nullptr || callee.isVariadic())
    throw Unsupported{"it calls '" + callee.getNameAsString() + "', whose body is not in sight"};
  check_attributes(*definition);
  return *definition;
}

Value Evaluator::call(const FunctionDecl& callee, const Expr& written, Value self, const Expr* object,
                      ArrayRef<const Expr*> args, const Value* place) {
  const FunctionDecl& definition = definition_of(callee);
  if (args.size() != definition.getNumParams())
    throw Unsupported{"it calls '" + callee.getNameAsString() + "' in an unusual way"};
  std::vector<Value> addresses(args.size());
  const auto pass = [&](std::size_t n) {
    const QualType type = definition.getParamDecl(n)->getType();
    addresses[n] = type->isReferenceType() ? evaluate(args[n]) : allocate(type);
    if (!type->isReferenceType()) initialise(addresses[n], type, args[n]);
  };
  const auto* construction = dyn_cast<CXXConstructExpr>(&written);
  if (construction != nullptr && construction->isListInitialization())
    for (std::size_t n = 0; n < args.size(); ++n) pass(n);
  else
    in_any_order(args.size() + (object != nullptr ? 1 : 0),
                 [&](std::size_t n) { n < args.size() ? pass(n) : void(self = evaluate(object)); });
  return invoke(definition, self, addresses, place, dyn_cast<CallExpr>(&written));
}

Value Evaluator::invoke(const FunctionDecl& definition, const Value& object,
                        const std::vector<Value>& addresses, const Value* place, const CallExpr* written) {
  Frame called{&definition, written};
  for (std::size_t n = 0; n < addresses.size(); ++n)
    called.variables[definition.getParamDecl(n)] = addresses[n];
  called.self = bind_object(definition, object, called.variables);
  const QualType type = definition.getReturnType();
  called.result = place != nullptr ? *place : type->isVoidType() ? Value{} : allocate(type);
  const Value result = run(std::move(called));
  return place != nullptr || type->isVoidType() ? result : load(result, type);
}

Value Evaluator::bind_object(const FunctionDecl& function, const Value& object, Variables& variables) {
  const auto* method = dyn_cast<CXXMethodDecl>(&function);
  if (method == nullptr || !method->getParent()->isLambda() || method->getOverloadedOperator() != OO_Call)
    return object;
  llvm::DenseMap<const ValueDecl*, FieldDecl*> fields;
  FieldDecl* captured_this = nullptr;
  method->getParent()->getCaptureFields(fields, captured_this);
  const auto reach = [&](const FieldDecl& field, bool is_address) {
    const Value address = object.moved(offset_of(context_, field));
    return is_address ? load(address, field.getType()) : address;
  };
  // In the order of the captures, so that the IR is made in the same order in every run.
  for (const LambdaCapture& capture : method->getParent()->captures()) {
    if (!capture.capturesVariable()) continue;
    const FieldDecl& field = *fields.lookup(capture.getCapturedVar());
    variables[capture.getCapturedVar()] = reach(field, field.getType()->isReferenceType());
  }
  return captured_this != nullptr ? reach(*captured_this, captured_this->getType()->isPointerType())
                                  : Value{};
}

Value Evaluator::run_udf(const FunctionDecl& function, Variables variables, const Value& self) {
  const QualType type = function.getReturnType();
  try {
    return run({&definition_of(function), nullptr, std::move(variables), self,
                type->isVoidType() ? Value{} : allocate(type)});
  } catch (const DeadEnd&) {
    throw Unsupported{"it never returns"};
  }
}

Value Evaluator::run(Frame called) {
  if (frames_.size() > deepest_call)
    throw Unsupported{"its calls nest more than " + std::to_string(deepest_call) + " deep"};
  const FunctionDecl& function = *called.function;
  Value result = called.result;
  const int first_local = objects_made_ + 1;
  const std::vector<ir::Expr> path = state_->path;
  frames_.push_back(std::move(called));
  try {
    if (const auto* constructor = dyn_cast<CXXConstructorDecl>(&function)) run_initialisers(*constructor);
  } catch (const DeadEnd&) {  // NOLINT: the state is gone, so the body is passed over
  }
  execute(function.getBody());
  rejoin(frame().returned, 0);
  frames_.pop_back();
  count_step();
  state_->path = path;
  state_->drop_from(first_local);
  return result;
}

void Evaluator::run_initialisers(const CXXConstructorDecl& constructor) {
  const CXXRecordDecl& record = *constructor.getParent();
  for (const CXXCtorInitializer* init : constructor.inits()) {
    Index offset = init->isMemberInitializer() ? offset_of(context_, *init->getMember()) : 0;
    if (init->isIndirectMemberInitializer())
      for (const NamedDecl* member : init->getIndirectMember()->chain())
        offset += offset_of(context_, *cast<FieldDecl>(member));
    if (init->isBaseInitializer()) {
      const auto* base = llvm::find_if(record.bases(), [&](const CXXBaseSpecifier& one) {
        return context_.hasSameUnqualifiedType(one.getType(), QualType(init->getBaseClass(), 0));
      });
      if (base == record.bases_end()) throw Unsupported{"it uses a virtual base class"};
      offset = offset_of(context_, record, *base);
    }
    initialise(frame().self.moved(offset),
               init->isAnyMemberInitializer() ? init->getAnyMember()->getType() : init->getInit()->getType(),
               init->getInit());
  }
}

void Evaluator::construct(const CXXConstructExpr& e, const Value& place) {
  const CXXConstructorDecl& constructor = *e.getConstructor();
  const QualType element = context_.getBaseElementType(e.getType());
  if (constructor.getParent()->isDynamicClass() || (is_array_view(element) && !constructor.isTrivial()))
    throw Unsupported{"it makes a '" + element.getUnqualifiedType().getAsString() + "'"};
  if (e.requiresZeroInitialization()) zero(place, e.getType());
  if (constructor.isTrivial())
    return constructor.isDefaultConstructor() ? void() : copy(evaluate(e.getArg(0)), place, e.getType());
  for (Index offset = 0; offset < size_of(e.getType()); offset += size_of(element)) {
    call(constructor, e, place.moved(offset), nullptr, {e.getArgs(), e.getNumArgs()}, nullptr);
    reserve_room(place.moved(offset), element);
  }
}

/// An inherited constructor hands its own parameters on.
void Evaluator::construct_as_base_does(const CXXInheritedCtorInitExpr& e, const Value& place) {
  const FunctionDecl& base = definition_of(*e.getConstructor());
  if (frame().function == nullptr || frame().function->getNumParams() != base.getNumParams())
    throw Unsupported{"it calls an inherited constructor in an unusual way"};
  std::vector<Value> addresses;
  for (const ParmVarDecl* parameter : frame().function->parameters())
    addresses.push_back(frame().variables.at(parameter));
  invoke(base, place, addresses);
}

Value Evaluator::call_array_view(const CallExpr& e, const CXXMethodDecl& method, const Value& view,
                                 const std::vector<ir::Expr>& args) {
  if (view.kind == Kind::choice)
    return choose(view.choice->condition, call_array_view(e, method, view.choice->a, args),
                  call_array_view(e, method, view.choice->b, args));
  if (view.kind != Kind::array) throw Unsupported{"it uses a Stencil that is not one of its parameters"};
  const int input = view.object;
  const bool is_lookup = udf_.inputs[input].role == ir::Role::lookup;
  if (method.getOverloadedOperator() == OO_Call) {
    std::vector<ir::Expr> offsets = args, known;
    for (ir::Expr& offset : offsets) {
      if (is_lookup || !offset->varying) continue;
      const ir::Expr refined = ir::refine(offset, state_->path);
      offset = ir::bounds_of(refined).exist() ? refined : ir::refine(offset, state_->path, true);
    }
    std::ranges::copy_if(state_->path, std::back_inserter(known),
                         [](ir::Expr fact) { return !fact->varying; });
    const std::vector<ir::Expr> zeros(args.size(), ir::index(0));
    found.accesses.push_back({input,
                              {is_lookup ? zeros : offsets, ir::all_of(known)},
                              e.getSourceRange(),
                              is_lookup ? zeros : args});
    return Value::of(ir::make({is_lookup ? Op::lookup : Op::load, udf_.inputs[input].type, offsets, input}));
  }
  const StringRef name = method.getIdentifier() != nullptr ? method.getName() : "";
  if (name != "index" && name != "extent")
    throw Unsupported{"it calls '" + method.getNameAsString() + "' of a stencil"};
  ir::Expr axis = args.at(0);
  if (!ir::is_constant(axis) || axis->value < -8 || axis->value >= 8)
    throw Unsupported{"it asks for an axis that is known only at run time"};
  int& needed = udf_.inputs[input].axes_needed;
  needed = std::max(needed, static_cast<int>(axis->value < 0 ? -axis->value : axis->value + 1));
  if (axis->value >= 0) axis = ir::subtract(axis, ir::make({Op::axes, ir::Type::i64, {}, input}));
  if (is_lookup) return Value::of(ir::make({Op::lookup_extent, ir::Type::i64, {axis}, input}));
  udf_.uses_position |= name == "index";
  return Value::of(ir::make({name == "index" ? Op::position : Op::extent, ir::Type::i64, {axis}}));
}

}  // namespace slope::frontend
