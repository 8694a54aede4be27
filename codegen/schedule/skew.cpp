#include "codegen/schedule/skew.hpp"

#include <algorithm>

#include "codegen/analysis/footprint.hpp"
#include "codegen/ir/rewrite.hpp"
#include "codegen/schedule/blocking.hpp"

namespace slope::ir {
namespace {

/// As `sweep_rows`, `sweep_pitch` and `sweep_reach` of the runtime.
constexpr Index band_rows = 32, pitch = 48, furthest = 4;

/// The order needs one cell more than the halo. A load that spans two stores of the turn before would wait
/// for both.
constexpr Index slack = 2;

}  // namespace

Index skew_of(const Kernel& kernel) {
  const auto is_irregular = [](Expr e) {
    return e->op == Op::position || e->op == Op::element || (e->op == Op::load && !is_fixed_load(e));
  };
  if (contains(kernel.stages[0].values, is_irregular)) return 0;
  for (const Source& source : kernel.sources) {
    const auto is_near = [](Expr width) { return is_constant(width) && width->value <= furthest; };
    if (source.input->role == Role::lookup || source.halo.axes() > 2 ||
        !std::ranges::all_of(source.halo.before, is_near) || !std::ranges::all_of(source.halo.after, is_near))
      return 0;
  }
  const Halo own = with_axes(kernel.sources[0].halo, 1);
  return std::max(own.before[0]->value, own.after[0]->value) + slack;
}

Block skewed_sweep(const Kernel& kernel, const Unit& unit, Names& names) {
  const Stage& stage = kernel.stages[0];
  const Index skew = skew_of(kernel),
              lanes = std::min<Index>(choose_blocking(kernel, stage, unit).lanes, band_rows / 2);
  const Expr turn = variable(Type::i64, names.fresh("turn"));
  const Expr lane = intern({Op::variable, Type::i64, {}, 0, 0, names.fresh("lane"), true});
  const Expr distance = multiply(turn, multiply(of_tile("step", -2), index(pitch)));
  const auto cell = [&](Index source, Index down, Index along) {
    const Type type = stored(kernel.sources[source].type);
    Node row{Op::invoke,
             Type::pointer,
             {input_plane(source), distance},
             0,
             0,
             text("turn_of<", spelling(type), '>')};
    return intern({Op::read,
                   type,
                   {intern(std::move(row)), index((along + skew * down) * pitch + down), index(1), lane}});
  };
  Expr value = rebuild(stage.values, [&](Expr e, const Node&) -> Expr {
    if (e->op != Op::load) return nullptr;
    const std::size_t count = e->args.size();
    return cast(e->type,
                cell(e->value, count > 1 ? e->args[0]->value : 0, count > 0 ? e->args.back()->value : 0));
  })[0];
  if (value->type == Type::boolean) value = intern({Op::cast, Type::u8, {value}});
  // As in the runtime's `update`, one NaN for another is no change.
  const Type bits = integer_type(size_of(value->type), false);
  const Expr old = cell(0, 0, 0);
  const auto as_bits = [&](Expr e) { return is_floating(e->type) ? intern({Op::bit_cast, bits, {e}}) : e; };
  Expr stays = intern({Op::equal, Type::boolean, {as_bits(value), as_bits(old)}});
  if (is_floating(value->type)) {
    stays = intern({Op::bit_or, Type::boolean, {stays, both(is_nan(value), is_nan(old))}});
    value = intern({Op::select, value->type, {stays, old, value}});
  }
  Node counts{Op::invoke,
              Type::pointer,
              {field(Type::pointer, tile(), "outputs", index(0)), index(0)},
              0,
              0,
              text("turn_of<", spelling(bits), '>')};
  const Expr count = intern({Op::read, bits, {intern(std::move(counts)), index(0), index(1), lane}});
  const Expr counted = intern({Op::select, bits, {stays, count, add(count, integer(bits, 1))}});
  const Expr rows = of_tile("shape", -1);
  Statement across{.what = Do::columns,
                   .target = lane,
                   .values = {index(0), rows, index(lanes), rows},
                   .body = {{Do::store, count, {counted}}, {Do::store, old, {value}}},
                   .location = stage.location};
  return {{Do::loop, turn, {index(0), of_tile("shape", -2), index(1)}, {std::move(across)}}};
}

}  // namespace slope::ir
