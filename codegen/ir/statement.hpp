/// The loop IR: statements over the expressions of expr.hpp.
///
/// A block is the body of a function of `const Tile& tile`. It names the classes and functions of
/// slope/detail/generated.hpp, and says everything that the generated code does.
#pragma once

#include <functional>

#include "codegen/ir/program.hpp"

namespace slope::ir {

/// What a statement does, with its `target` and its `values`.
enum class Do {
  let,      ///< declares the constant `target`. values: its value
  declare,  ///< the same for a variable
  object,   ///< declares `target` of the class `of`. values: the arguments of its constructor
  assign,   ///< values: what the variable `target` becomes
  call,     ///< values: a call, which is made for its effect
  store,    ///< at the `Op::read` that is `target`. values: those that lie side by side for each cell
  loop,     ///< counts `target`. values: first, stop, step
  columns,  ///< a loop in vectors that are still implicit. values: first, stop, lanes, the cells of the row
  repeat,   ///< values: the condition under which the body runs again
  branch,   ///< values: the condition that chooses between `body` and `otherwise`
  leave,    ///< ends the innermost loop
  give,     ///< values: what the function returns
};

/// `Lines<float, 2>`: a class template, with the type of its cells if it has any, and then numbers.
struct Class {
  std::string name;
  std::optional<Type> cells = {};
  std::vector<Index> numbers = {};
};

struct Statement;
using Block = std::vector<Statement>;

struct Statement {
  Do what;
  Expr target = nullptr;
  std::vector<Expr> values = {};
  Block body = {}, otherwise = {};
  Class of = {};
  /// For the reader of generated code: what it is for, and the UDF that its body comes from.
  std::string note = {};
  Location location = {};

  bool is_loop() const { return what == Do::loop || what == Do::columns || what == Do::repeat; }
  bool declares() const { return target != nullptr && what != Do::assign && what != Do::store; }
};

/// Visits each statement before those within it.
void for_each_statement(const Block& block, const std::function<void(const Statement&)>& visit);

/// All that the statements compute, with the operands of the places that they store to.
std::vector<Expr> expressions_in(const Block& block);

inline Expr variable(Type type, const std::string& name, bool changes = false) {
  return intern({Op::variable, type, {}, 0, changes ? 1 : 0, name});
}
inline Expr invoke(Type type, const std::string& function, std::vector<Expr> args) {
  return intern({Op::invoke, type, std::move(args), 0, 0, function});
}
/// `function<type>(args)`
inline Expr invoke_for(Type type, const std::string& function, std::vector<Expr> args) {
  return intern({Op::invoke, type, std::move(args), 0, 1, function});
}
Expr method(Type type, Expr object, const std::string& name, std::vector<Expr> args = {});
Expr field(Type type, Expr object, const std::string& name, Expr subscript = nullptr);

/// The parameter of every generated function, and a member of it that has a value for each axis.
inline Expr tile() { return variable(Type::pointer, "tile"); }
inline Expr of_tile(const std::string& name, Index axis) {
  return field(Type::i64, tile(), name, index(axis));
}
inline Expr input_plane(Index input) { return field(Type::pointer, tile(), "inputs", index(input)); }

inline Statement call_of(Expr call) { return {Do::call, nullptr, {call}}; }
inline Statement branch(Expr condition, Block body, Block otherwise = {}) {
  return {Do::branch, nullptr, {condition}, std::move(body), std::move(otherwise)};
}

}  // namespace slope::ir
