/// Refuses a UDF whose result could depend on when, how often or in what order it is called.
#pragma once

#include <clang/AST/ExprCXX.h>

namespace slope::frontend {

/// Reports errors for `function` and the helpers that it calls. `lambda` is
/// the expression of which it is the call operator, or null.
void check_purity(const clang::FunctionDecl& function, const clang::LambdaExpr* lambda,
                  const std::string& name);

}  // namespace slope::frontend
