#include "codegen/emit/expression.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "codegen/emit/printer.hpp"

namespace slope::emit {
namespace {

using ir::Expr;
using ir::Op;
using ir::Type;

/// Anything looser than a sum is always put in parentheses, as compilers' warnings ask.
enum Binding { loose, sum, product, prefix, atom };

struct Text {
  std::string words;
  Binding binding;
};

class Speller {
 public:
  Speller(const Leaves& leaves, Style style) : leaves_(leaves), code_(style == Style::code) {}

  std::string operand(Expr e, Binding least, bool typed = true) const {
    const Text inner = ir::is_constant(e) ? constant(e, typed) : node(e);
    return inner.binding >= least ? inner.words : "(" + inner.words + ")";
  }

 private:
  /// Beside an operand of its type, an integer needs no suffix.
  Text constant(Expr e, bool typed) const {
    if (e->type == Type::boolean) return {e->value != 0 ? "true" : "false", atom};
    std::string words = ir::is_floating(e->type) ? real(e)
                        : ir::is_signed(e->type) ? text(e->value)
                                                 : text(static_cast<std::uint64_t>(e->value));
    if (code_ && ir::is_integer(e->type)) {
      if (e->value == INT64_MIN && e->type == Type::i64) return {"INT64_MIN", atom};
      if (e->value == INT32_MIN && e->type == Type::i32) return {"INT32_MIN", atom};
      if (typed && ir::size_of(e->type) < 4) return {text(ir::spelling(e->type), '{', words, '}'), atom};
      if (e->type == Type::u32 || e->type == Type::u64) words += 'U';
      if (typed && ir::size_of(e->type) == 8) words += 'L';
    }
    return {words, words[0] == '-' ? prefix : atom};
  }

  std::string real(Expr e) const {
    const double value = ir::real_value(e);
    if (!std::isfinite(value) && code_)
      return text(value < 0 ? "-" : "", "std::numeric_limits<", ir::spelling(e->type),
                  std::isnan(value) ? ">::quiet_NaN()" : ">::infinity()");
    std::array<char, 32> digits{};
    e->type == Type::f32 ? std::to_chars(digits.data(), &digits.back(), static_cast<float>(value))
                         : std::to_chars(digits.data(), &digits.back(), value);
    const std::string words = digits.data();
    if (!code_) return std::isnan(value) ? "NaN" : words;
    return text(words, words.find_first_of(".e") == std::string::npos ? ".0" : "",
                e->type == Type::f32 ? "f" : "");
  }

  Text function(const std::string& name, const std::vector<Expr>& args) const {
    std::vector<std::string> parts;
    parts.reserve(args.size());
    for (const Expr arg : args) parts.push_back(operand(arg, loose));
    return {text(name, '(', join(parts), ')'), atom};
  }

  Text infix(Expr a, const char* symbol, Expr b, Binding binding) const {
    const Binding least = binding == loose ? sum : binding;
    // A shift has the type of its left operand alone.
    const bool shift = symbol[0] == symbol[1] && (symbol[0] == '<' || symbol[0] == '>');
    const bool bits = binding == loose && (shift || symbol[0] == '&' || symbol[0] == '|' ||
                                           symbol[0] == '^' || a->type == Type::boolean);
    return {text(operand(a, bits ? (code_ && a->type == Type::boolean ? atom : product) : least, shift), ' ',
                 symbol, ' ',
                 operand(b,
                         bits               ? (code_ && a->type == Type::boolean ? atom : product)
                         : binding == loose ? sum
                                            : Binding(binding + 1),
                         false)),
            binding};
  }

  Text negation(Expr a) const {
    if (!leaves_(a)) {
      if (a->op == Op::equal) return infix(a->args[0], "!=", a->args[1], loose);
      // For a formula's reader, NaN is beside the point.
      if (a->op == Op::less && (!code_ || ir::is_integer(a->args[0]->type))) return comparison(a, ">=", "<=");
      if (a->op == Op::less_equal && !code_) return comparison(a, ">", "<");
    }
    return {"!" + operand(a, atom), prefix};
  }

  Text comparison(Expr e, const char* symbol, const char* turned) const {
    return ir::is_constant(e->args[0]) ? infix(e->args[1], turned, e->args[0], loose)
                                       : infix(e->args[0], symbol, e->args[1], loose);
  }

  Text node(Expr e) const {
    if (auto words = leaves_(e)) return {std::move(*words), atom};
    if (e->lanes > 0) return in_vectors(e);
    // C++ would leave these promoted to `int`.
    const bool is_narrow = ir::is_integer(e->type) && ir::size_of(e->type) < 4;
    if (code_ && is_narrow && e->op >= Op::negate && e->op <= Op::bit_xor)
      return {text("static_cast<", ir::spelling(e->type), ">(", operation(e).words, ')'), atom};
    return operation(e);
  }

  Text in_vectors(Expr e) const {
    const Expr a = e->args.front(), b = e->args.back();
    const auto as_own_type = [&](const Text& inner) {
      return Text{text(type_of(e), '(', inner.words, ')'), atom};
    };
    switch (e->op) {
      case Op::cast: return function("convert<" + type_of(e) + ">", {a});
      case Op::bit_cast: return function(type_of(e), {a});
      case Op::equal:
      case Op::less:
      case Op::less_equal: return as_own_type(operation(e));
      case Op::unordered: return as_own_type(function("unordered", e->args));
      case Op::select:
        return {text(operand(a, atom), " ? ", operand(e->args[1], sum), " : ", operand(b, sum)), loose};
      case Op::call: return function(e->name, e->args);
      default: return operation(e);
    }
  }

  Text operation(Expr e) const {
    const Expr a = e->args.front(), b = e->args.back();
    const bool logical = e->type == Type::boolean;
    const std::string type = ir::spelling(e->type);
    switch (e->op) {
      case Op::cast:
        return code_                ? function("static_cast<" + type + ">", {a})
               : ir::is_constant(a) ? constant(a, false)
                                    : node(a);
      case Op::bit_cast: return function("std::bit_cast<" + type + ">", {a});
      case Op::hidden: return function("unfolded", e->args);
      case Op::negate: return {"-" + operand(a, atom), prefix};
      case Op::complement: return logical ? negation(a) : Text{"~" + operand(a, atom), prefix};
      case Op::add:
        if (ir::is_constant(b) && ir::is_signed(b->type) && b->value < 0 && b->value > INT32_MIN)
          return {text(operand(a, sum), " - ", -b->value), sum};
        return infix(a, "+", b, sum);
      case Op::subtract: return infix(a, "-", b, sum);
      case Op::multiply: return infix(a, "*", b, product);
      case Op::divide: return infix(a, "/", b, product);
      case Op::remainder: return infix(a, "%", b, product);
      case Op::shift_left: return infix(a, "<<", b, loose);
      case Op::shift_right: return infix(a, ">>", b, loose);
      case Op::bit_and: return infix(a, logical && !code_ ? "&&" : "&", b, loose);
      case Op::bit_or: return infix(a, logical && !code_ ? "||" : "|", b, loose);
      case Op::bit_xor: return infix(a, logical ? "!=" : "^", b, loose);
      case Op::min: return function(code_ ? "lesser" : "min", e->args);
      case Op::max: return function(code_ ? "greater" : "max", e->args);
      case Op::equal: return infix(a, "==", b, loose);
      case Op::less: return comparison(e, "<", ">");
      case Op::less_equal: return comparison(e, "<=", ">=");
      case Op::unordered:
        return a == b ? function(code_ ? "std::isnan" : "isnan", {a})
                      : function(code_ ? "std::isunordered" : "isunordered", e->args);
      case Op::select:
        return code_ ? function("pick", e->args)
                     : Text{text(operand(a, sum), " ? ", operand(e->args[1], sum), " : ", operand(b, sum)),
                            loose};
      default: break;
    }
    return function((!code_ ? "" : e->name.starts_with("math::") ? "::slope::" : "std::") + e->name, e->args);
  }

  const Leaves& leaves_;
  bool code_;
};

}  // namespace

std::string spell(Expr e, const Leaves& leaves, Style style, bool as_operand) {
  return Speller(leaves, style).operand(e, as_operand ? product : loose, !as_operand);
}

std::string type_of(Expr e) {
  return e->lanes > 0 ? text(ir::name_of(e->type), 'x', e->lanes) : ir::spelling(e->type);
}

}  // namespace slope::emit
