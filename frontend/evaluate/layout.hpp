/// C++ types as the evaluator sees them: scalars at offsets in bytes.
///
/// Offsets are the platform ABI's, which g++ and Clang share, so generated code can read a uniform of a type
/// that it cannot name. The one exception is a lambda's implicit captures, which `mark_callables` spells out.
#pragma once

#include <clang/AST/ASTContext.h>
#include <clang/AST/DeclTemplate.h>

#include <optional>

#include "frontend/evaluate/value.hpp"

namespace slope::frontend {

std::optional<ir::Type> number_type(const clang::ASTContext& context, clang::QualType type);

/// The instance that `type` is of the class template with that qualified name, or null.
const clang::ClassTemplateSpecializationDecl* instance_of(clang::QualType type, llvm::StringRef space,
                                                          llvm::StringRef name);

bool is_stencil(clang::QualType type);
/// A Stencil or a Lookup, which the evaluator keeps as one value.
bool is_array_view(clang::QualType type);

/// A pointer, a reference or an array view: a scalar that is no number.
bool is_address(clang::QualType type);

/// Whether the end of such an object's life does nothing, or only frees memory.
bool ends_without_effect(const clang::ASTContext& context, clang::QualType type);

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

/// The direct parts of an array, a class or a complex number, in the order of their initialisers. Those of a
/// union stand for all its members.
std::vector<Part> parts_of(const clang::ASTContext& context, clang::QualType type);

/// The numbers, pointers and array views within a type.
std::vector<Part> leaves_of(const clang::ASTContext& context, clang::QualType type);

/// The leaf at `offset`, or the std::vector or std::span that holds it.
Part part_at(const clang::ASTContext& context, clang::QualType type, Index offset);

/// Where a std::vector or a std::span keeps what it knows of its elements, in bytes from its start.
struct Sequence {
  clang::QualType element;
  Index begin;
  std::optional<Index> end = {}, size = {};
  /// For a span that keeps neither.
  Index fixed_size = 0;
  /// Where a vector keeps the end of its room.
  std::optional<Index> capacity = {};
};

/// Nothing for any other type, and for a library whose members have names that are not known.
std::optional<Sequence> sequence_in(const clang::ASTContext& context, clang::QualType type);

/// The type and the length of a C array or a std::array.
std::optional<std::pair<clang::QualType, Index>> fixed_array(const clang::ASTContext& context,
                                                             clang::QualType type);

}  // namespace slope::frontend
