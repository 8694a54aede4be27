// The evaluator's statements. A return, a break or a continue sets its state aside until the place where it
// would go on, and there it is merged with the others.
#include <clang/AST/Attr.h>

#include "frontend/evaluator.hpp"

namespace slope::frontend {

using namespace clang;

void Evaluator::wait_in(std::vector<State>& waiting) {
  if (state_) waiting.push_back(std::move(*state_));
  state_.reset();
}

// The latest parted from the present state last, so in this order the selects nest as the source did.
void Evaluator::rejoin(std::vector<State>& waiting, std::size_t first) {
  for (; waiting.size() > first; waiting.pop_back())
    state_ = merge(std::move(waiting.back()), std::move(state_));
}

void Evaluator::branch(ir::Expr condition, const std::function<void()>& a, const std::function<void()>& b) {
  if (ir::is_constant(condition)) return condition->value != 0 ? a() : b();
  count_step();
  const auto waiting = [&] {
    return frame().returned.size() + frame().broken.size() + frame().continued.size();
  };
  const std::size_t waited = waiting();
  const std::vector<ir::Expr> path = state_->path;
  std::optional<State> other = state_;
  state_->path.push_back(condition);
  a();
  std::swap(state_, other);
  state_->path.push_back(ir::opposite(condition));
  b();
  state_ = merge(std::move(other), std::move(state_));
  if (state_ && waiting() == waited) state_->path = path;
}

void Evaluator::declare(const VarDecl& variable) {
  if (variable.hasGlobalStorage()) return;
  const QualType type = variable.getType();
  // The AST has no node for what runs at the end of a variable's life.
  if (type.isDestructedType() != QualType::DK_none || variable.hasAttr<CleanupAttr>())
    throw Unsupported{"it makes a '" + type.getUnqualifiedType().getAsString() + "'"};
  if (variable.isConstexpr() && !type->isReferenceType() && !type->isPointerType() &&
      variable.evaluateValue() != nullptr) {
    frame().variables[&variable] = constant_object(variable);
    return;
  }
  const Value address = type->isReferenceType() ? evaluate(variable.getInit()) : allocate(type);
  frame().variables[&variable] = address;
  if (!type->isReferenceType() && variable.hasInit()) initialise(address, type, variable.getInit());
  if (const auto* decomposition = dyn_cast<DecompositionDecl>(&variable))
    for (const BindingDecl* binding : decomposition->bindings())
      if (const VarDecl* holder = binding->getHoldingVar()) declare(*holder);
}

void Evaluator::execute_switch(const SwitchStmt& statement) {
  execute(statement.getInit());
  execute(statement.getConditionVariableDeclStmt());
  const ir::Expr value = number(statement.getCond());
  std::map<const SwitchCase*, ir::Expr> conditions;
  ir::Expr unmatched = ir::boolean(true);
  for (const SwitchCase* label = statement.getSwitchCaseList(); label != nullptr;
       label = label->getNextSwitchCase()) {
    const auto* one = dyn_cast<CaseStmt>(label);
    if (one == nullptr) continue;
    const ir::Expr low = ir::cast(value->type, number(one->getLHS())),
                   high = one->getRHS() != nullptr ? ir::cast(value->type, number(one->getRHS())) : low;
    conditions[label] = low == high ? ir::equal(value, low)
                                    : ir::opposite(ir::either(ir::less(value, low), ir::less(high, value)));
    unmatched = ir::both(unmatched, ir::opposite(conditions[label]));
  }
  const State entry = *state_;
  const auto enter = [&](ir::Expr condition) {
    if (ir::is_constant(condition, 0)) return;
    State entering = entry;
    if (!ir::is_constant(condition)) entering.path.push_back(condition);
    state_ = merge(std::move(entering), std::move(state_));
  };
  const std::size_t broken = frame().broken.size(),
                    leaving = frame().returned.size() + frame().continued.size();
  state_.reset();
  const auto* block = dyn_cast<CompoundStmt>(statement.getBody());
  if (block == nullptr) throw Unsupported{"it has a switch without braces"};
  for (const Stmt* part : block->body()) {
    for (; isa<SwitchCase>(part); part = cast<SwitchCase>(part)->getSubStmt()) {
      const auto label = conditions.extract(cast<SwitchCase>(part));
      enter(label ? label.mapped() : std::exchange(unmatched, ir::boolean(false)));
    }
    execute(part);
  }
  if (!conditions.empty()) throw Unsupported{"it has a case label inside another statement"};
  enter(unmatched);
  rejoin(frame().broken, broken);
  if (state_ && frame().returned.size() + frame().continued.size() == leaving) state_->path = entry.path;
}

void Evaluator::execute(const Stmt* statement) {
  if (statement == nullptr || !state_ || isa<NullStmt>(statement)) return;
  if (const auto* expression = dyn_cast<Expr>(statement)) {
    const int first_temporary = objects_made_ + 1;
    evaluate(expression);
    if (state_) state_->drop_from(first_temporary);
  } else if (const auto* block = dyn_cast<CompoundStmt>(statement)) {
    const int first_local = objects_made_ + 1;
    for (const Stmt* part : block->body()) execute(part);
    if (state_) state_->drop_from(first_local);
  } else if (const auto* declarations = dyn_cast<DeclStmt>(statement)) {
    for (const Decl* declaration : declarations->decls())
      if (const auto* variable = dyn_cast<VarDecl>(declaration)) declare(*variable);
  } else if (const auto* choice = dyn_cast<IfStmt>(statement)) {
    execute(choice->getInit());
    execute(choice->getConditionVariableDeclStmt());
    branch(
        choice->isConsteval() ? ir::boolean(choice->isNegatedConsteval()) : number(choice->getCond()),
        [&] { execute(choice->getThen()); }, [&] { execute(choice->getElse()); });
  } else if (const auto* leaving = dyn_cast<ReturnStmt>(statement)) {
    if (const Expr* value = leaving->getRetValue())
      frame().result_type->isVoidType() ? execute(value)
                                        : initialise(frame().result, frame().result_type, value);
    wait_in(frame().returned);
  } else if (isa<BreakStmt, ContinueStmt>(statement)) {
    wait_in(isa<BreakStmt>(statement) ? frame().broken : frame().continued);
  } else if (const auto* counted = dyn_cast<ForStmt>(statement)) {
    execute(counted->getInit());
    execute_loop({statement, counted->getConditionVariableDeclStmt(), counted->getCond(), nullptr,
                  counted->getBody(), counted->getInc()});
  } else if (const auto* ranged = dyn_cast<CXXForRangeStmt>(statement)) {
    for (const Stmt* setup : std::array<const Stmt*, 4>{ranged->getInit(), ranged->getRangeStmt(),
                                                        ranged->getBeginStmt(), ranged->getEndStmt()})
      execute(setup);
    execute_loop({statement, nullptr, ranged->getCond(), ranged->getLoopVarStmt(), ranged->getBody(),
                  ranged->getInc()});
  } else if (const auto* repeated = dyn_cast<WhileStmt>(statement)) {
    execute_loop({statement, repeated->getConditionVariableDeclStmt(), repeated->getCond(), nullptr,
                  repeated->getBody(), nullptr});
  } else if (const auto* once_first = dyn_cast<DoStmt>(statement)) {
    execute_loop({statement, nullptr, once_first->getCond(), nullptr, once_first->getBody(), nullptr, false});
  } else if (const auto* cases = dyn_cast<SwitchStmt>(statement)) {
    execute_switch(*cases);
  } else if (const auto* attributed = dyn_cast<AttributedStmt>(statement)) {
    execute(attributed->getSubStmt());
  } else {
    throw Unsupported{isa<GotoStmt, LabelStmt>(statement) ? "it has a goto"
                      : isa<CXXTryStmt>(statement)
                          ? "it has a try block"
                          : std::string("it has a statement of the kind ") + statement->getStmtClassName()};
  }
}

}  // namespace slope::frontend
