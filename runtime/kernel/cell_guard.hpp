/// The checked path's reader of one input.
#pragma once

#include <unordered_map>

#include "graph/evaluator.hpp"
#include "kernel/application.hpp"

namespace slope::detail {

/// Most reads fall in a window that was brought along with the tile. For any other, the guard applies the
/// edge rules and pulls the block that holds the cell, so a miss costs time but never repeats a call of the
/// UDF.
class CellGuard final : public Guard {
 public:
  /// Where `window` reaches past the array, it holds what the edge rules give.
  CellGuard(Evaluator& evaluator, const Application& application, std::size_t operand, const Node& node,
            const View& window);

  /// The plane for the row that starts at `position`.
  Plane start_row(const Coords& position);
  const void* fetch(Index column, const Index* offsets, int count) override;

 private:
  void check_count(int count) const;
  void learn(int axis, Index offset) const;
  const View& block_at(const Coords& position);

  Evaluator& evaluator_;
  const Application& application_;
  std::size_t number_;
  const Operand& operand_;
  const Node& node_;
  View window_;
  Coords row_, block_shape_;
  std::unordered_map<Index, Cells> blocks_;
};

/// The halo that the checked path brings along for an operand: the hint, or what has been read so far.
Halo guessed_halo(const Application& application, std::size_t operand);

}  // namespace slope::detail
