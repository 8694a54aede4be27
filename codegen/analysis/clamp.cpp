#include "codegen/analysis/clamp.hpp"

#include <stdexcept>

#include "codegen/analysis/bounds.hpp"
#include "codegen/ir/build.hpp"
#include "codegen/ir/rewrite.hpp"

namespace slope::ir {
namespace {

/// Up to this many plain loads and selects beat a gather.
constexpr Index most_choices = 9;

Expr clamped_load(Expr original, Node copy) {
  if (original->op != Op::load) return nullptr;
  Index choices = 1;
  std::vector<Bounds> bounds;
  for (const Expr offset : original->args) {
    bounds.push_back(offset->varying ? bounds_of(offset) : Bounds{nullptr, nullptr});
    if (!offset->varying) continue;
    if (!bounds.back().exist()) throw std::logic_error("an offset has lost its bound");
    const bool listed =
        is_constant(bounds.back().least) && is_constant(bounds.back().most) && choices <= most_choices;
    choices *= listed ? std::max<Index>(bounds.back().most->value - bounds.back().least->value, 0) + 1
                      : most_choices + 1;
    choices = std::min(choices, most_choices + 1);
  }
  const std::function<Expr(std::size_t)> from_axis = [&](std::size_t axis) {
    if (axis == copy.args.size()) return make(copy);
    const Expr least = bounds[axis].least, most = bounds[axis].most;
    const Expr offset = copy.args[axis];
    if (least == nullptr) return from_axis(axis + 1);
    Expr result = nullptr;
    if (choices > most_choices) {
      // Not through `make`, which would drop a clamp that the ranges call needless.
      const Expr above = intern({Op::max, Type::i64, {offset, min(least, index(0))}});
      copy.args[axis] = intern({Op::min, Type::i64, {above, max(most, index(0))}});
      result = from_axis(axis + 1);
    }
    for (Index value = least->value; choices <= most_choices && (result == nullptr || value <= most->value);
         ++value) {
      copy.args[axis] = index(value);
      result = result == nullptr ? from_axis(axis + 1)
                                 : select(equal(offset, index(value)), from_axis(axis + 1), result);
    }
    copy.args[axis] = offset;
    return result;
  };
  return from_axis(0);
}

}  // namespace

std::vector<Expr> with_clamped_offsets(std::span<const Expr> values) { return rewrite(values, clamped_load); }

}  // namespace slope::ir
