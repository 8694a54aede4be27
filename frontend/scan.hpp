/// Bounds the reads of a UDF whose body the IR cannot express, so that it can take the scalar path.
///
/// It goes through the source without regard to order or conditions. A variable that never changes has its
/// initial value, the counter of a plain loop has its range, and any other may hold anything. So what it
/// finds holds for every way through the body.
#pragma once

#include "frontend/evaluator.hpp"

namespace slope::frontend {

/// `variables` are the UDF's parameters and captures, in `evaluator`. Throws `Unsupported` when a Stencil
/// goes where it cannot be followed.
std::vector<Access> scan_reads(Evaluator& evaluator, ir::Udf& udf, const clang::FunctionDecl& function,
                               const Evaluator::Variables& variables);

}  // namespace slope::frontend
