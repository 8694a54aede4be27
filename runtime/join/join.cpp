#include "join/join.hpp"

#include <slope/detail/axes.hpp>
#include <slope/detail/files.hpp>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "join/concat.hpp"
#include "join/join_labels.hpp"
#include "join/likeness.hpp"
#include "join/time_order.hpp"

namespace slope::detail {
namespace {

/// `prepare` changes `arrays` until they fit. It may read coordinates, and so fail on one rank alone.
Handle joined(std::vector<Handle>& arrays, const Joining& joining, const std::function<void()>& prepare) {
  std::shared_ptr<ArrayData> result;
  comm::together([&] {
    prepare();
    result = concatenated(arrays, joining.axis, joining.call);
  });
  if (arrays.size() == 1) return arrays.front();
  result->labels = join_labels(arrays, joining);
  comm::on_root([&] { warn_of_shared_steps(arrays, joining); });
  return result;
}

}  // namespace

Handle concat(const std::vector<Handle>& given, int axis) {
  if (given.empty()) fail("concat: there are no arrays to join");
  for (const Handle& array : given) require(array);
  const Node& first = *given.front()->node;
  if (first.axes() == 0) fail("concat: ", first.name(), " has no axis to be joined along");
  const Joining joining{"concat", resolve_axis(axis, first.axes(), "concat"), false};
  std::vector<Handle> arrays = given;
  return joined(arrays, joining, [&] { make_alike(arrays, joining); });
}

Handle join_series(std::vector<Handle> arrays) {
  const Node& first = *arrays.front()->node;
  if (first.axes() == 0)
    fail("open_all: ", first.name(), " has no axis to be joined along; open_stack gives it one");
  const Joining joining{"open_all", 0, true};
  return joined(arrays, joining, [&] {
    make_alike(arrays, joining);
    sort_by_time(arrays);
  });
}

Handle join_stack(std::vector<Handle> arrays) {
  const Joining joining{"open_stack", 0, true};
  return joined(arrays, joining, [&] {
    make_alike(arrays, {joining.call, Joining::no_axis, true});
    const Node& first = *arrays.front()->node;
    for (const Handle& array : arrays)
      if (array->node->shape() != first.shape())
        fail("open_stack: ", array->node->name(), " has the shape ", array->node->shape(), ", but ",
             first.name(), " has ", first.shape(), "; all must have the same");
    if (first.axes() == max_axes)
      fail("open_stack: ", first.name(), " has ", max_axes, " axes, and an array can have no more");
    for (Handle& array : arrays) array = called(expand(array, 0), array->node->name());
    make_time_the_first_axis(arrays);
    sort_by_time(arrays);
  });
}

}  // namespace slope::detail
