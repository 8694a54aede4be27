/// Bounds the reads of a UDF whose body the IR cannot express, so that it can take the scalar path.
///
/// It goes through the source without regard to order or conditions. A variable that never changes has its
/// initial value, the counter of a plain loop has its range, and any other may hold anything. So what it
/// finds holds for every way through the body.
#pragma once

#include "frontend/evaluate/evaluator.hpp"

namespace slope::frontend {

/// `variables` are the UDF's parameters and captures, in `evaluator`. Throws `Unsupported` when a Stencil
/// goes where it cannot be followed.
std::vector<Access> scan_reads(Evaluator& evaluator, ir::Udf& udf, const clang::FunctionDecl& function,
                               const Evaluator::Variables& variables, const Value& self);

/// Whether a function or its helpers may call one of the maths library that a compiler rounds otherwise.
bool may_call_rounded_function(const clang::FunctionDecl& function);

/// Whether a function does more with a variable than read it.
bool may_change(const clang::FunctionDecl& function, const clang::ValueDecl& variable);

}  // namespace slope::frontend
