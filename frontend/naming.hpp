/// How code at the end of a file can name what the file declares.
#pragma once

#include <clang/AST/Decl.h>

namespace slope::frontend {

/// Each is empty for what is local, private or nameless. They are for use at global scope.
std::string global_name(const clang::VarDecl& variable);
std::string global_name(const clang::ASTContext& context, clang::QualType type);
/// The function's address, cast where that is needed to tell it from its overloads.
std::string global_address(const clang::FunctionDecl& function);

/// `scan<-1>`
std::string display_name(const clang::FunctionDecl& function);

}  // namespace slope::frontend
