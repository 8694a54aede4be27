#include "codegen/schedule/rows.hpp"

#include <algorithm>
#include <utility>

#include "codegen/ir/linear.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Expressions that have been guarded must not be simplified.
Expr as_is(Op op, Type type, std::vector<Expr> args) { return intern({op, type, std::move(args)}); }

Expr sum_of(Expr a, Expr b) {
  return is_constant(a) || is_constant(b) ? add(a, b) : as_is(Op::add, Type::i64, {a, b});
}

/// A value that is the same along a row, in a place where others are not.
Expr in_each_cell(Expr e) { return as_is(Op::broadcast, e->type, {e}); }

Expr from_storage(Type type, Expr stored_value) {
  return type == Type::boolean ? cast(type, stored_value) : stored_value;
}

/// The offset of a load along the axis that has `after` others after it.
Expr offset_of(Expr load, std::size_t after) {
  return after < load->args.size() ? load->args[load->args.size() - 1 - after] : index(0);
}

Expr gathered(Type type, Expr start, Expr bytes) {
  const Expr address = as_is(Op::add, Type::i64, {as_is(Op::bit_cast, Type::i64, {start}), bytes});
  return from_storage(type, as_is(Op::gather, stored(type), {address}));
}

/// Its indices have been resolved: each lies within its axis, or is -1 where a constant applies.
Expr looked_up(const Node& lookup) {
  const Expr plane = input_plane(lookup.value);
  Expr cells = in_each_cell(index(0));
  for (Index axis = -std::ssize(lookup.args); const Expr at : lookup.args) {
    const Expr distance = axis == -1 ? at : multiply(at, field(Type::i64, plane, "stride", index(axis)));
    cells = axis++ == -std::ssize(lookup.args) ? distance : add(cells, distance);
  }
  Expr value = gathered(lookup.type, field(Type::pointer, plane, "data"),
                        multiply(max(cells, index(0)), index(size_of(lookup.type))));
  for (Index axis = -std::ssize(lookup.args); const Expr at : lookup.args)
    value =
        as_is(Op::select, lookup.type,
              {less(at, index(0)), invoke_for(lookup.type, "edge_constant", {plane, index(axis++)}), value});
  return value;
}

/// Whether an axis that is counted from the start of an array is known to have others after it.
bool lies_before_last(const Kernel& kernel, Expr axis) {
  Expr count = nullptr;
  for (const Expr e : nodes_of(axis))
    if (e->op == Op::axes && e->value >= 0) count = e;
  if (count == nullptr) return false;
  const Input& input = *kernel.sources[count->value].input;
  const Expr at_most = replace(axis, count, index(std::max(input.offset_count, input.axes_needed)));
  return is_constant(at_most) && at_most->value < -1;
}

Expr position(const Kernel& kernel, Expr axis, const Place& place, int below) {
  std::vector<Expr> args{tile(), axis};
  args.insert(args.end(), place.indices.begin(), place.indices.end());
  args.back() = add(args.back(), index(below));
  const Expr start = invoke(Type::i64, "row_position", std::move(args));
  const Expr is_last = lies_before_last(kernel, axis) ? boolean(false) : equal(axis, index(-1));
  if (is_constant(is_last, 0)) return in_each_cell(start);
  return add(start, multiply(place.column, multiply(cast(Type::i64, is_last), place.step)));
}

/// Spelled such that the loads of different rows of a block are equal where they meet.
Expr row_offset(const Stage& stage, Expr load, const Place& place, int below) {
  Linear base(offset_of(load, 1));
  const Index own = std::exchange(base.constant, 0);
  // No row is read that lies below those which the wanted rows need.
  Index lowest = own;
  for (const Expr other : below > 0 ? nodes_of(stage.roots()) : std::vector<Expr>())
    if (other->op == Op::load && other->value == load->value)
      if (const Linear theirs(offset_of(other, 1)); theirs.terms == base.terms)
        lowest = std::max(lowest, theirs.constant);
  const Expr offset = index(own + below);
  return sum_of(base.expr(),
                own + below > lowest ? min(offset, add(place.wanted_rows, index(lowest - 1))) : offset);
}

}  // namespace

Rows::Rows(const Kernel& kernel, Names& names, Block& block) : kernel_(kernel) {
  std::vector<bool> read(kernel.sources.size());
  for (const Stage& stage : kernel.stages)
    for (const Expr e : nodes_of(stage.roots()))
      if (e->op == Op::load) read[e->value] = true;
  for (Index n = 0; const Source& source : kernel.sources) {
    sources_.push_back(variable(Type::pointer, names.fresh(source.name)));
    if (read[n] && source.input != nullptr)
      block.push_back({.what = Do::object,
                       .target = sources_[n],
                       .values = {input_plane(n)},
                       .of = {"Cells", source.type, {lead_axis(kernel)}}});
    ++n;
  }
}

Expr Rows::row(Index source, std::vector<Expr> indices) const {
  if (kernel_.sources[source].input == nullptr)
    indices.erase(indices.begin(), indices.end() - (buffer_axes - 1));
  return method(Type::pointer, sources_[source], "row", std::move(indices));
}

Expr Rows::row_for(Index source, const Place& place, int below) const {
  return row(source, moved_down(place.indices, place.wanted_rows, below));
}

Expr Rows::row_of(const Stage& stage, Expr load, const Place& place, int below) const {
  std::vector<Expr> indices = place.indices;
  for (std::size_t n = 1; n <= indices.size(); ++n) {
    Expr offset = offset_of(load, n);
    if (offset->varying) continue;
    if (n == 1) offset = row_offset(stage, load, place, below);
    indices[indices.size() - n] = sum_of(indices[indices.size() - n], offset);
  }
  return row(load->value, std::move(indices));
}

Expr Rows::cell(const Stage& stage, Expr load, const Place& place, int below) const {
  Expr start = row_of(stage, load, place, below), offset = offset_of(load, 0);
  if (const auto copy = place.padded.find(start); copy != place.padded.end()) start = copy->second;
  for (Index n = 1; n < std::ssize(load->args); ++n) {
    if (!offset_of(load, n)->varying) continue;
    const Expr stride = field(Type::i64, input_plane(load->value), "stride", index(-n - 1));
    offset = sum_of(offset, as_is(Op::multiply, Type::i64, {offset_of(load, n), stride}));
  }
  return from_storage(load->type,
                      as_is(Op::read, stored(load->type), {start, offset, place.step, place.column}));
}

Expr Rows::in_row(const Stage& stage, const Node& e, const Place& place, int below) const {
  switch (e.op) {
    case Op::load: return cell(stage, intern(e), place, below);
    case Op::position: return position(kernel_, e.args[0], place, below);
    case Op::lookup: return looked_up(e);
    case Op::resolve: {
      const Expr at = e.args[1]->varying ? e.args[1] : in_each_cell(e.args[1]);
      return invoke(Type::i64, "resolve",
                    {at, invoke(Type::pointer, "axis_of", {input_plane(e.value), e.args[0]})});
    }
    case Op::element: return gathered(e.type, e.args[0], e.args[1]);
    default: return intern(e);
  }
}

std::vector<std::vector<Expr>> Rows::roots_at(const Stage& stage, const Place& place, int rows) const {
  const std::vector<Expr> roots = stage.roots(), nodes = nodes_of(roots);
  // Each row has a set of this many slots in every loop. What does not vary is carried in the first.
  int slots = 0;
  for (const Expr e : nodes)
    if (e->op == Op::loop) slots = std::max(slots, static_cast<int>(LoopParts(e).first.size()));
  std::unordered_map<Expr, std::vector<Expr>> copies;
  for (const Expr e : nodes) {
    std::vector<Expr> own(rows, e);
    if (e->varying && e->op == Op::loop) {
      const LoopParts loop(e);
      Node jammed{Op::loop, e->type, {loop.count, loop.guard, copies[loop.alive][0]}, e->value};
      for (const std::span<const Expr> values : {loop.first, loop.next})
        for (int row = 0; row < rows; ++row)
          for (int slot = 0; slot < slots; ++slot)
            jammed.args.push_back(slot < std::ssize(values) ? copies[values[slot]][row] : boolean(false));
      own.assign(rows, intern(std::move(jammed)));
    }
    for (int row = 0; row < rows && e->varying && e->op != Op::loop; ++row) {
      Node copy = *e;
      for (Expr& arg : copy.args) arg = copies[arg][row];
      if (e->op == Op::carried || e->op == Op::result) copy.slot += row * slots;
      own[row] = in_row(stage, copy, place, row);
    }
    copies[e] = std::move(own);
  }
  std::vector<std::vector<Expr>> all(rows);
  for (int row = 0; row < rows; ++row)
    for (const Expr root : roots) all[row].push_back(copies[root][row]);
  return all;
}

int loop_axes(const Kernel& kernel) {
  int axes = 1;
  for (const Stage& stage : kernel.stages)
    for (const Expr e : nodes_of(stage.values))
      if (e->op == Op::load) axes = std::max(axes, static_cast<int>(e->args.size()));
  return std::min(axes + 1, 8);
}

int lead_axis(const Kernel& kernel) { return -std::max(loop_axes(kernel) - 1, 2); }

std::vector<Expr> moved_down(std::vector<Expr> indices, Expr wanted_rows, int below) {
  if (below > 0) indices.back() = add(indices.back(), min(index(below), add(wanted_rows, index(-1))));
  return indices;
}

}  // namespace slope::ir
