// The evaluator's calls: functions, constructors and lambdas are inlined, and Stencil and Lookup become IR.
#include "codegen/ir/rewrite.hpp"
#include "frontend/evaluator.hpp"
#include "frontend/syntax.hpp"

namespace slope::frontend {

using namespace clang;
using ir::Op;
using Kind = Value::Kind;

namespace {

bool mentions(const Stmt& statement, const ValueDecl* variable) {
  const auto* name = dyn_cast<DeclRefExpr>(&statement);
  bool found = name != nullptr && name->getDecl() == variable;
  for_each_child(statement, [&](const Stmt& child) { found = found || mentions(child, variable); });
  return found;
}

/// As in `list[n++] = {x, n}`.
bool steps_what_is_read(const Stmt& left, const Stmt& right) {
  const auto* step = dyn_cast<UnaryOperator>(&left);
  bool found =
      step != nullptr && step->isIncrementDecrementOp() && mentions(right, named_by(step->getSubExpr()));
  for_each_child(left, [&](const Stmt& child) { found = found || steps_what_is_read(child, right); });
  return found;
}

}  // namespace

Value Evaluator::evaluate_call(const CallExpr& e, const Value* place) {
  const FunctionDecl* callee = e.getDirectCallee();
  if (callee == nullptr && !isa<CXXMemberCallExpr>(e)) callee = evaluate(e.getCallee()).function;
  if (callee == nullptr) throw Unsupported{"it calls a function through a pointer"};
  if (auto result = call_builtin(e, *callee)) return *result;

  const auto* method = dyn_cast<CXXMethodDecl>(callee);
  const auto [object, args] = object_and_arguments(e);
  // The right side of an assignment comes first, which `call` cannot arrange.
  if (const auto* written = dyn_cast<CXXOperatorCallExpr>(&e);
      written != nullptr && written->isAssignmentOp() && !callee->isTrivial() &&
      steps_what_is_read(*e.getArg(0), *e.getArg(1)))
    throw Unsupported{"one side of an assignment changes a variable that the other reads"};
  Value self = object != nullptr ? evaluate(object) : Value();
  if (auto result = call_sort(*callee, args)) return *result;
  if (method != nullptr && method->isInstance()) {
    const QualType owner = method->getFunctionObjectParameterType();
    if (method->isVirtual()) throw Unsupported{"it calls a virtual function"};
    if (method->isTrivial() && method->getOverloadedOperator() == OO_Equal) {
      copy(evaluate(args[0]), self, owner);
      return self;
    }
    if (is_array_view(owner)) {
      std::vector<ir::Expr> numbers;
      for (const Expr* arg : args) numbers.push_back(ir::cast(ir::Type::i64, number(arg)));
      return call_array_view(e, *method, load(self, owner), numbers);
    }
  }

  // A call that is given an address may write there, which cannot be left out of the picture.
  const auto may_write = [](const ParmVarDecl* parameter) {
    const QualType target = parameter->getType()->getPointeeType();
    return !target.isNull() && !target.isConstQualified();
  };
  if (!outer_variable || !number_type(context_, e.getType()) || !e.isPRValue() || method != nullptr ||
      std::ranges::any_of(callee->parameters(), may_write))
    return call(*callee, self, args, place);
  return attempt([&] { return call(*callee, self, args, place); })
      .value_or(Value::of(ir::opaque(type_of(e.getType()))));
}

Value Evaluator::call(const FunctionDecl& callee, const Value& self, ArrayRef<const Expr*> args,
                      const Value* place) {
  const FunctionDecl* definition = nullptr;
  if (callee.isNoReturn())
    throw Unsupported{callee.getNameAsString() == "__assert_fail" ? "it has an assert" : "it may throw"};
  if (!callee.hasBody(definition) || callee.isVariadic() || args.size() != definition->getNumParams())
    throw Unsupported{"it calls '" + callee.getNameAsString() + "', whose body is not in sight"};
  Variables variables;
  for (std::size_t n = 0; n < args.size(); ++n) {
    const ParmVarDecl* parameter = definition->getParamDecl(n);
    const QualType type = parameter->getType();
    Value& address = variables[parameter] = type->isReferenceType() ? evaluate(args[n]) : allocate(type);
    if (!type->isReferenceType()) initialise(address, type, args[n]);
  }
  Value object = self;
  if (const auto* method = dyn_cast<CXXMethodDecl>(definition);
      method != nullptr && method->getParent()->isLambda() && !isa<CXXConstructorDecl>(method))
    bind_captures(*method->getParent(), variables, object);
  const Value result = run(*definition, std::move(variables), object, place);
  return place != nullptr || callee.getReturnType()->isVoidType() || !state_
             ? result
             : load(result, definition->getReturnType());
}

void Evaluator::bind_captures(const CXXRecordDecl& closure, Variables& variables, Value& self) {
  llvm::DenseMap<const ValueDecl*, FieldDecl*> fields;
  FieldDecl* captured_this = nullptr;
  closure.getCaptureFields(fields, captured_this);
  const auto reach = [&](const FieldDecl& field, bool is_address) {
    const Value address = self.moved(offset_of(context_, field));
    return is_address ? load(address, field.getType()) : address;
  };
  for (const auto& [variable, field] : fields)
    variables[variable] = reach(*field, field->getType()->isReferenceType());
  if (captured_this != nullptr) self = reach(*captured_this, captured_this->getType()->isPointerType());
}

Value Evaluator::run(const FunctionDecl& function, Variables variables, const Value& self,
                     const Value* result) {
  if (frames_.size() > deepest_call)
    throw Unsupported{"its calls nest more than " + std::to_string(deepest_call) + " deep"};
  const QualType type = function.getReturnType();
  Value address = result != nullptr ? *result : type->isVoidType() ? Value{} : allocate(type);
  const int first_local = objects_made_ + 1;
  const std::vector<ir::Expr> path = state_->path;
  frames_.push_back({std::move(variables), self, address, type, {}, {}, {}});
  if (const auto* constructor = dyn_cast<CXXConstructorDecl>(&function)) run_initialisers(*constructor);
  execute(function.getBody());
  rejoin(frame().returned, 0);
  frames_.pop_back();
  if (state_) {
    state_->path = path;
    state_->drop_from(first_local);
  }
  return address;
}

void Evaluator::run_initialisers(const CXXConstructorDecl& constructor) {
  const CXXRecordDecl& record = *constructor.getParent();
  for (const CXXCtorInitializer* init : constructor.inits()) {
    if (init->isIndirectMemberInitializer()) throw Unsupported{"it uses a union or a bit-field"};
    Index offset = init->isMemberInitializer() ? offset_of(context_, *init->getMember()) : 0;
    for (const CXXBaseSpecifier& base : record.bases())
      if (init->isBaseInitializer() &&
          context_.hasSameUnqualifiedType(base.getType(), QualType(init->getBaseClass(), 0)))
        offset = offset_of(context_, record, base);
    initialise(frame().self.moved(offset),
               init->isMemberInitializer() ? init->getMember()->getType() : init->getInit()->getType(),
               init->getInit());
  }
}

void Evaluator::construct(const CXXConstructExpr& e, const Value& place) {
  const CXXConstructorDecl& constructor = *e.getConstructor();
  const QualType element = context_.getBaseElementType(e.getType());
  if (!constructor.getParent()->hasTrivialDestructor())
    throw Unsupported{"it makes a '" + element.getUnqualifiedType().getAsString() + "'"};
  if (e.requiresZeroInitialization()) zero(place, e.getType());
  if (constructor.isTrivial())
    return constructor.isDefaultConstructor() ? void() : copy(evaluate(e.getArg(0)), place, e.getType());
  for (Index offset = 0; offset < size_of(e.getType()); offset += size_of(element))
    call(constructor, place.moved(offset), {e.getArgs(), e.getNumArgs()}, nullptr);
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
    std::vector<ir::Expr> offsets, known;
    offsets.reserve(args.size());
    for (const ir::Expr arg : args) offsets.push_back(is_lookup ? arg : ir::refine(arg, state_->path));
    std::ranges::copy_if(state_->path, std::back_inserter(known),
                         [](ir::Expr fact) { return !fact->varying; });
    accesses.push_back({input,
                        {is_lookup ? std::vector(args.size(), ir::index(0)) : offsets, ir::all_of(known)},
                        e.getSourceRange()});
    return Value::of(ir::make({is_lookup ? Op::lookup : Op::load, udf_.inputs[input].type, offsets, input}));
  }
  ir::Expr axis = args.at(0);
  note_axis(input, ir::is_constant(axis) ? std::optional(axis->value) : std::nullopt);
  if (axis->value >= 0) axis = ir::subtract(axis, ir::make({Op::axes, ir::Type::i64, {}, input}));
  if (is_lookup) return Value::of(ir::make({Op::lookup_extent, ir::Type::i64, {axis}, input}));
  udf_.uses_position |= method.getName() == "index";
  return Value::of(
      ir::make({method.getName() == "index" ? Op::position : Op::extent, ir::Type::i64, {axis}}));
}

}  // namespace slope::frontend
