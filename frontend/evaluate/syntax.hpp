/// Small questions about the AST that several files ask.
#pragma once

#include <clang/AST/ExprCXX.h>

namespace slope::frontend {

/// Calls `visit` on the parts of a statement that may run, with default arguments and initialisers among
/// them.
template <class Visit>
void for_each_child(const clang::Stmt& statement, Visit&& visit) {
  if (const auto* argument = clang::dyn_cast<clang::CXXDefaultArgExpr>(&statement))
    visit(*argument->getExpr());
  if (const auto* init = clang::dyn_cast<clang::CXXDefaultInitExpr>(&statement)) visit(*init->getExpr());
  const clang::Stmt* discarded = nullptr;
  if (const auto* choice = clang::dyn_cast<clang::IfStmt>(&statement);
      choice != nullptr && choice->isConstexpr())
    if (const auto* condition = clang::dyn_cast<clang::ConstantExpr>(choice->getCond());
        condition != nullptr && condition->hasAPValueResult() && condition->getAPValueResult().isInt())
      discarded = condition->getResultAsAPSInt() != 0 ? choice->getElse() : choice->getThen();
  for (const clang::Stmt* child : statement.children())
    if (child != nullptr && child != discarded) visit(*child);
}

/// Whether it belongs to the standard library.
inline bool is_standard(const clang::NamedDecl& named) {
  const std::string name = named.getQualifiedNameAsString();
  return name.starts_with("std::") || name.starts_with("__gnu_cxx::");
}

/// Whether it is a function of slope::math that the runtime defines. Those for other types lead to these.
inline bool is_own_maths(const clang::FunctionDecl& function) {
  return !function.hasBody() && !function.isTemplateInstantiation() &&
         function.getQualifiedNameAsString().starts_with("slope::math::");
}

/// Without parentheses, implicit casts, temporaries and copies.
inline const clang::Expr* bare(const clang::Expr* e) {
  for (const clang::Expr* before = nullptr; e != before;) {
    before = e;
    e = e->IgnoreImplicit()->IgnoreParens();
    const auto* copy = clang::dyn_cast<clang::CXXConstructExpr>(e);
    if (copy != nullptr && copy->getConstructor()->isCopyOrMoveConstructor()) e = copy->getArg(0);
  }
  return e;
}

/// What an expression names, or null.
inline const clang::ValueDecl* named_by(const clang::Expr* e) {
  const auto* name = clang::dyn_cast<clang::DeclRefExpr>(bare(e));
  return name != nullptr ? name->getDecl() : nullptr;
}

/// The variable or function that a node itself refers to, or null.
inline const clang::ValueDecl* declaration_used_by(const clang::Stmt& statement) {
  if (const auto* name = clang::dyn_cast<clang::DeclRefExpr>(&statement)) return name->getDecl();
  if (const auto* member = clang::dyn_cast<clang::MemberExpr>(&statement)) return member->getMemberDecl();
  const auto* construction = clang::dyn_cast<clang::CXXConstructExpr>(&statement);
  return construction != nullptr ? construction->getConstructor() : nullptr;
}

/// The one call operator that a class itself declares, if it is no template; or null.
inline const clang::CXXMethodDecl* call_operator_of(const clang::CXXRecordDecl& record) {
  const auto found =
      record.lookup(record.getASTContext().DeclarationNames.getCXXOperatorName(clang::OO_Call));
  return found.isSingleResult() ? clang::dyn_cast<clang::CXXMethodDecl>(found.front()) : nullptr;
}

/// The object of a call of a member or an operator, and the other arguments.
inline std::pair<const clang::Expr*, llvm::ArrayRef<const clang::Expr*>> object_and_arguments(
    const clang::CallExpr& call) {
  const llvm::ArrayRef<const clang::Expr*> args(call.getArgs(), call.getNumArgs());
  if (const auto* member = clang::dyn_cast<clang::CXXMemberCallExpr>(&call))
    return {member->getImplicitObjectArgument(), args};
  if (clang::isa<clang::CXXOperatorCallExpr>(call) &&
      clang::isa_and_nonnull<clang::CXXMethodDecl>(call.getDirectCallee()))
    return {args.front(), args.drop_front()};
  return {nullptr, args};
}

}  // namespace slope::frontend
