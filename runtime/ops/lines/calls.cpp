// scan, lines and reduce: their arrays are lined up, and their results get labels.
#include <algorithm>
#include <slope/detail/lines.hpp>

#include "core/convert.hpp"
#include "core/text.hpp"
#include "ops/lines/line_kernels.hpp"
#include "ops/lines/scan_node.hpp"
#include "ops/lines/whole_lines.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

bool fits_trailing_axes(const Coords& shape, const Coords& frame) {
  if (shape.axes() > frame.axes()) return false;
  for (int axis = -shape.axes(); axis < 0; ++axis)
    if (shape[axis] != 1 && shape[axis] != frame[axis]) return false;
  return true;
}

/// The places in `first` of an array that lacks its axis.
std::vector<int> places_across(const Handle& array, const Handle& first, int axis, const std::string& what) {
  const Frame frame = Frame::of(first);
  std::optional<std::vector<int>> places = places_by_name(array, frame);
  if (places && std::ranges::count(*places, axis) > 0)
    fail(what, " runs along ", axis_text(first, axis), ", but must lack it; take one index of it with at");
  if (places) return check_fit(array, *places, frame, what), *places;
  places = matched_places(array, {frame.shape.without(axis), {}}, what);
  for (int& place : *places) place += place >= axis ? 1 : 0;
  return *places;
}

/// The array, repeated to the shape of `first`. One that fits it in no other way may lack `axis`.
Handle at_full_shape(const Handle& array, const Handle& first, std::optional<int> axis,
                     const std::string& what) {
  const Frame frame = Frame::of(first);
  const Coords& shape = array->node->shape();
  const bool lacks_axis = axis && !places_by_name(array, frame) && !fits_trailing_axes(shape, frame.shape) &&
                          fits_trailing_axes(shape, frame.shape.without(*axis));
  const Handle result = placed(
      array, lacks_axis ? places_across(array, first, *axis, what) : matched_places(array, frame, what),
      frame);
  warn_if_misaligned(first, result, what);
  return result;
}

Handle start_from(const Handle& array, const Handle& first, int axis, Type type) {
  std::vector<int> places = places_across(array, first, axis, "scan: the initial array");
  for (int& place : places) place -= place > axis ? 1 : 0;
  return converted(placed(array, places, {first->node->shape().without(axis), {}}), type);
}

Handle start_from(Scalar value, const Coords& shape, Type type) {
  const std::optional<Scalar> state = convert(value, type);
  if (!state) fail("scan: the state is of type ", type, ", which cannot hold the initial value ", value);
  return filled(shape.to_shape(), *state);
}

std::shared_ptr<const LineNode> with_whole_lines(const char* name, int axis, std::optional<Index> filled,
                                                 Call& call) {
  const Coords shape = call.arrays[0]->node->shape();
  const std::string roles = roles_of_inputs(call.udf);
  match_further_arrays(call, name, axis);
  for (std::size_t n = 1; n < roles.size(); ++n)
    if (roles[n] == line_role)
      call.arrays[n] =
          at_full_shape(call.arrays[n], call.arrays[0], std::nullopt, text(name, ": array ", n + 1));
  add_uniform(call.udf, keep(call.udf, LineCounts{shape[axis], filled.value_or(0)}));
  const ApplicationPtr application = make_application(std::move(call.udf), call.arrays, shape.without(axis));
  return whole_lines(application, operand_nodes(*application, call.arrays), axis - shape.axes(), filled);
}

}  // namespace

std::vector<Handle> scan(int axis, Direction direction, const Initial& initial, Call call) {
  const Handle first = call.arrays[0];
  const Coords& shape = first->node->shape();
  axis = resolve_axis(axis, shape.axes(), "scan");
  const std::vector<ResultShape> state = call.udf.results;
  const std::string roles = roles_of_inputs(call.udf).substr(state.size());
  std::vector<NodePtr> inputs;
  for (std::size_t n = 0; n < roles.size(); ++n) {
    if (n > 0 && roles[n] != lookup_role)
      call.arrays[n] = at_full_shape(call.arrays[n], first, axis, text("scan: array ", n + 1));
    inputs.push_back(call.arrays[n]->node);
  }
  // To the application, the state is more arrays of the same shape.
  std::vector<Handle> operands, sources = call.arrays;
  for (std::size_t n = 0; n < state.size(); ++n) {
    operands.push_back(filled(shape.to_shape(), Scalar{state[n].type}));
    sources.push_back(initial.array ? start_from(initial.array, first, axis, state[n].type)
                                    : start_from(initial.numbers[n], shape.without(axis), state[n].type));
    inputs.push_back(sources.back()->node);
  }
  operands.insert(operands.end(), call.arrays.begin(), call.arrays.end());
  const auto node = scan_node(make_application(std::move(call.udf), operands, shape), inputs,
                              axis - shape.axes(), direction == Direction::backward);
  std::vector<Handle> results;
  for (int part = 0; part < std::ssize(state); ++part)
    results.push_back(result_of(sources, part_of(node, part)));
  return results;
}

Handle lines(int axis, std::optional<Index> length, Call call) {
  Coords shape = call.arrays[0]->node->shape();
  axis = resolve_axis(axis, shape.axes(), "lines");
  if (length && *length < 0) fail("lines: ", *length, " is not a length");
  shape[axis] = length.value_or(shape[axis]);
  check_shape(shape, "lines");
  const NodePtr node = with_whole_lines("lines", axis, shape[axis], call);
  const auto result = std::make_shared<ArrayData>(*result_of(call.arrays, node));
  if (length && result->labels) result->labels = result->labels->dropped(axis, std::nullopt)->inserted(axis);
  if (length) result->edges[axis] = Edge();
  return result;
}

std::vector<Handle> reduce(int axis, Call call) {
  const NodePtr input = call.arrays[0]->node;
  axis = resolve_axis(axis, input->axes(), "reduce");
  const auto node = with_whole_lines("reduce", axis, std::nullopt, call);
  std::vector<Handle> results;
  for (const ResultShape& shape : node->application().results) {
    const NodePtr part = part_of(node, static_cast<int>(results.size()));
    const auto result =
        std::make_shared<ArrayData>(*without_axis(result_of(call.arrays, input), axis, std::nullopt, part));
    if (shape.channels > 0) {
      result->edges.emplace_back();
      result->chunk_hint = result->halo_hint = {};
      if (result->labels) result->labels = result->labels->inserted(node->axes());
    }
    results.push_back(result);
  }
  return results;
}

}  // namespace slope::detail
