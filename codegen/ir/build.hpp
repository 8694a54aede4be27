/// Makes expressions, simplified by rules that never change a bit of any result.
#pragma once

#include "codegen/ir/expr.hpp"

namespace slope::ir {

/// The simplest known form of `node`.
Expr make(Node node);

/// Wraps `value` into the type.
Expr integer(Type type, Index value);
Expr real(Type type, double value);
/// Of any type.
Expr number(Type type, Index value);
inline Expr boolean(bool value) { return integer(Type::boolean, value ? 1 : 0); }
inline Expr index(Index value) { return integer(Type::i64, value); }

inline Expr unary(Op op, Expr a) { return make({op, a->type, {a}}); }
/// The operands have one type, which is also the result's unless they are compared.
Expr binary(Op op, Expr a, Expr b);
inline Expr cast(Type type, Expr a) { return make({Op::cast, type, {a}}); }
inline Expr select(Expr condition, Expr a, Expr b) { return make({Op::select, a->type, {condition, a, b}}); }
inline Expr call(const std::string& name, std::vector<Expr> args) {
  return make({Op::call, args[0]->type, std::move(args), 0, 0, name});
}
inline Expr load(Type type, Index array, std::vector<Expr> offsets) {
  return make({Op::load, type, std::move(offsets), array});
}

inline Expr add(Expr a, Expr b) { return binary(Op::add, a, b); }
inline Expr subtract(Expr a, Expr b) { return binary(Op::subtract, a, b); }
inline Expr multiply(Expr a, Expr b) { return binary(Op::multiply, a, b); }
inline Expr min(Expr a, Expr b) { return binary(Op::min, a, b); }
inline Expr max(Expr a, Expr b) { return binary(Op::max, a, b); }
inline Expr equal(Expr a, Expr b) { return binary(Op::equal, a, b); }
inline Expr less(Expr a, Expr b) { return binary(Op::less, a, b); }
inline Expr both(Expr a, Expr b) { return binary(Op::bit_and, a, b); }
inline Expr either(Expr a, Expr b) { return binary(Op::bit_or, a, b); }
inline Expr opposite(Expr a) { return unary(Op::complement, a); }
inline Expr is_nan(Expr a) { return binary(Op::unordered, a, a); }
Expr all_of(std::span<const Expr> conditions);

/// A value of its own, equal to no other. `bounds` is empty, or its least and greatest.
Expr opaque(Type type, std::vector<Expr> bounds = {});

}  // namespace slope::ir
