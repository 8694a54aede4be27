#include "ops/views/matching.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/rearranged.hpp"

namespace slope::detail {
namespace {

bool is_made_up(const std::string& name) {
  return name.size() > 4 && name.starts_with("dim_") &&
         name.find_first_not_of("0123456789_", 4) == std::string::npos;
}

std::vector<int> trailing_places(int count, const Frame& frame) {
  std::vector<int> places(count);
  std::iota(places.begin(), places.end(), frame.shape.axes() - count);
  return places;
}

/// The first axis of `shape` that has neither the length of its place nor 1.
std::optional<int> misfit(const Coords& shape, const std::vector<int>& places, const Frame& frame) {
  for (int axis = 0; axis < shape.axes(); ++axis)
    if (places[axis] < 0 || (shape[axis] != 1 && shape[axis] != frame.shape[places[axis]])) return axis;
  return std::nullopt;
}

/// For a further array of a reduction, whose cells stand for whole lines.
void remove_axis(int axis, std::vector<int>& places, const Handle& first, const std::string& what) {
  if (std::ranges::count(places, axis) > 0)
    fail(what, " runs along ", axis_text(first, axis),
         ", so it has no one cell for a line; take it as a std::span or a Lookup");
  for (int& place : places) place -= place > axis ? 1 : 0;
}

}  // namespace

void check_fit(const Handle& array, const std::vector<int>& places, const Frame& frame,
               const std::string& what) {
  if (const std::optional<int> axis = misfit(array->node->shape(), places, frame))
    fail(what, " has ", array->node->shape()[*axis], " cells along ", axis_text(array, *axis), ", but needs ",
         frame.shape[places[*axis]], ", or 1");
}

void warn_if_misaligned(const Handle& first, const Handle& further, const std::string& what) {
  static std::set<std::string> said;
  const std::string why =
      first->labels && further->labels ? first->labels->misalignment(*further->labels) : "";
  if (comm::rank() == 0 && !why.empty() && said.insert(why).second)
    warn(text(what, " is matched by position, but ", why, "; transpose or flip it first"));
}

Frame Frame::of(const Handle& array) { return {array->node->shape(), axis_names(array)}; }

std::optional<std::vector<int>> places_by_name(const Handle& array, const Frame& frame) {
  const std::vector<std::string> names = axis_names(array);
  std::vector<int> places;
  for (const std::string& name : names) {
    if (name.empty() || is_made_up(name) || std::ranges::count(frame.names, name) != 1 ||
        std::ranges::count(names, name) != 1)
      return std::nullopt;
    places.push_back(static_cast<int>(std::ranges::find(frame.names, name) - frame.names.begin()));
  }
  return places;
}

std::vector<int> matched_places(const Handle& array, const Frame& frame, const std::string& what) {
  const Coords& shape = array->node->shape();
  if (const auto places = shape.axes() < frame.shape.axes() ? places_by_name(array, frame) : std::nullopt) {
    check_fit(array, *places, frame, what);
    return *places;
  }
  std::vector<int> places = trailing_places(shape.axes(), frame);
  if (misfit(shape, places, frame))
    fail(what, " has the shape ", shape, ", but needs ", frame.shape,
         ", or that without some of its leading axes; to match it with other axes, name them by with_axis");
  return places;
}

Handle placed(const Handle& array, const std::vector<int>& places, const Frame& frame, int first_axis) {
  std::vector<int> sources(frame.shape.axes() - first_axis, repeated_axis);
  for (int axis = 0; axis < std::ssize(places); ++axis)
    if (array->node->shape()[axis] == frame.shape[places[axis]]) sources[places[axis] - first_axis] = axis;
  return rearranged(array, sources, frame.shape.trailing(static_cast<int>(sources.size()), 1));
}

void match_further_arrays(Call& call, const char* name, std::optional<int> lacking) {
  if (call.arrays.size() < 2) return;
  std::string roles = call.udf.roles;
  std::erase(roles, uniform_role);
  std::erase(roles, filled_role);
  const Frame whole = Frame::of(call.arrays[0]);
  const Frame frame{lacking ? whole.shape.without(*lacking) : whole.shape, {}};
  for (std::size_t n = 1; n < call.arrays.size(); ++n) {
    Handle& array = call.arrays[n];
    const Coords shape = array->node->shape();
    if (roles[n] == lookup_role || roles[n] == line_role) continue;
    const std::vector<int> trailing = trailing_places(shape.axes(), frame);
    auto places = shape.axes() < whole.shape.axes() ? places_by_name(array, whole) : std::nullopt;
    if (places) {
      const std::string what = text(name, ": array ", n + 1);
      if (lacking) remove_axis(*lacking, *places, call.arrays[0], what);
      check_fit(array, *places, frame, what);
    } else if (misfit(shape, trailing, frame)) {
      continue;
    } else {
      places = trailing;
    }
    if (*places == trailing && shape == frame.shape.trailing(shape.axes(), 1)) continue;
    // A stencil counts its own axes, so it gets none before its first. A cell gets all, and so is not held.
    array = placed(array, *places, frame, roles[n] == stencil_role ? std::ranges::min(*places) : 0);
  }
}

}  // namespace slope::detail
