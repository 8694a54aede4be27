/// The few changes that a translated file has in the user's own text.
///
/// A function is known to the runtime by its address, so its text stays as it is. A lambda has no name, so it
/// is wrapped where it is written, in something that carries a tag and copies of its captures.
#pragma once

#include "codegen/emit/file.hpp"
#include "frontend/discover.hpp"

namespace slope::frontend {

/// The captures that the wrapper can copy, each with the C++ that gives its value where the lambda stands.
std::vector<std::pair<const clang::ValueDecl*, std::string>> passable_captures(
    const clang::LambdaExpr& lambda);

/// Gives every UDF its identity, or sends it to the checked path with the reason why it can have none.
/// `udfs` match `candidates`.
emit::SourceFile rewrite_source(clang::ASTContext& context, const std::vector<Candidate>& candidates,
                                std::vector<ir::Udf>& udfs);

}  // namespace slope::frontend
