/// What an expression gives when a UDF is run on symbols.
#pragma once

#include <memory>
#include <string>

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

/// What `std::nth_element` and its kin leave of a range, in bytes within its object. The evaluator sorts the
/// whole range, but the library does not, so only the settled elements are the same in both.
struct Partition {
  bool is_settled(ir::Expr offset) const;

  ir::Expr first, last;
  Index element_size;
  std::vector<ir::Expr> settled;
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
  /// Set while it lies in a range that is sorted only in part.
  std::shared_ptr<const Partition> partition = nullptr;
};

struct Value::Choice {
  ir::Expr condition;
  Value a, b;
  /// How many values it chooses among, as a tree. `choose` keeps that small.
  int count;
};

/// Objects on the heap outlive the block that made them, and have numbers below zero.
inline bool is_on_heap(int object) { return object < 0; }

/// A value that was never set yields to the other.
Value choose(ir::Expr condition, const Value& a, const Value& b);

/// Whether two offsets are equal, whatever the cells and the uniforms.
bool is_same_offset(ir::Expr a, ir::Expr b);

}  // namespace slope::frontend
