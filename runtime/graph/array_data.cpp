#include "graph/array_data.hpp"

#include "core/text.hpp"

namespace slope::detail {

const Handle& require(const Handle& handle) {
  if (!handle)
    fail(
        "an Array is used that holds nothing: it was never assigned, was moved from, or lost its cells in a "
        "sweep that failed");
  return handle;
}

Handle make_array(NodePtr node, LabelsPtr labels, std::uint64_t origin) {
  std::vector<Edge> edges(node->axes());
  return std::make_shared<ArrayData>(
      ArrayData{std::move(node), std::move(edges), std::move(labels), {}, {}, origin});
}

Handle with_node(const Handle& array, NodePtr node) {
  auto result = std::make_shared<ArrayData>(*array);
  result->node = std::move(node);
  return result;
}

Handle without_axis(const Handle& array, int axis, std::optional<Index> at, NodePtr node) {
  auto result = std::make_shared<ArrayData>(*array);
  const int from_end = axis - array->node->axes();
  for (Coords* hint : {&result->chunk_hint, &result->halo_hint})
    if (-from_end <= hint->axes()) *hint = hint->without(from_end);
  result->node = std::move(node);
  result->edges.erase(result->edges.begin() + axis);
  if (result->labels) result->labels = result->labels->dropped(axis, at);
  return result;
}

std::uint64_t origin_of_part(std::uint64_t whole, const Coords& start, const Coords& step) {
  for (int axis = 0; axis < start.axes() && whole != 0; ++axis)
    whole = combine_origins(combine_origins(whole, start[axis] + 1), step[axis] + 1);
  return whole;
}

std::uint64_t combine_origins(std::uint64_t a, std::uint64_t b) {
  if (a == 0 || b == 0 || a == b) return a | b;
  return (a ^ (a >> 29)) * 0x9e3779b97f4a7c15 + b;
}

}  // namespace slope::detail
