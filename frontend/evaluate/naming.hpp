/// How code at the end of a file can name what the file declares.
#pragma once

#include <clang/AST/Decl.h>

namespace slope::frontend {

/// Each is empty for what is local, private or nameless. They are for use at global scope.
std::string global_name(const clang::VarDecl& variable);
std::string global_name(const clang::ASTContext& context, clang::QualType type);
/// Declares `alias` as the function's address, and qualifies it for use anywhere.
std::string declare_address(const clang::FunctionDecl& function, std::string& alias);

/// Whether it is a member of a lambda's class.
bool is_of_lambda(const clang::FunctionDecl& function);

/// `scan<-1>`, `lambda@12`, or the class of a function object.
std::string name_of_udf(const clang::FunctionDecl& function);

}  // namespace slope::frontend
