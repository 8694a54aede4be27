/// C++ types as the evaluator sees them: scalars at offsets in bytes.
///
/// Offsets are the platform ABI's, which g++ and Clang share, so generated code can read a uniform of a type
/// that it cannot name.
#pragma once

#include <clang/AST/ASTContext.h>
#include <clang/AST/DeclTemplate.h>

#include "frontend/memory.hpp"

namespace slope::frontend {

std::optional<ir::Type> number_type(const clang::ASTContext& context, clang::QualType type);

/// The instance that `type` is of the class template with that qualified name, or null.
const clang::ClassTemplateSpecializationDecl* instance_of(clang::QualType type, llvm::StringRef space,
                                                          llvm::StringRef name);

bool is_stencil(clang::QualType type);
/// A Stencil or a Lookup, which the evaluator keeps as one value.
bool is_array_view(clang::QualType type);

Index size_of(const clang::ASTContext& context, clang::QualType type);
Index offset_of(const clang::ASTContext& context, const clang::FieldDecl& field);
Index offset_of(const clang::ASTContext& context, const clang::CXXRecordDecl& derived,
                const clang::CXXBaseSpecifier& base);

/// A base, a field or an element.
struct Part {
  Index offset;
  clang::QualType type;
  /// `.name`, `[3]`, or nothing for what users do not write.
  std::string label;
};

/// The direct parts of an array or a class, in the order of their initialisers.
std::vector<Part> parts_of(const clang::ASTContext& context, clang::QualType type);

/// The numbers, pointers and array views within a type.
std::vector<Part> leaves_of(const clang::ASTContext& context, clang::QualType type);

/// The leaf at `offset`, or the std::vector or std::span that holds it.
Part part_at(const clang::ASTContext& context, clang::QualType type, Index offset);

/// The type and the length of a C array or a std::array.
std::optional<std::pair<clang::QualType, Index>> fixed_array(const clang::ASTContext& context,
                                                             clang::QualType type);

}  // namespace slope::frontend
