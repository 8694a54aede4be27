#include "picture/overview.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "comm/collective.hpp"
#include "exec/pass.hpp"

namespace slope::tool {
namespace {

using namespace detail;

/// Each piece holds whole blocks, so each mean is summed by one thread, in one order.
class Means final : public Sink {
 public:
  explicit Means(const Overview& overview)
      : block_(overview.block), shape_(overview.shape), bits_(shape_.product()) {}

  void take(const Piece& piece) override {
    // Scaled first, finite cells have a finite sum.
    const double weight =
        1 / static_cast<double>(std::bit_ceil(static_cast<std::uint64_t>(block_.product())));
    set_each(piece.box, [&](const Box& block) {
      double sum = 0;
      Index count = 0;
      for_each_row(block, [&](const Coords& position, Index cells) {
        for (const double value :
             std::span(reinterpret_cast<const double*>(piece.views[0].at(position)), cells)) {
          sum += std::isfinite(value) ? value * weight : 0;
          count += std::isfinite(value) ? 1 : 0;
        }
      });
      return sum / (static_cast<double>(count) * weight);
    });
  }

  bool take_constant(const Box& box, std::span<const Scalar> values, int) override {
    const auto value = values[0].as<double>();
    set_each(box, [&](const Box&) {
      return std::isfinite(value) ? value : std::numeric_limits<double>::quiet_NaN();
    });
    return true;
  }

  /// The blocks of other ranks are zero here, so adding up the bits gathers them.
  std::vector<double> gather() {
    comm::sum(bits_);
    std::vector<double> values(bits_.size());
    std::ranges::transform(bits_, values.begin(), [](Index bits) { return std::bit_cast<double>(bits); });
    return values;
  }

 private:
  template <class Mean>
  void set_each(const Box& box, const Mean& mean) {
    const Grid blocks(box, block_);
    for (Index n = 0; n < blocks.size(); ++n) {
      const Box block = blocks[n];
      bits_[block.start[0] / block_[0] * shape_[1] + block.start[1] / block_[1]] =
          std::bit_cast<Index>(mean(block));
    }
  }

  Coords block_, shape_;
  std::vector<Index> bits_;
};

}  // namespace

Overview overview_of(const Handle& array, Index longest) {
  const Coords& shape = array->node->shape();
  const Index side = ceil_div(std::max(shape[0], shape[1]), longest);
  Overview overview{shape, shape, {}};
  for (int axis = 0; axis < 2; ++axis) {
    // Blocks are square, unless that would leave little of a thin array.
    overview.block[axis] = std::clamp<Index>(shape[axis] / (longest / 4), 1, side);
    overview.shape[axis] = ceil_div(shape[axis], overview.block[axis]);
  }
  Means means(overview);
  Pass({array}, {.title = "plot", .granule = overview.block}).run(means);
  overview.values = means.gather();
  return overview;
}

}  // namespace slope::tool
