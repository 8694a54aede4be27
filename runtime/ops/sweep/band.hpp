/// Sweeps a band of rows in vectors, with a row to each lane.
///
/// Each row runs `Kernel::skew` cells behind the one above it, so the cells of one *turn* do not depend on
/// each other. They are copied into a buffer in which a turn is a row, swept there, and copied back.
#pragma once

#include "graph/checking.hpp"
#include "kernel/application.hpp"
#include "ops/lines/bundle.hpp"

namespace slope::detail {

class Band {
 public:
  /// `inputs` hold the cells of each operand, over two axes. Those of the first are updated.
  Band(Evaluator& evaluator, const Application& application, std::span<const Cells> inputs, bool backward);

  /// How far from the ends of the rows that are held the cells of a band must stay.
  Index margin() const { return margin_; }

  /// Sweeps `turns` cells of each of `rows` rows. `corner` is the first cell of the topmost, and those of the
  /// others lie ever further left. Returns how many changed.
  Index sweep(const Coords& corner, Index rows, Index turns);

  /// The same through `plain`, which sweeps some cells of a row one by one. It throws where the vectors give
  /// other values.
  void check(const Coords& corner, Index rows, Index turns,
             const std::function<void(Index row, Index first, Index stop)>& plain);

 private:
  /// The cells of an input from `corner` on, with the turns as the rows of the bundle.
  Bundle skewed(std::size_t input, const Coords& corner) const;
  /// Leaves the results in the first buffer.
  void compute(const Coords& corner, Index rows, Index turns);

  const Application& application_;
  std::span<const Cells> inputs_;
  bool backward_;
  Index skew_, margin_ = 0;
  std::vector<Cells> memory_;
  std::vector<Bundle> buffers_;
  std::vector<Plane> planes_;
  alignas(64) std::array<std::uint8_t, sweep_rows * sizeof(double)> changes_{};
  Tile tile_;
};

}  // namespace slope::detail
