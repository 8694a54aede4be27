/// What an `Array<T>` points at.
#pragma once

#include <slope/detail/handle.hpp>
#include <slope/edge.hpp>
#include <vector>

#include "graph/labels.hpp"
#include "graph/node.hpp"

namespace slope::detail {

struct ArrayData {
  NodePtr node;
  /// One per axis.
  std::vector<Edge> edges;
  /// Null for an array that came from no file.
  LabelsPtr labels;
  /// The user's hints for the trailing axes, or nothing.
  Coords chunk_hint, halo_hint;
  /// A hash of the datasets that the cells come from, the same on every rank and in every run on unchanged
  /// inputs; 0 for none. A checkpoint tells by it that it belongs to other input files.
  std::uint64_t origin = 0;
};

/// An array that clamps, with no hints.
Handle make_array(NodePtr node, LabelsPtr labels = nullptr, std::uint64_t origin = 0);

/// `array` with everything but its node, for a node of the same shape.
Handle with_node(const Handle& array, NodePtr node);

/// What remains of `array` when `node` lacks its `axis`, taken at one index or reduced.
Handle without_axis(const Handle& array, int axis, std::optional<Index> at, NodePtr node);

/// The origin of the cells that start at `start`, `step` apart.
std::uint64_t origin_of_part(std::uint64_t whole, const Coords& start, const Coords& step);
/// The origin of an array that is made from two others.
std::uint64_t combine_origins(std::uint64_t a, std::uint64_t b);

}  // namespace slope::detail
