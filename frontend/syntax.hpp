/// Small questions about the AST that several files ask.
#pragma once

#include <clang/AST/ExprCXX.h>

namespace slope::frontend {

/// Calls `visit` on the parts of a statement, with default arguments and initialisers among them.
template <class Visit>
void for_each_child(const clang::Stmt& statement, Visit&& visit) {
  if (const auto* argument = clang::dyn_cast<clang::CXXDefaultArgExpr>(&statement))
    visit(*argument->getExpr());
  if (const auto* init = clang::dyn_cast<clang::CXXDefaultInitExpr>(&statement)) visit(*init->getExpr());
  for (const clang::Stmt* child : statement.children())
    if (child != nullptr) visit(*child);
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
