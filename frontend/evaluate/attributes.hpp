/// The attributes that are known not to change what a function, a variable or a statement does.
#pragma once

#include <clang/AST/Attr.h>

#include "frontend/evaluate/value.hpp"

namespace slope::frontend {

/// Throws `Unsupported` for any other.
inline void check_attribute(const clang::Attr& attribute) {
  using namespace clang::attr;
  static constexpr Kind harmless[] = {AbiTag,
                                      Aligned,
                                      AlwaysInline,
                                      Annotate,
                                      Artificial,
                                      Builtin,
                                      CXX11NoReturn,
                                      CXXAssume,
                                      Cold,
                                      Const,
                                      ConstInit,
                                      Deprecated,
                                      DiagnoseIf,
                                      ExcludeFromExplicitInstantiation,
                                      FallThrough,
                                      Final,
                                      Flatten,
                                      Hot,
                                      InternalLinkage,
                                      Leaf,
                                      LifetimeBound,
                                      Likely,
                                      LoopHint,
                                      NoDebug,
                                      NoInline,
                                      NoSanitize,
                                      NoThrow,
                                      NonNull,
                                      Override,
                                      Pure,
                                      ReturnsNonNull,
                                      Unlikely,
                                      Unused,
                                      Used,
                                      Visibility,
                                      WarnUnusedResult};
  if (!llvm::is_contained(harmless, attribute.getKind()))
    throw Unsupported{std::string("it has the attribute '") + attribute.getSpelling() + "'"};
}

inline void check_attributes(const clang::Decl& declaration) {
  for (const clang::Attr* attribute : declaration.attrs()) check_attribute(*attribute);
}

}  // namespace slope::frontend
