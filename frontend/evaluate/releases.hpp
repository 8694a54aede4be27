/// What Clang's releases 19 to 22 spell differently.
#pragma once

#include <clang/AST/ASTContext.h>
#include <clang/Basic/Version.h>

namespace slope::frontend {

inline clang::QualType type_of_record(const clang::RecordDecl* record) {
#if CLANG_VERSION_MAJOR >= 22
  return record->getASTContext().getCanonicalTagType(record);
#else
  return record->getASTContext().getRecordType(record);
#endif
}

inline void print_canonically(clang::PrintingPolicy& policy) {
#if CLANG_VERSION_MAJOR >= 21
  policy.PrintAsCanonical = true;
#else
  policy.PrintCanonicalTypes = true;
#endif
}

}  // namespace slope::frontend
