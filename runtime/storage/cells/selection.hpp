/// A set of cells, numbered in row-major order, as each side of a virtual dataset's mapping is.
#pragma once

#include <functional>
#include <memory>

#include "core/box.hpp"

namespace slope::detail {

/// `cells` indices along one axis, in runs of `block` whose starts are `stride` apart.
struct Pattern {
  Index start = 0, stride = 1, block = 1, cells = 0;

  /// The same runs, for as long as they are below `extent`.
  Pattern up_to(Index extent) const;
  bool operator==(const Pattern&) const = default;
};

class Hyperslabs {
 public:
  /// Selected cells whose numbers are linear in their position.
  struct Piece {
    Box box;
    Index first = 0;
    /// From the number of a cell to that of the next along each axis.
    Coords strides;
  };

  Hyperslabs() = default;
  explicit Hyperslabs(const Box& box);
  explicit Hyperslabs(const std::vector<Pattern>& patterns);
  /// Disjoint blocks, of which those that share an index along an axis share their whole range on it, as
  /// HDF5 lists them.
  explicit Hyperslabs(std::vector<Box> blocks);

  Index cells() const { return cells_; }
  Index pieces() const;
  const Box& bounds() const { return bounds_; }

  /// True only for the same cells, though not for every way of describing them.
  bool is_like(const Hyperslabs& other) const;

  /// Gives the selected part of `box`.
  void for_each_piece(const Box& box, const std::function<void(const Piece&)>& take) const;
  /// The largest piece that starts with cell `number`.
  Piece piece_at(Index number) const;

 private:
  struct Level;
  using LevelPtr = std::shared_ptr<const Level>;

  static bool are_alike(const Level* a, const Level* b);
  static LevelPtr build(const Box* first, const Box* last, int axis);
  static void visit(const Level& level, int axis, const Box& box, Piece& piece, Index first,
                    const std::function<void(const Piece&)>& take);

  LevelPtr root_;
  Box bounds_;
  Index cells_ = 0;
};

}  // namespace slope::detail
