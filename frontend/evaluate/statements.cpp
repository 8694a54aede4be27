// The evaluator's statements. A return, a break or a continue sets its state aside until the place where it
// would go on, and there it is merged with the others.
#include <clang/Basic/SourceManager.h>

#include "frontend/evaluate/attributes.hpp"
#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

const Stmt* without_attributes(const Stmt* statement) {
  while (const auto* attributed = dyn_cast<AttributedStmt>(statement)) {
    for (const Attr* attribute : attributed->getAttrs()) check_attribute(*attribute);
    statement = attributed->getSubStmt();
  }
  return statement;
}

}  // namespace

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
  const auto take = [&](ir::Expr fact, const std::function<void()>& way) {
    state_->path.push_back(fact);
    try {
      way();
    } catch (const DeadEnd&) {  // NOLINT: the state is gone, and the other way goes on
    }
  };
  take(condition, a);
  std::swap(state_, other);
  take(ir::opposite(condition), b);
  const bool both_go_on = state_ && other;
  state_ = merge(std::move(other), std::move(state_));
  if (both_go_on && waiting() == waited) state_->path = path;
}

void Evaluator::declare(const VarDecl& variable) {
  if (variable.hasGlobalStorage()) return;
  check_attributes(variable);
  const QualType type = variable.getType();
  // `address_of` finds a constant when it is used.
  if (!type->isReferenceType() && type.isDestructedType() == QualType::DK_none &&
      variable.isUsableInConstantExpressions(context_) &&
      QualType(type).isConstantStorage(context_, true, true))
    return;
  const Value address = type->isReferenceType() ? evaluate(variable.getInit()) : allocate(type);
  frame().variables[&variable] = address;
  if (!type->isReferenceType() && variable.hasInit()) initialise(address, type, variable.getInit());
  if (const auto* decomposition = dyn_cast<DecompositionDecl>(&variable))
    for (const BindingDecl* binding : decomposition->bindings())
      if (const VarDecl* holder = binding->getHoldingVar()) declare(*holder);
}

// A goto waits among the returns, so loops of the IR need to know only of those.
void Evaluator::arrive_at(const LabelDecl& label, std::size_t first) {
  check_attributes(label);
  const Value jumps_here = frame().labels.extract(&label).mapped();
  std::vector<State> arrived,
      waiting(frame().returned.begin() + static_cast<Index>(first), frame().returned.end());
  frame().returned.resize(first);
  std::optional<State> present = std::move(state_);
  for (State& state : waiting) {
    state_ = std::move(state);
    branch(
        number(load(jumps_here, context_.BoolTy)), [&] { wait_in(arrived); },
        [&] { wait_in(frame().returned); });
  }
  state_ = std::move(present);
  rejoin(arrived, 0);
}

void Evaluator::execute_block(const CompoundStmt& block) {
  const int first_local = objects_made_ + 1;
  const std::size_t returned = frame().returned.size(),
                    leaving = frame().broken.size() + frame().continued.size();
  std::vector<ir::Expr> path;
  for (const Stmt* part : block.body()) {
    for (; isa<LabelStmt>(part); part = cast<LabelStmt>(part)->getSubStmt()) {
      frame().labels[cast<LabelStmt>(part)->getDecl()] =
          variable_holding(Value::of(ir::boolean(false)), context_.BoolTy);
      path = state_->path;
    }
  }
  for (const Stmt* part : block.body()) {
    for (; isa<LabelStmt>(part); part = cast<LabelStmt>(part)->getSubStmt()) {
      arrive_at(*cast<LabelStmt>(part)->getDecl(), returned);
      if (state_ && frame().returned.size() == returned &&
          frame().broken.size() + frame().continued.size() == leaving)
        state_->path = path;
    }
    execute(part);
  }
  if (state_) state_->drop_from(first_local);
}

void Evaluator::execute_switch(const SwitchStmt& statement) {
  execute(statement.getInit());
  execute(statement.getConditionVariableDeclStmt());
  const ir::Expr value = number(statement.getCond());
  std::map<const SwitchCase*, ir::Expr> conditions;
  ir::Expr unmatched = ir::boolean(true);
  const SwitchCase* by_default = nullptr;
  for (const SwitchCase* label = statement.getSwitchCaseList(); label != nullptr;
       label = label->getNextSwitchCase()) {
    const auto* one = dyn_cast<CaseStmt>(label);
    if (one == nullptr) by_default = label;
    if (one == nullptr) continue;
    const ir::Expr low = ir::cast(value->type, number(one->getLHS())),
                   high = one->getRHS() != nullptr ? ir::cast(value->type, number(one->getRHS())) : low;
    conditions[label] = low == high ? ir::equal(value, low)
                                    : ir::opposite(ir::either(ir::less(value, low), ir::less(high, value)));
    unmatched = ir::both(unmatched, ir::opposite(conditions[label]));
  }
  if (by_default != nullptr) conditions[by_default] = std::exchange(unmatched, ir::boolean(false));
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
    for (part = without_attributes(part); isa<SwitchCase>(part);
         part = without_attributes(cast<SwitchCase>(part)->getSubStmt()))
      enter(conditions.extract(cast<SwitchCase>(part)).mapped());
    execute(part);
  }
  if (!conditions.empty()) throw Unsupported{"it has a case label inside another statement"};
  enter(unmatched);
  rejoin(frame().broken, broken);
  if (state_ && frame().returned.size() + frame().continued.size() == leaving) state_->path = entry.path;
}

void Evaluator::execute_return(const ReturnStmt& statement) {
  const Expr* value = statement.getRetValue();
  const QualType type = frame().function->getReturnType();
  const auto* copy = value != nullptr ? dyn_cast<CXXConstructExpr>(value->IgnoreImplicit()) : nullptr;
  if (statement.getNRVOCandidate() != nullptr && copy != nullptr && !copy->getConstructor()->isTrivial() &&
      !context_.getSourceManager().isInSystemHeader(copy->getConstructor()->getLocation()))
    throw Unsupported{"it returns an object whose copy constructor a compiler may leave out"};
  if (value != nullptr) type->isVoidType() ? execute(value) : initialise(frame().result, type, value);
  wait_in(frame().returned);
}

void Evaluator::execute(const Stmt* statement) {
  if (statement == nullptr || !state_) return;
  const Nesting nesting(*this);
  try {
    execute_node(*without_attributes(statement));
  } catch (const DeadEnd&) {  // NOLINT: the state is gone, so the statements that follow are passed over
  }
}

void Evaluator::execute_node(const Stmt& node) {
  const Stmt* const statement = &node;
  if (isa<NullStmt>(statement)) return;
  if (const auto* expression = dyn_cast<Expr>(statement)) {
    const int first_temporary = objects_made_ + 1;
    evaluate(expression);
    if (state_) state_->drop_from(first_temporary);
  } else if (const auto* block = dyn_cast<CompoundStmt>(statement)) {
    execute_block(*block);
  } else if (const auto* declarations = dyn_cast<DeclStmt>(statement)) {
    for (const Decl* declaration : declarations->decls())
      if (const auto* variable = dyn_cast<VarDecl>(declaration)) declare(*variable);
  } else if (const auto* choice = dyn_cast<IfStmt>(statement)) {
    execute(choice->getInit());
    execute(choice->getConditionVariableDeclStmt());
    if (!state_) return;
    branch(
        choice->isConsteval() ? ir::boolean(choice->isNegatedConsteval()) : number(choice->getCond()),
        [&] { execute(choice->getThen()); }, [&] { execute(choice->getElse()); });
  } else if (const auto* leaving = dyn_cast<ReturnStmt>(statement)) {
    execute_return(*leaving);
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
  } else if (const auto* jump = dyn_cast<GotoStmt>(statement)) {
    const auto ahead = frame().labels.find(jump->getLabel());
    if (ahead == frame().labels.end()) throw Unsupported{"it has a goto that leads back, or into a block"};
    store(ahead->second, context_.BoolTy, Value::of(ir::boolean(true)));
    wait_in(frame().returned);
  } else if (const auto* guarded = dyn_cast<CXXTryStmt>(statement)) {
    // A cell that throws takes the checked path. The library's handlers only clean up and throw again.
    if (!is_in_library()) throw Unsupported{"it has a try block"};
    execute(guarded->getTryBlock());
  } else {
    throw Unsupported{std::string("it has a statement of the kind ") + statement->getStmtClassName()};
  }
}

}  // namespace slope::frontend
