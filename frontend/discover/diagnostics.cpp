#include "frontend/discover/diagnostics.hpp"

namespace slope::frontend {
namespace {

using Level = clang::DiagnosticIDs::Level;

std::pair<Level, const char*> wording(Message message) {
  switch (message) {
    case Message::mixed_offsets:
      return {Level::Error,
              "'%0' is read with %1 %select{offset%s1|%plural{1:index|:indices}1}3 here and with %2 "
              "elsewhere; give the same number everywhere"};
    case Message::first_offsets: return {Level::Note, "the read with %0 is here"};
    case Message::modifies_global:
      return {Level::Error,
              "the UDF has a side effect: it modifies %0; a UDF runs in no fixed order, so return the value "
              "instead"};
    case Message::reads_global:
      return {Level::Error,
              "the UDF reads %0, which can change before the lazy array is computed; make it const, or pass "
              "it as an argument"};
    case Message::declared_here: return {Level::Note, "%0 is declared here"};
    case Message::impure_call:
      return {Level::Error,
              "the UDF has a side effect: it uses %0; a UDF may be called for a cell more than once, or not "
              "at all"};
    case Message::writes_through_pointer:
      return {Level::Error,
              "the UDF has a side effect: it writes through %0; a UDF runs in no fixed order, so return the "
              "value instead"};
    case Message::captures_by_reference:
      return {Level::Error,
              "the UDF captures %0 by reference, but runs only when the lazy array is computed; capture it "
              "by value"};
    case Message::captures_this:
      return {Level::Error,
              "the UDF captures 'this' by reference, but runs only when the lazy array is computed; capture "
              "copies of the members that it needs"};
    case Message::called_from: return {Level::Note, "the UDF '%0' gets there through this call"};
    case Message::not_a_udf:
      return {Level::Warning, "%0 is marked SLOPE_UDF, but cannot be applied: %1; a helper needs no mark"};
    case Message::unmarked:
      return {Level::Warning, "%0 is not marked SLOPE_UDF, so it runs on the checked path, which is slow"};
    case Message::mark_it: return {Level::Note, "mark it to have it vectorised"};
    case Message::checked:
      return {Level::Warning, "'%0' runs on the checked path, which is slow, because %1"};
    case Message::bug:
      return {Level::Warning,
              "'%0' takes a slower path because of a bug in slopec (%1); please report it, with this file"};
    case Message::bound_it: break;
  }
  return {Level::Note, "to make it fast, %0"};
}

}  // namespace

clang::DiagnosticBuilder report(clang::DiagnosticsEngine& engine, Message message,
                                clang::SourceLocation where) {
  const auto [level, format] = wording(message);
  return engine.Report(where, engine.getDiagnosticIDs()->getCustomDiagID(level, format));
}

}  // namespace slope::frontend
