#include "codegen/passes/narrow.hpp"

#include <algorithm>
#include <ranges>
#include <unordered_map>

#include "codegen/ir/build.hpp"
#include "codegen/ir/range.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// The narrowest type of at least `bytes` that holds all of the integers. Failing that, the type of the
/// first.
Type type_for(std::span<const Expr> values, int bytes = 1) {
  for (; bytes < size_of(values[0]->type); bytes *= 2)
    for (const bool is_signed : {false, true})
      if (std::ranges::all_of(values, [&](Expr e) {
            return e->range.is_sure && fits(e->range, integer_type(bytes, is_signed));
          }))
        return integer_type(bytes, is_signed);
  return values[0]->type;
}

int bytes_for(Expr e) { return size_of(type_for({&e, 1})); }

Expr converted(Type type, Expr e) {
  return e->type == type ? e : is_constant(e) ? integer(type, e->value) : intern({Op::cast, type, {e}});
}

/// Whether the low bits of `e` depend on the low bits of its integer operands alone.
bool is_modular(Expr e) {
  if (!is_integer(e->type) || !e->varying) return false;
  if (e->op == Op::cast) return is_integer(e->args[0]->type);
  if (e->op == Op::shift_left) return is_constant(e->args[1]) && e->args[1]->value < 16;
  return (e->op >= Op::negate && e->op <= Op::multiply) || (e->op >= Op::bit_and && e->op <= Op::bit_xor) ||
         e->op == Op::select;
}

/// Whether it gives the same in any type that holds its operands and its result.
bool is_by_value(Expr e) {
  if (!e->varying || e->op < Op::divide || !is_integer(e->args[0]->type)) return false;
  if (e->op == Op::divide || e->op == Op::remainder || e->op == Op::shift_right)
    return is_constant(e->args[1]) && e->args[1]->value > 0 &&
           (e->op != Op::shift_right || e->args[1]->value < 16);
  return e->op >= Op::min && e->op <= Op::less_equal;
}

/// No vector unit multiplies, divides or shifts bytes.
int least_bytes(Expr e) { return e->op >= Op::multiply && e->op <= Op::shift_right ? 2 : 1; }

/// `(total + a) + b` as `total + (a + b)`, where the small terms can then be added in narrow lanes.
Expr with_small_terms_together(Expr /*original*/, const Node& e) {
  if (e.op != Op::add || !is_integer(e.type) || e.args[0]->op != Op::add || !e.args[1]->varying)
    return nullptr;
  const Expr total = e.args[0]->args[0], small = intern({Op::add, e.type, {e.args[0]->args[1], e.args[1]}});
  const bool gains = bytes_for(total) > 2 && small->args[0]->varying && bytes_for(small) <= 2;
  return gains ? intern({Op::add, e.type, {total, small}}) : nullptr;
}

class Narrower {
 public:
  explicit Narrower(const std::vector<Expr>& roots) : nodes_(nodes_of(roots)) {
    for (const Expr e : nodes_) {
      Widths& own = widths_[e];
      const bool follows_operands = is_modular(e) || (is_by_value(e) && is_integer(e->type));
      own.cells = !e->varying || !is_integer(e->type) || follows_operands ? 1 : size_of(e->type);
      for (const Expr arg : follows_operands ? e->args : std::vector<Expr>())
        own.cells = std::max(own.cells, std::min(widths_[arg].cells, size_of(e->type)));
    }
    for (const Expr root : roots) widths_[root].used = size_of(root->type);
    for (const Expr e : nodes_ | std::views::reverse)
      for (const Expr arg : e->args)
        widths_[arg].used =
            std::max(widths_[arg].used, is_modular(e) ? size_of(type_of(e)) : size_of(arg->type));
    for (const Expr e : nodes_) narrowed_[e] = narrowed(e);
  }

  Expr operator()(Expr e) const { return as(e->type, e); }

 private:
  /// In bytes: the widest cell that a value comes from, and the most of it that is used.
  struct Widths {
    int cells = 1, used = 0;
  };

  /// Of a modular value.
  Type type_of(Expr e) const {
    const Widths& own = widths_.at(e);
    const int least = std::max(own.cells, least_bytes(e)), low_bytes = std::max(own.used, least);
    const Type whole = type_for({&e, 1}, least);
    return size_of(whole) <= low_bytes ? whole : integer_type(low_bytes, false);
  }

  Expr as(Type type, Expr e) const {
    return is_integer(e->type) ? converted(type, narrowed_.at(e)) : narrowed_.at(e);
  }

  Expr narrowed(Expr e) const {
    Node copy = *e;
    std::optional<Type> common;
    if (is_modular(e)) {
      // A cast is left to whoever uses it, if it keeps the value or the bits that are used.
      if (e->op == Op::cast && is_exact_cast(e) && e->args[0]->range.is_sure &&
          widths_.at(e->args[0]).used >= bytes_for(e->args[0]))
        return narrowed_.at(e->args[0]);
      common = type_of(e);
      if (e->op == Op::cast) return as(*common, e->args[0]);
    } else if (is_by_value(e)) {
      std::vector<Expr> all = e->args;
      if (is_integer(e->type)) all.push_back(e);
      common = type_for(
          all, std::max({least_bytes(e), widths_.at(e->args[0]).cells, widths_.at(e->args[1]).cells}));
    }
    if (common && is_integer(e->type)) copy.type = *common;
    for (Expr& arg : copy.args) arg = as(common.value_or(arg->type), arg);
    return intern(std::move(copy));
  }

  std::vector<Expr> nodes_;
  std::unordered_map<Expr, Widths> widths_;
  std::unordered_map<Expr, Expr> narrowed_;
};

/// What cells share has no edge rule, so its buffer may have any type. Its readers are told its range.
void narrow_buffer(Kernel& kernel, std::size_t writer, std::size_t n) {
  const Expr value = kernel.stages[writer].values[n];
  const int buffer = kernel.stages[writer].buffers[n];
  if (!is_integer(value->type) || type_for({&value, 1}) == value->type) return;
  const Type type = kernel.sources[buffer].type = type_for({&value, 1});
  kernel.stages[writer].values[n] = converted(type, value);
  for (Stage& reader : kernel.stages | std::views::drop(writer + 1)) {
    reader.set_roots(rebuild(reader.roots(), [&](Expr e, Node copy) -> Expr {
      if (e->op != Op::load || e->value != buffer) return nullptr;
      copy.type = type;
      Expr cell = intern(std::move(copy));
      if (size_of(type) > 1) cell = min(cell, integer(type, static_cast<Index>(value->range.most)));
      if (size_of(type) > 1 && is_signed(type))
        cell = max(cell, integer(type, static_cast<Index>(value->range.least)));
      return converted(e->type, cell);
    }));
  }
}

}  // namespace

void narrow(Kernel& kernel) {
  for (std::size_t number = 0; number < kernel.stages.size(); ++number) {
    Stage& stage = kernel.stages[number];
    for (std::size_t n = 0; n < stage.buffers.size() && stage.step == Step::outside; ++n)
      narrow_buffer(kernel, number, n);
    std::vector<Expr> roots = rebuild(stage.roots(), with_small_terms_together);
    std::ranges::transform(roots, roots.begin(), Narrower(roots));
    stage.set_roots(roots);
  }
}

}  // namespace slope::ir
