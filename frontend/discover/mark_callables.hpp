/// Lets the runtime tell which kernel belongs to a function, a function object or a lambda.
///
/// A function is known by its address, and a function object by its type. A lambda and a local class have no
/// name, so the expression that makes one is passed through a function that notes its type. Kernels read a
/// lambda's captures as they do a struct's members, so where those are implicit, their order is fixed by
/// naming them first in its body.
#pragma once

#include "codegen/emit/file.hpp"
#include "frontend/discover/discover.hpp"
#include "frontend/discover/source_edits.hpp"

namespace slope::frontend {

/// Gives every UDF its identity, or sends it to the checked path with the reason why it can have none. `udfs`
/// match `found.candidates`.
emit::SourceFile mark_callables(clang::ASTContext& context, const Discovery& found,
                                std::vector<ir::Udf>& udfs, SourceEdits& edits);

}  // namespace slope::frontend
