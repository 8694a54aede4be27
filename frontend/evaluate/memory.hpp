/// The state of a UDF that is being run on symbols: what each variable holds, and under which conditions.
///
/// Memory is bytes. A number may be read as another type, or in parts, as through a union or `memcpy`.
#pragma once

#include <map>
#include <optional>

#include "frontend/evaluate/value.hpp"

namespace slope::frontend {

/// The scalars of a variable, by their offsets in bytes. None overlaps another.
using Object = std::map<Index, Value>;

/// Reads at an offset that may be known only at run time: a number of that type, or else a pointer.
Value read(const Object& object, ir::Expr offset, std::optional<ir::Type> number_type);

/// Writes where `condition` holds. An offset that is known only at run time may name up to `most_places`.
void write(Object& object, Index size, ir::Expr offset, const Value& value, ir::Expr condition,
           Index most_places);

/// The bits of a number, as one of another type of the same size.
ir::Expr reinterpreted(ir::Expr number, ir::Type type);

struct State {
  /// Shared between states until one of them writes.
  std::map<int, std::shared_ptr<Object>> objects;
  /// What is known to hold on the way here.
  std::vector<ir::Expr> path;

  Object& writable(int object);
  /// Ends the life of every object from number `first` on.
  void drop_from(int first) { objects.erase(objects.lower_bound(first), objects.end()); }
};

/// Nothing stands for a way that is never taken. The two ways exclude each other.
std::optional<State> merge(std::optional<State> a, std::optional<State> b);

}  // namespace slope::frontend
