#include "frontend/scan.hpp"

#include "codegen/analysis/bounds.hpp"
#include "frontend/syntax.hpp"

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

  void function(const FunctionDecl& definition, const Evaluator::Variables& variables) {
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
    visit(*definition.getBody());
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
        !counter->getType()->isIntegerType() || size_of(context(), counter->getType()) < 4 ||
        test == nullptr || !test->isRelationalOp() || !test->getLHS()->getType()->isIntegerType() ||
        named_by(test->getLHS()) != counter || loop.getInc() == nullptr)
      return;
    Index step = 0;
    if (const auto* unary = dyn_cast<UnaryOperator>(loop.getInc());
        unary != nullptr && unary->isIncrementDecrementOp() && named_by(unary->getSubExpr()) == counter)
      step = unary->isIncrementOp() ? 1 : -1;
    const auto* compound = dyn_cast<CompoundAssignOperator>(loop.getInc());
    if (compound != nullptr && named_by(compound->getLHS()) == counter &&
        (compound->getOpcode() == BO_AddAssign || compound->getOpcode() == BO_SubAssign))
      if (const auto amount = compound->getRHS()->getIntegerConstantExpr(context()))
        step = amount->getExtValue() * (compound->getOpcode() == BO_AddAssign ? 1 : -1);
    const bool upwards = test->getOpcode() == BO_LT || test->getOpcode() == BO_LE,
               strict = test->getOpcode() == BO_LT || test->getOpcode() == BO_GT;
    if (upwards ? step <= 0 : step >= 0 || !test->getLHS()->getType()->isSignedIntegerType()) return;
    const ir::Expr from = ir::cast(ir::Type::i64, number(counter->getInit()));
    const ir::Expr to =
        ir::add(ir::cast(ir::Type::i64, ir::within_reach(number(test->getRHS()))), ir::index(!strict   ? 0
                                                                                             : upwards ? -1
                                                                                                       : 1));
    const ir::Expr least = ir::bounds_of(upwards ? from : to).least,
                   most = ir::bounds_of(upwards ? to : from).most;
    if (least != nullptr && most != nullptr)
      known_[counter] = evaluator_.variable_holding(
          Value::of(ir::opaque(*number_type(context(), counter->getType()), {least, most})),
          counter->getType());
  }

  void ranged_loop(const CXXForRangeStmt& loop) {
    if (loop.getInit() != nullptr) visit(*loop.getInit());
    visit(*loop.getRangeInit());
    const VarDecl& element = *loop.getLoopVariable();
    const auto range = fixed_array(context(), loop.getRangeInit()->getType());
    known_.erase(&element);
    const auto address = attempt([&] {
      if (!range || !is_fixed(element) ||
          !context().hasSameUnqualifiedType(range->first, element.getType().getNonReferenceType()))
        throw Unsupported{""};
      const ir::Expr turn = ir::opaque(ir::Type::i64, {ir::index(0), ir::index(range->second - 1)});
      return evaluator_.evaluate(loop.getRangeInit())
          .moved(ir::multiply(turn, ir::index(size_of(context(), range->first))));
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
    if (recursions == 0 || recursed_.emplace(definition, inputs).second) function(*definition, variables);
    return true;
  }

  void visit(const Stmt& statement) {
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
                               const Evaluator::Variables& variables) {
  Scan scan(evaluator, udf);
  scan.function(function, variables);
  return scan.accesses;
}

}  // namespace slope::frontend
