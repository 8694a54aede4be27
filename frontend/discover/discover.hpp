/// Finds the marked functions of a file, the calls that apply UDFs, and which call feeds which.
#pragma once

#include <clang/AST/ExprCXX.h>

#include "codegen/ir/program.hpp"

namespace slope::frontend {

/// A function, bound in one way.
struct Candidate {
  /// Its definition, where that is in sight.
  const clang::FunctionDecl* function;
  /// The lambda of which it is the call operator, or null.
  const clang::LambdaExpr* lambda;
  /// An `ir::Role` per parameter.
  std::string roles;
  /// The first call that applies it; invalid when there is none.
  clang::SourceLocation call = {};
  /// For a lambda, that expression. For a function object, the argument of that first call.
  const clang::Expr* maker = nullptr;
  bool applied = false, swept = false, speculative = false;
};

struct Discovery {
  /// Null for one in a system header.
  const clang::LambdaExpr* lambda_of(const clang::CXXRecordDecl& closure) const;

  std::vector<Candidate> candidates;
  /// Their `udf` numbers a candidate.
  std::vector<ir::Site> sites;
  bool has_loose_stride = false;
  /// All lambdas, and whatever else stands for a UDF in a call.
  std::vector<const clang::Expr*> makers;
};

Discovery discover(clang::ASTContext& context);

bool is_marked(const clang::FunctionDecl& function);

}  // namespace slope::frontend
