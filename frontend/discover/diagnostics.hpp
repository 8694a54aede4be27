/// Every message that slopec gives about a source file. They go through Clang's own engine.
#pragma once

#include <clang/Basic/Diagnostic.h>

namespace slope::frontend {

enum class Message {
  mixed_offsets,
  first_offsets,
  modifies_global,
  reads_global,
  declared_here,
  impure_call,
  writes_through_pointer,
  captures_by_reference,
  captures_this,
  called_from,
  not_a_udf,
  unmarked,
  mark_it,
  checked,
  bug,
  bound_it,
};

/// The arguments follow with <<.
clang::DiagnosticBuilder report(clang::DiagnosticsEngine& engine, Message message,
                                clang::SourceLocation where);

}  // namespace slope::frontend
