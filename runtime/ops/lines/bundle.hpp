/// Lines side by side, wherever they lie, and copies between their layouts.
#pragma once

#include "graph/evaluator.hpp"

namespace slope::detail {

/// A kernel may read as many cells as this from a row that is shorter.
inline constexpr Index widest_vector = most_lanes;

/// A *lane* is one line, and a *row* the cells at one place of all lanes. Kernels want the cells of a row
/// next to each other, and the user's function those of a lane.
struct Bundle {
  Bundle at(Index row, Index first_lane = 0) const {
    return {data + (row * step + first_lane * lane) * size, size, step, lane};
  }
  /// The same `rows`, from the last to the first.
  Bundle reversed(Index rows) const { return {at(rows - 1).data, size, -step, lane}; }
  /// Whether a kernel can read that many lanes where they are.
  bool suits_kernel(Index lanes) const { return lane == 1 && lanes >= widest_vector; }
  /// With the rows along axis -2.
  Plane plane() const;

  std::byte* data = nullptr;
  /// The bytes of a cell, and the cells from one row to the next and from one lane to the next.
  Index size = 0, step = 0, lane = 0;
};

void copy(const Bundle& from, const Bundle& to, Index rows, Index lanes);

/// Lends bundles for as long as it lives.
class Scratch {
 public:
  explicit Scratch(Evaluator& evaluator) : evaluator_(evaluator) {}

  /// Row after row, with room for a kernel to read past the last.
  Bundle rows(Index size, Index rows, Index lanes);
  /// Lane after lane.
  Bundle lanes(Index size, Index rows, Index lanes);

 private:
  std::byte* take(Index bytes);

  Evaluator& evaluator_;
  std::vector<Cells> held_;
};

}  // namespace slope::detail
