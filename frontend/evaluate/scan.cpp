#include "frontend/evaluate/scan.hpp"

#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/budget.hpp"
#include "codegen/ir/range.hpp"
#include "frontend/evaluate/builtins.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

constexpr int most_calls = 2000;

bool is_mutable(QualType type) {
  const CXXRecordDecl* record = type->getBaseElementTypeUnsafe()->getAsCXXRecordDecl();
  return record != nullptr && record->hasDefinition() && record->hasMutableFields();
}

/// Counts the mentions of each variable that could change it: all that do not merely read or call it.
void count_writes(const Stmt& statement, bool only_read, std::map<const ValueDecl*, int>& writes) {
  if (const auto* name = dyn_cast<DeclRefExpr>(&statement);
      name != nullptr &&
      ((!only_read && !name->getType().isConstQualified()) || is_mutable(name->getType()))) {
    ++writes[name->getDecl()];
    if (const auto* part = dyn_cast<BindingDecl>(name->getDecl())) ++writes[part->getDecomposedDecl()];
  }
  if (const auto* cast = dyn_cast<ImplicitCastExpr>(&statement)) {
    const QualType type = cast->getType()->isPointerType() && cast->getCastKind() == CK_NoOp
                              ? cast->getType()->getPointeeType()
                              : cast->getType();
    only_read = cast->getCastKind() == CK_LValueToRValue || only_read ||
                (cast->getCastKind() == CK_NoOp && type.isConstQualified());
  } else if (!isa<ParenExpr, MemberExpr, ArraySubscriptExpr>(statement)) {
    only_read = false;
  }
  for_each_child(statement, [&](const Stmt& child) { count_writes(child, only_read, writes); });
}

class Scan {
 public:
  Scan(Evaluator& evaluator, ir::Udf& udf) : evaluator_(evaluator), udf_(udf) {
    evaluator.outer_variable = [this](const ValueDecl& variable) { return address_of(variable); };
  }

  void function(const FunctionDecl& definition, const Evaluator::Variables& variables, const Value& self) {
    if (++calls_ > most_calls)
      throw Unsupported{"its stencil is passed through more than " + std::to_string(most_calls) + " calls"};
    std::map<const ValueDecl*, int> own;
    count_writes(*definition.getBody(), false, own);
    for (const auto& [variable, count] : own) writes_[variable] = std::max(writes_[variable], count);
    const Evaluator::Variables outer = known_;
    for (const ParmVarDecl* parameter : definition.parameters()) known_.erase(parameter);
    for (const auto& [variable, address] : variables)
      if (is_fixed(*variable)) known_[variable] = address;
    active_.push_back(&definition);
    const Value outer_self = std::exchange(evaluator_.outer_self(), self);
    visit(*definition.getBody());
    evaluator_.outer_self() = outer_self;
    active_.pop_back();
    known_ = outer;
  }

  std::vector<Access> accesses;

 private:
  /// A stencil can only change by an assignment, which ends the scan.
  bool is_fixed(const ValueDecl& variable) {
    return writes_[&variable] == 0 || is_stencil(variable.getType());
  }

  /// Within one expression a variable that may hold anything holds the same thing throughout.
  std::optional<Value> address_of(const ValueDecl& variable) {
    if (const auto known = known_.find(&variable); known != known_.end()) return known->second;
    const auto* local = dyn_cast<VarDecl>(&variable);
    if (local == nullptr || local->hasGlobalStorage() ||
        local->isUsableInConstantExpressions(variable.getASTContext()))
      return std::nullopt;
    const QualType type = variable.getType().getNonReferenceType();
    const auto number = number_type(variable.getASTContext(), type);
    if (!number) throw Unsupported{""};
    if (!unknown_.contains(&variable))
      unknown_[&variable] = evaluator_.variable_holding(Value::of(ir::opaque(*number)), type);
    return unknown_[&variable];
  }

  template <class Body>
  std::optional<Value> attempt(Body&& body) {
    unknown_.clear();
    return evaluator_.attempt(body);
  }

  ir::Expr number(const Expr* e) {
    const auto value = attempt([&] { return Value::of(evaluator_.number(e)); });
    return value ? value->expr : ir::opaque(number_type(context(), e->getType()).value_or(ir::Type::i64));
  }

  /// Where a copy of an initialiser's value is. A reference is followed only to what never changes.
  std::optional<Value> initial(const VarDecl& variable, const Expr* init) {
    const QualType type = variable.getType().getNonReferenceType();
    if (variable.getType()->isPointerType()) return std::nullopt;
    const Expr* source = init->IgnoreImplicit();
    const bool is_temporary = source->isPRValue();
    return attempt([&] {
      if (variable.getType()->isReferenceType()) {
        Value address = evaluator_.evaluate(init);
        if (!is_temporary && !unknown_.empty()) throw Unsupported{""};
        return address;
      }
      if (number_type(context(), type)) return evaluator_.variable_holding(evaluator_.evaluate(init), type);
      // A part that points at a changing variable would be taken for fixed.
      Value address = evaluator_.evaluate(init);
      if (!unknown_.empty() && std::ranges::any_of(leaves_of(context(), type), [](const Part& leaf) {
            return leaf.type->isPointerType() || leaf.type->isReferenceType();
          }))
        throw Unsupported{""};
      return address;
    });
  }

  ASTContext& context() const { return active_.back()->getASTContext(); }

  int input_named(const Expr* e) {
    const auto known = known_.find(named_by(e));
    const Value view = known != known_.end() ? evaluator_.load(known->second, bare(e)->getType()) : Value{};
    if (view.kind != Value::Kind::array)
      throw Unsupported{"its stencil is kept or passed where slopec cannot follow it"};
    return view.object;
  }

  void declare_captures(const LambdaExpr& lambda) {
    for (const LambdaCapture& capture : lambda.captures())
      if (capture.capturesVariable() && lambda.isInitCapture(&capture))
        declare(cast<VarDecl>(*capture.getCapturedVar()));
  }

  void declare(const VarDecl& variable) {
    const auto* lambda = variable.hasInit() ? dyn_cast<LambdaExpr>(bare(variable.getInit())) : nullptr;
    if (lambda != nullptr && is_only_called(variable, *active_.back()->getBody())) {
      declare_captures(*lambda);
      deferred_.insert(lambda->getLambdaClass());
      return;
    }
    known_.erase(&variable);
    if (!variable.hasInit()) return;
    is_stencil(variable.getType()) ? void(input_named(variable.getInit())) : visit(*variable.getInit());
    if (const auto address = is_fixed(variable) && variable.hasLocalStorage()
                                 ? initial(variable, variable.getInit())
                                 : std::nullopt)
      known_[&variable] = *address;
  }

  static bool is_only_called(const VarDecl& variable, const Stmt& statement) {
    if (const auto* name = dyn_cast<DeclRefExpr>(&statement)) return name->getDecl() != &variable;
    const auto* call = dyn_cast<CXXOperatorCallExpr>(&statement);
    const Stmt* callee =
        call != nullptr && call->getOperator() == OO_Call && named_by(call->getArg(0)) == &variable
            ? call->getArg(0)
            : nullptr;
    bool only = true;
    for_each_child(statement, [&](const Stmt& child) {
      only = only && (&child == callee || is_only_called(variable, child));
    });
    return only;
  }

  /// `for (i = a; i < b; ++i)` and its kin, where nothing else changes i.
  void counted_loop(const ForStmt& loop) {
    const auto* declaration = dyn_cast_or_null<DeclStmt>(loop.getInit());
    const auto* counter = declaration != nullptr && declaration->isSingleDecl()
                              ? dyn_cast<VarDecl>(declaration->getSingleDecl())
                              : nullptr;
    const auto* test = dyn_cast_or_null<BinaryOperator>(loop.getCond());
    while (test != nullptr && test->getOpcode() == BO_LAnd)
      test = dyn_cast<BinaryOperator>(test->getLHS()->IgnoreParens());
    if (counter == nullptr || !counter->hasInit() || writes_[counter] != 1 ||
        !counter->getType()->isIntegerType() || !number_type(context(), counter->getType()) ||
        test == nullptr || !test->isRelationalOp() || !test->getLHS()->getType()->isIntegerType() ||
        named_by(test->getLHS()) != counter || loop.getInc() == nullptr)
      return;
    const bool upwards = test->getOpcode() == BO_LT || test->getOpcode() == BO_LE,
               strict = test->getOpcode() == BO_LT || test->getOpcode() == BO_GT;
    ir::Expr pace = nullptr;
    if (const auto* unary = dyn_cast<UnaryOperator>(loop.getInc());
        unary != nullptr && unary->isIncrementDecrementOp() && named_by(unary->getSubExpr()) == counter)
      pace = ir::index(unary->isIncrementOp() == upwards ? 1 : -1);
    const auto* compound = dyn_cast<CompoundAssignOperator>(loop.getInc());
    if (compound != nullptr && named_by(compound->getLHS()) == counter &&
        compound->getRHS()->getType()->isIntegerType() &&
        (compound->getOpcode() == BO_AddAssign || compound->getOpcode() == BO_SubAssign))
      pace = ir::multiply(ir::cast(ir::Type::i64, number(compound->getRHS())),
                          ir::index((compound->getOpcode() == BO_AddAssign) == upwards ? 1 : -1));
    if (pace == nullptr || !ir::is_invariant(pace)) return;

    ir::Bounder bounder;
    const int sign = upwards ? 1 : -1;
    auto from = bounder.limit(bounder.exact(number(counter->getInit())), -sign);
    const auto to = bounder.limit(bounder.exact(number(test->getRHS())), sign);
    if (!from || !to) return;
    const ir::Expr last = ir::add(to->value, ir::index(strict ? -sign : 0));
    const ir::Expr least = upwards ? from->value : last, most = upwards ? last : from->value;
    // The step past the last value must not wrap, and a comparison without a sign must see no negative value.
    const ir::Type type = *number_type(context(), counter->getType());
    const ir::Range all = ir::full_range(type);
    const Index lowest = test->getLHS()->getType()->isSignedIntegerType() ? static_cast<Index>(all.least) : 0;
    const auto ordered = [](ir::Expr a, ir::Expr b) { return ir::opposite(ir::less(b, a)); };
    ir::Premises& premises = from->premises.add(to->premises);
    premises.add(ir::less(ir::index(0), pace)).add(ir::less(pace, ir::index(INT32_MAX)));
    premises.add(ordered(ir::index(lowest), upwards ? least : ir::subtract(least, pace)));
    if (upwards)
      premises.add(ordered(ir::add(most, pace), ir::index(static_cast<Index>(std::min(all.most, 0x1p62L)))));
    if (premises.fail()) return;
    evaluator_.found.premises.add(premises);
    known_[counter] =
        evaluator_.variable_holding(Value::of(ir::opaque(type, {least, most})), counter->getType());
  }

  void ranged_loop(const CXXForRangeStmt& loop) {
    if (loop.getInit() != nullptr) visit(*loop.getInit());
    visit(*loop.getRangeInit());
    const VarDecl& element = *loop.getLoopVariable();
    // A list in braces stands for the array behind it.
    const Expr* elements = loop.getRangeInit();
    if (const auto* list = dyn_cast<CXXStdInitializerListExpr>(elements->IgnoreImplicit()))
      elements = list->getSubExpr();
    const auto range = fixed_array(context(), elements->getType());
    known_.erase(&element);
    const auto address = attempt([&] {
      if (!range || !is_fixed(element) ||
          !context().hasSameUnqualifiedType(range->first, element.getType().getNonReferenceType()))
        throw Unsupported{""};
      const ir::Expr turn = ir::opaque(ir::Type::i64, {ir::index(0), ir::index(range->second - 1)});
      return evaluator_.evaluate(elements).moved(
          ir::multiply(turn, ir::index(size_of(context(), range->first))));
    });
    if (address) known_[&element] = *address;
    visit(*loop.getBody());
  }

  void view_call(const CallExpr& call, const CXXMethodDecl& method) {
    const auto [object, args] = object_and_arguments(call);
    const int input = input_named(object);
    std::vector<ir::Expr> numbers;
    for (const Expr* arg : args) {
      visit(*arg);
      numbers.push_back(ir::cast(ir::Type::i64, number(arg)));
    }
    if (method.getOverloadedOperator() == OO_Call)
      return accesses.push_back({input, {numbers, ir::boolean(true)}, call.getSourceRange()});
    if (method.getIdentifier() == nullptr) throw Unsupported{"it assigns to a stencil"};
    udf_.uses_position |= method.getName() == "index";
  }

  /// Follows a call that gets a stencil, as an argument or as a capture. False for any other.
  bool follow(const CallExpr& call, const FunctionDecl& callee) {
    const auto args = object_and_arguments(call).second;
    const auto* method = dyn_cast<CXXMethodDecl>(&callee);
    if ((method == nullptr || !deferred_.contains(method->getParent())) &&
        std::ranges::none_of(args, [](const Expr* arg) { return is_stencil(arg->getType()); }))
      return false;
    const FunctionDecl* definition = nullptr;
    if (!callee.hasBody(definition) || callee.isVariadic() || (method != nullptr && method->isVirtual()))
      throw Unsupported{"its stencil goes to '" + callee.getNameAsString() + "', whose body is not in sight"};
    if (const Expr* object = object_and_arguments(call).first) visit(*object);
    // A function that calls itself is gone through once more, with nothing known of its numbers.
    const auto recursions = std::ranges::count(active_, definition);
    Evaluator::Variables variables;
    std::vector<int> inputs;
    for (std::size_t n = 0; n < args.size(); ++n) {
      const ParmVarDecl& parameter = *definition->getParamDecl(n);
      const bool passes_stencil = is_stencil(args[n]->getType());
      passes_stencil ? inputs.push_back(input_named(args[n])) : visit(*args[n]);
      if (const auto address = passes_stencil || recursions == 0 ? initial(parameter, args[n]) : std::nullopt)
        variables[&parameter] = *address;
    }
    const Expr* object = object_and_arguments(call).first;
    const bool same_this = object != nullptr && (isa<CXXThisExpr>(object->IgnoreParens()) ||
                                                 deferred_.contains(method->getParent()));
    if (recursions == 0 || recursed_.emplace(definition, inputs).second)
      function(*definition, variables, same_this ? evaluator_.outer_self() : Value{});
    return true;
  }

  void visit(const Stmt& statement) {
    ir::Budget::spend();
    if (const auto* declarations = dyn_cast<DeclStmt>(&statement)) {
      for (const Decl* declaration : declarations->decls())
        if (const auto* variable = dyn_cast<VarDecl>(declaration)) declare(*variable);
      return;
    }
    if (const auto* loop = dyn_cast<ForStmt>(&statement)) {
      for_each_child(statement, [&](const Stmt& child) {
        if (&child == loop->getBody()) counted_loop(*loop);
        visit(child);
      });
      return;
    }
    if (const auto* loop = dyn_cast<CXXForRangeStmt>(&statement)) return ranged_loop(*loop);
    if (const auto* lambda = dyn_cast<LambdaExpr>(&statement)) {
      declare_captures(*lambda);
      return visit(*lambda->getBody());
    }
    if (const auto* call = dyn_cast<CallExpr>(&statement);
        call != nullptr && call->getDirectCallee() != nullptr) {
      const auto* method = dyn_cast<CXXMethodDecl>(call->getDirectCallee());
      if (method != nullptr && method->isInstance() && is_stencil(method->getFunctionObjectParameterType()))
        return view_call(*call, *method);
      if (follow(*call, *call->getDirectCallee())) return;
    }
    if (const auto* name = dyn_cast<DeclRefExpr>(&statement); name != nullptr && is_stencil(name->getType()))
      throw Unsupported{"its stencil is kept or passed where slopec cannot follow it"};
    for_each_child(statement, [&](const Stmt& child) { visit(child); });
  }

  Evaluator& evaluator_;
  ir::Udf& udf_;
  std::map<const ValueDecl*, int> writes_;
  Evaluator::Variables known_, unknown_;
  /// Lambdas whose bodies are gone through at each call, when their arguments are known.
  std::set<const CXXRecordDecl*> deferred_;
  std::vector<const FunctionDecl*> active_;
  std::set<std::pair<const FunctionDecl*, std::vector<int>>> recursed_;
  int calls_ = 0;
};

}  // namespace

std::vector<Access> scan_reads(Evaluator& evaluator, ir::Udf& udf, const FunctionDecl& function,
                               const Evaluator::Variables& variables, const Value& self) {
  const auto* method = dyn_cast<CXXMethodDecl>(&function);
  if (method != nullptr && method->getParent()->hasMutableFields())
    throw Unsupported{"it has a mutable member"};
  Scan scan(evaluator, udf);
  scan.function(function, variables, self);
  return scan.accesses;
}

bool may_change(const FunctionDecl& function, const ValueDecl& variable) {
  std::map<const ValueDecl*, int> writes;
  count_writes(*function.getBody(), false, writes);
  return writes.contains(&variable);
}

bool may_call_rounded_function(const FunctionDecl& function) {
  std::set<const FunctionDecl*> seen{&function};
  std::vector<const Stmt*> open{function.getBody()};
  while (!open.empty()) {
    const Stmt& statement = *open.back();
    open.pop_back();
    for_each_child(statement, [&](const Stmt& child) { open.push_back(&child); });
    const auto* callee = dyn_cast_or_null<FunctionDecl>(declaration_used_by(statement));
    if (callee == nullptr || !seen.insert(callee).second) continue;
    if (callee->getIdentifier() != nullptr && callee->getBuiltinID() != 0 &&
        is_rounded_function(callee->getName()))
      return true;
    if (callee->getBody() != nullptr) open.push_back(callee->getBody());
    if (const auto* constructor = dyn_cast_or_null<CXXConstructorDecl>(callee->getDefinition()))
      for (const CXXCtorInitializer* init : constructor->inits()) open.push_back(init->getInit());
  }
  return false;
}

}  // namespace slope::frontend
