/// Says where the cells of a kernel's sources lie, and turns the reads of arrays into reads of rows.
#pragma once

#include <unordered_map>

#include "codegen/ir/kernel.hpp"
#include "codegen/ir/statement.hpp"
#include "codegen/ir/words.hpp"

namespace slope::ir {

/// The cells that one turn of an innermost loop is at.
struct Place {
  /// Within the tile, along the axes before the last; the last of them is that of the first row.
  std::vector<Expr> indices;
  /// How many of the rows that are computed together are wanted. The others are computed from rows that
  /// exist, and then overwritten.
  Expr wanted_rows = index(1);
  /// The loop's variable, and how many columns of the inputs each of its cells is from the next.
  Expr column = nullptr, step = index(1);
  /// Rows that are read through a copy with padded ends.
  std::unordered_map<Expr, Expr> padded = {};
};

class Rows {
 public:
  /// Declares the inputs that the kernel reads in `block`.
  Rows(const Kernel& kernel, Names& names, Block& block);

  /// The object that holds a source. Whoever declares the line buffers says how many axes they have.
  Expr operator[](Index source) const { return sources_[source]; }
  int buffer_axes = 0;

  /// The start of the row that a load of `stage` reads for the row that is `below` the place's first.
  Expr row_of(const Stage& stage, Expr load, const Place& place, int below) const;
  /// The same for the row of a source that it writes.
  Expr row_for(Index source, const Place& place, int below) const;

  /// What the stage's `roots` are in each of `rows` rows. One loop serves them all for each loop of the UDF.
  std::vector<std::vector<Expr>> roots_at(const Stage& stage, const Place& place, int rows) const;

 private:
  Expr row(Index source, std::vector<Expr> indices) const;
  Expr in_row(const Stage& stage, const Node& e, const Place& place, int below) const;
  Expr cell(const Stage& stage, Expr load, const Place& place, int below) const;

  const Kernel& kernel_;
  std::vector<Expr> sources_;
};

/// How many trailing axes the loops of a kernel cover. The runtime goes through the others.
int loop_axes(const Kernel& kernel);

/// The axis, counted from the end, along which the kernel finds its rows through `Plane::lead`.
int lead_axis(const Kernel& kernel);

/// `indices` with the last moved down by `below`, but not past the wanted rows.
std::vector<Expr> moved_down(std::vector<Expr> indices, Expr wanted_rows, int below);

}  // namespace slope::ir
