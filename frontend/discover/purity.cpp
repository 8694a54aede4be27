#include "frontend/discover/purity.hpp"

#include <clang/AST/ASTContext.h>
#include <clang/AST/ExprConcepts.h>
#include <clang/Basic/SourceManager.h>

#include <set>

#include "frontend/discover/diagnostics.hpp"
#include "frontend/evaluate/syntax.hpp"

namespace slope::frontend {

using namespace clang;

namespace {

bool is_impure_library_function(const FunctionDecl& function) {
  static const std::set<StringRef> names{"clock",  "drand48", "fprintf", "fputc",   "fputs",  "fread",
                                         "fscanf", "fwrite",  "getchar", "lrand48", "now",    "perror",
                                         "printf", "putchar", "puts",    "rand",    "random", "scanf",
                                         "srand",  "system",  "time"};
  if (const auto* made = dyn_cast<CXXConstructorDecl>(&function))
    if (made->getParent()->isInStdNamespace() && made->getParent()->getName() == "random_device") return true;
  return function.getIdentifier() != nullptr && names.contains(function.getName());
}

/// The variable of which `e` is a part, and whether a pointer was followed to get there.
std::pair<const ValueDecl*, bool> root_of(const Expr* e) {
  for (bool followed = false;;) {
    e = e->IgnoreParenImpCasts();
    const Expr* base = nullptr;
    if (const auto* member = dyn_cast<MemberExpr>(e))
      base = isa<VarDecl>(member->getMemberDecl()) ? nullptr : member->getBase();
    if (const auto* subscript = dyn_cast<ArraySubscriptExpr>(e)) base = subscript->getBase();
    if (const auto* unary = dyn_cast<UnaryOperator>(e); unary != nullptr && unary->getOpcode() == UO_Deref)
      base = unary->getSubExpr();
    if (const auto* call = dyn_cast<CXXOperatorCallExpr>(e);
        call != nullptr && (call->getOperator() == OO_Subscript || call->getOperator() == OO_Star))
      base = call->getArg(0);
    if (base == nullptr)
      return {isa<MemberExpr>(e) ? cast<MemberExpr>(e)->getMemberDecl() : named_by(e), followed};
    followed |= base->IgnoreParenImpCasts()->getType()->isPointerType();
    e = base;
  }
}

/// What a statement assigns to, or calls a modifying member of.
const Expr* target_of(const Stmt& statement) {
  if (const auto* binary = dyn_cast<BinaryOperator>(&statement))
    return binary->isAssignmentOp() ? binary->getLHS() : nullptr;
  if (const auto* unary = dyn_cast<UnaryOperator>(&statement))
    return unary->isIncrementDecrementOp() ? unary->getSubExpr() : nullptr;
  if (const auto* call = dyn_cast<CXXOperatorCallExpr>(&statement))
    return call->isAssignmentOp() || call->getOperator() == OO_PlusPlus ||
                   call->getOperator() == OO_MinusMinus
               ? call->getArg(0)
               : nullptr;
  const auto* call = dyn_cast<CXXMemberCallExpr>(&statement);
  const CXXMethodDecl* method = call != nullptr ? call->getMethodDecl() : nullptr;
  return method != nullptr && !method->isConst() && method->getReturnType()->isVoidType()
             ? call->getImplicitObjectArgument()
             : nullptr;
}

class Purity {
 public:
  Purity(const FunctionDecl& udf, const std::string& name)
      : context_(udf.getASTContext()), name_(name), given_(udf.param_begin(), udf.param_end()) {}

  void check_captures(const LambdaExpr& lambda) {
    for (const LambdaCapture& capture : lambda.captures()) {
      if (capture.getCaptureKind() == LCK_This) error(Message::captures_this, capture.getLocation());
      if (!capture.capturesVariable()) continue;
      given_.insert(capture.getCapturedVar());
      if (capture.getCaptureKind() != LCK_ByRef) continue;
      const SourceLocation name = capture.getLocation(), ampersand = name.getLocWithOffset(-1);
      const bool can_drop =
          name.isFileID() && *context_.getSourceManager().getCharacterData(ampersand) == '&';
      error(Message::captures_by_reference, name)
          << capture.getCapturedVar()
          << (capture.isImplicit() ? FixItHint::CreateReplacement(lambda.getCaptureDefaultLoc(), "=")
              : can_drop           ? FixItHint::CreateRemoval(CharSourceRange::getCharRange(ampersand, name))
                                   : FixItHint());
    }
  }

  void check_function(const FunctionDecl& function) {
    const FunctionDecl* definition = nullptr;
    if (!function.hasBody(definition) || !seen_.insert(definition).second) return;
    if (const auto* constructor = dyn_cast<CXXConstructorDecl>(definition))
      for (const CXXCtorInitializer* init : constructor->inits()) check(*init->getInit());
    check(*definition->getBody());
  }

 private:
  DiagnosticBuilder error(Message message, SourceLocation where) {
    return report(context_.getDiagnostics(), message, where);
  }

  bool is_library(const Decl& declaration) const {
    return context_.getSourceManager().isInSystemHeader(declaration.getLocation());
  }

  void note_the_way() {
    if (first_call_.isValid()) report(context_.getDiagnostics(), Message::called_from, first_call_) << name_;
  }

  void check_variable(const ValueDecl* declaration, const Expr& use, bool modified) {
    const auto* variable = dyn_cast_or_null<VarDecl>(declaration);
    if (variable == nullptr || !variable->hasGlobalStorage()) return;
    const QualType type = variable->getType().getNonReferenceType();
    const CXXRecordDecl* record = type->getAsCXXRecordDecl();
    // Nothing can be read from an empty object such as std::ignore, or written to it.
    if ((type.isConstant(context_) && !modified) ||
        (record != nullptr && record->hasDefinition() && record->isEmpty()))
      return;
    if (!seen_.insert(variable).second) return;
    error(is_library(*variable) ? Message::impure_call
          : modified            ? Message::modifies_global
                                : Message::reads_global,
          use.getExprLoc())
        << variable << use.getSourceRange();
    if (!is_library(*variable)) {
      const bool could_be_const = !modified && variable->hasInit() && type->isArithmeticType() &&
                                  variable->getTypeSpecStartLoc().isFileID();
      report(context_.getDiagnostics(), Message::declared_here, variable->getLocation())
          << variable
          << (could_be_const ? FixItHint::CreateInsertion(variable->getTypeSpecStartLoc(), "const ")
                             : FixItHint());
    }
    note_the_way();
  }

  void check_callee(const FunctionDecl& callee, const Expr& use) {
    const auto* space = dyn_cast<NamespaceDecl>(callee.getDeclContext()->getEnclosingNamespaceContext());
    if (space != nullptr && StringRef(space->getQualifiedNameAsString() + "::").starts_with("slope::"))
      return;
    if (!is_library(*callee.getMostRecentDecl())) {
      const SourceLocation outer =
          std::exchange(first_call_, first_call_.isValid() ? first_call_ : use.getExprLoc());
      check_function(callee);
      first_call_ = outer;
    } else if (is_impure_library_function(callee) && seen_.insert(&callee).second) {
      error(Message::impure_call, use.getExprLoc()) << &callee << use.getSourceRange();
      note_the_way();
    }
  }

  void check(const Stmt& statement) {
    if (isa<UnaryExprOrTypeTraitExpr, CXXNoexceptExpr, RequiresExpr>(statement)) return;
    if (const Expr* target = target_of(statement)) {
      const auto [variable, followed] = root_of(target);
      check_variable(variable, *target, true);
      if (followed && given_.contains(variable))
        error(Message::writes_through_pointer, target->getExprLoc()) << variable << target->getSourceRange();
    }
    const ValueDecl* used = declaration_used_by(statement);
    if (const auto* callee = dyn_cast_or_null<FunctionDecl>(used))
      check_callee(*callee, cast<Expr>(statement));
    if (used != nullptr) check_variable(used, cast<Expr>(statement), false);
    if (const auto* lambda = dyn_cast<LambdaExpr>(&statement)) seen_.insert(lambda->getCallOperator());
    const Stmt* const dead = dead_branch_of(statement);
    for_each_child(statement, [&](const Stmt& child) {
      if (&child != dead) check(child);
    });
  }

  /// As in `if (tracing) std::printf(...)`, where `tracing` is a constant.
  const Stmt* dead_branch_of(const Stmt& statement) const {
    const auto* choice = dyn_cast<IfStmt>(&statement);
    const Expr* condition = choice != nullptr ? choice->getCond() : nullptr;
    bool holds = false;
    if (condition == nullptr || condition->isValueDependent() ||
        !condition->EvaluateAsBooleanCondition(holds, context_))
      return nullptr;
    return holds ? choice->getElse() : choice->getThen();
  }

  ASTContext& context_;
  const std::string& name_;
  /// The parameters and captures of the UDF itself.
  std::set<const ValueDecl*> given_;
  std::set<const Decl*> seen_;
  /// Where the UDF calls the helper that is being checked.
  SourceLocation first_call_;
};

}  // namespace

void check_purity(const FunctionDecl& function, const LambdaExpr* lambda, const std::string& name) {
  Purity purity(function, name);
  if (lambda != nullptr) purity.check_captures(*lambda);
  purity.check_function(function);
}

}  // namespace slope::frontend
