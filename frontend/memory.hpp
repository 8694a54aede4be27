/// The state of a UDF that is being run on symbols: what each variable holds, and under which conditions.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <utility>

#include "codegen/ir/build.hpp"

namespace clang {
class FunctionDecl;
}

namespace slope::frontend {

using ir::Index;

/// Thrown for whatever the IR cannot express. The reason completes "... because".
struct Unsupported {
  std::string reason;
};

struct Value {
  enum class Kind { none, number, pointer, array, function, choice };
  struct Choice;

  static Value of(ir::Expr number) { return {Kind::number, number}; }
  static Value pointer(int object, Index offset = 0) { return {Kind::pointer, ir::index(offset), object}; }
  /// The pointer, that many bytes further.
  Value moved(ir::Expr bytes) const;
  Value moved(Index bytes) const { return moved(ir::index(bytes)); }
  bool operator==(const Value&) const = default;

  Kind kind = Kind::none;
  /// The number, or a pointer's offset in bytes.
  ir::Expr expr = nullptr;
  /// The object that it points into, 0 for none; or the input that a Stencil or Lookup stands for.
  int object = 0;
  const clang::FunctionDecl* function = nullptr;
  /// For what a select cannot hold, such as a reference to either of two variables.
  std::shared_ptr<const Choice> choice = nullptr;
};

struct Value::Choice {
  ir::Expr condition;
  Value a, b;
};

/// A value that was never set yields to the other.
Value choose(ir::Expr condition, const Value& a, const Value& b);

/// The scalars of a variable, by their offsets in bytes.
using Object = std::map<Index, Value>;

/// Reads at an offset that may be known only at run time.
Value read(const Object& object, ir::Expr offset, std::optional<ir::Type> number_type);
void write(Object& object, Index size, ir::Expr offset, const Value& value, Index value_size,
           ir::Expr condition);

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
