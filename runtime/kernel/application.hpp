/// A UDF, or a fused chain of them, applied to arrays of known shapes and edge rules.
#pragma once

#include <array>
#include <atomic>
#include <slope/detail/kernel.hpp>
#include <span>

#include "graph/array_data.hpp"

namespace slope::detail {

/// How one array argument is read.
struct Operand {
  Role role;
  Type type;
  Coords shape;
  /// A constant has the array's type, unless that type cannot hold it.
  std::vector<Edge> edges;
  /// Along its own axes. On the checked path, only a first guess.
  Halo halo;
};

enum class Path { vector, scalar, checked };

/// How far the checked path has seen a UDF read. Later tiles bring that much with them.
struct LearnedHalo {
  std::array<std::atomic<Index>, max_axes> before{}, after{};
};

struct Application {
  std::string name;
  /// As `Node::parameters`: which function it is, its uniforms and the edge rules. Empty on a single rank.
  std::string parameters;
  /// One per step; the last makes the results.
  std::vector<std::shared_ptr<const Udf>> udfs;
  std::vector<const void*> uniforms;
  std::vector<Operand> operands;
  /// The cells at which it is applied.
  Coords domain;
  std::vector<ResultShape> results;

  Path path = Path::checked;
  /// Null for a file that was not translated.
  const Kernel* kernel = nullptr;
  /// Vector kernels for other steps along the last axis.
  std::vector<const Kernel*> variants;
  /// Within this distance of the edges, the steps of a fused kernel would see each other's edge rules.
  Halo margin;
  /// The first and last offsets of each of the kernel's windows.
  std::vector<Halo> windows;
  /// As `Tile::row_ends`, or empty where the kernel cannot or had better not pad rows.
  std::vector<Edge> row_ends;
  mutable std::vector<LearnedHalo> learned;

  const Udf& udf() const { return *udfs.back(); }
  /// Whether each result depends on the same cell of the inputs alone, wherever that cell is.
  bool is_pointwise() const;
  /// The vector kernel for that step along the last axis, or null.
  const Kernel* kernel_for(Index last_step) const;
  /// Whether the kernel applies the edge rules of the last axis itself, for the cells `box.start + n * step`.
  bool pads_rows(const Box& box, const Coords& step) const {
    return !row_ends.empty() && step[-1] == 1 && box.shape[-1] == domain[-1];
  }
  /// Sets `row_ends`, given the rules with which the results of its steps are read. Needs the variants.
  void choose_row_ends(std::span<const Edge> of_steps);
  /// A tile of one cell, with everything set that does not depend on which cell.
  Tile blank_tile() const;
  /// Asks the kernel for the halos and the margin. False when one is too large to be held.
  bool measure_halos();
};

using ApplicationPtr = std::shared_ptr<const Application>;

/// A `Role` for each array that the UDF reads. The numbers of a scan's state are cells.
std::string roles_of_inputs(const Udf& udf);

/// Checks the shapes of a call's arrays, and picks the fastest path that gives the right answer.
std::shared_ptr<Application> make_application(Udf udf, const std::vector<Handle>& arrays,
                                              const Coords& domain);

/// The nodes that an application reads. Rows are read with a stride of 1, so an array of no axes becomes a
/// row.
std::vector<NodePtr> operand_nodes(const Application& application, const std::vector<Handle>& arrays);

/// What the result of a call on `arrays` inherits from them, for a node of the first's shape.
Handle result_of(const std::vector<Handle>& arrays, NodePtr node);

/// The plane of a view, from the cell at `position`. The view may lack leading axes of `position`.
Plane plane_of(const View& view, const Coords& position);

}  // namespace slope::detail
