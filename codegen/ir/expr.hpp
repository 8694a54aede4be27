/// The stencil IR: immutable expressions with no side effects, none of which can trap.
///
/// Equal expressions are the same node, so comparing pointers finds common subexpressions. Nodes live as
/// long as the process. Build them with build.hpp, which simplifies as it goes.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "codegen/ir/type.hpp"

namespace slope::ir {

enum class Op : std::uint8_t {
  constant,  ///< `value` holds an integer, or the bits of a double

  // Arrays. `value` numbers the array, and axes count from the end.
  load,           ///< args: offsets along the trailing axes
  lookup,         ///< args: one index per axis
  resolve,        ///< args: axis, index. The index's distance in the Lookup under its edge rule
  lookup_extent,  ///< args: axis
  axes,           ///< how many the array has; for array -1, the result
  position,       ///< args: axis
  extent,         ///< args: axis

  // Uniforms
  uniform,   ///< the address of uniform number `value`
  global,    ///< the address of the constant called `name`
  table,     ///< the address of an array of the args
  fetch,     ///< args: address, offset, size, the last two in bytes. Zero when out of range
  element,   ///< args: address, offset. A fetch whose offset has been clamped
  distance,  ///< args: two addresses. The bytes from the first to the second

  // Loops that are not unrolled. `value` is the depth of the loop, from 1.
  loop,     ///< args: as `LoopParts` lists them
  counter,  ///< args: count
  carried,  ///< `slot` numbers it within its loop
  result,   ///< args: loop. The last of carried value `slot`

  opaque,     ///< a value that the IR cannot express. args: nothing, or its least and greatest
  unknown,    ///< a count that is being worked out. It never reaches a kernel
  unsettled,  ///< args: an element that `nth_element` leaves in no particular place. It never reaches a
              ///< kernel
  hidden,     ///< args: a value, which the user's compiler must not see through

  // Only in scheduled loops, where they take the place of the reads of arrays. See statement.hpp.
  variable,   ///< called `name`. `slot` is 1 if statements change it
  invoke,     ///< of the function of generated.hpp called `name`. With `slot` 1 it is told its result's type
  method,     ///< args: object, arguments. Of its member function `name`
  field,      ///< args: object, and perhaps a subscript. Its data member `name`
  read,       ///< args: row, offset, step, column. The cell `offset + step * column`, and so on in each lane
  gather,     ///< args: the addresses of its lanes, as integers
  broadcast,  ///< args: a value, which each lane gets
  slice,      ///< args: a vector. Its lanes from number `value` on
  join,       ///< args: two vectors. Their lanes side by side
  any,        ///< args: a condition. Whether it holds in some lane

  // Arithmetic is C++'s, on operands of the node's own type, except that integers wrap, a shift takes its
  // count modulo the width, and division by zero gives some number.
  cast,
  bit_cast,
  negate,
  complement,  ///< ~, and ! for a bool
  add,
  subtract,
  multiply,
  divide,
  remainder,
  shift_left,
  shift_right,
  bit_and,
  bit_or,
  bit_xor,
  min,  ///< b < a ? b : a
  max,  ///< a < b ? b : a. With `value` 1 it is `abs`, and so undefined for the least integer
  equal,
  less,
  less_equal,
  unordered,
  select,
  call,  ///< of the function of <cmath> called `name`. `value` is for `is_written`
};

/// What a value lies within, if it is not NaN.
struct Range {
  long double least = 0, most = 0;
  bool may_be_nan = false;
  /// A cast of NaN to an integer is undefined, so the range of whatever depends on one cannot decide
  /// anything.
  bool is_sure = true;
};

struct Node;
using Expr = const Node*;

struct Node {
  Op op;
  Type type;
  std::vector<Expr> args = {};
  Index value = 0;
  int slot = 0;
  /// For a `fetch`, what the user would call it.
  std::string name = {};
  /// Whether it can differ from cell to cell. Given for `carried` and `variable`, and derived for the rest.
  bool varying = false;
  /// For a vector, how many values of the type it holds. A vector of conditions holds the integers 0 and -1.
  int lanes = 0;

  // Derived
  /// In the order of making, so an operand's is lower than its user's.
  int id = 0;
  /// Bit n is set when it uses a variable of the enclosing loop of depth n.
  std::uint32_t loops = 0;
  Range range = {};
};

/// The one node that equals `node`, with no simplification.
Expr intern(Node node);

/// How many nodes have been made.
int node_count();

inline bool is_constant(Expr e) { return e->op == Op::constant; }
/// The same at every cell and in every turn of every loop.
inline bool is_invariant(Expr e) { return !e->varying && e->loops == 0; }
inline bool depends_on_loop(Expr e, int depth) { return (e->loops >> depth & 1) != 0; }
/// Whether an argument of a call is a constant that the user wrote right there.
inline bool is_written(Expr call, int argument) { return (call->value >> argument & 1) != 0; }
/// A load whose offsets are all constants.
bool is_fixed_load(Expr e);
bool is_constant(Expr e, double value);
double real_value(Expr constant);

/// One bit of `Node::loops` is left for the loops that analyses make.
constexpr int deepest_loop = 30;

/// The parts of an `Op::loop`.
struct LoopParts {
  explicit LoopParts(Expr loop);
  bool varies(std::size_t slot) const { return first[slot]->varying || next[slot]->varying; }
  /// Makes a slot of a loop carry nothing.
  static void clear(Node& loop, std::size_t slot);

  /// It takes `count` turns if `guard` holds, but ends before one in which `alive` holds in no cell.
  Expr count, guard, alive;
  std::span<const Expr> first, next;
};

/// Orders expressions the same way in every run.
struct ById {
  bool operator()(Expr a, Expr b) const { return a->id < b->id; }
};

}  // namespace slope::ir
