// spread: from one value for each group back to one for each cell.
#include <algorithm>
#include <cmath>
#include <map>

#include "core/text.hpp"
#include "exec/store.hpp"
#include "exec/table.hpp"
#include "graph/evaluator.hpp"
#include "ops/statistics/groups.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/matching.hpp"
#include "ops/views/rearranged.hpp"
#include "ops/views/taken.hpp"

namespace slope::detail {
namespace {

template <class Cell>
void look_up(const Cell* table, const GroupNumber* numbers, Index count, Cell* cells) {
#pragma GCC unroll 8
  for (Index n = 0; n < count; ++n) cells[n] = table[numbers[n]];
}

/// Its inputs are the values, which have an axis for each of the selection's slots and a length of 1 along
/// those on which they do not depend; and the group numbers.
class Spread final : public Node {
 public:
  Spread(const std::vector<NodePtr>& inputs, Selection selection)
      : Node(inputs[0]->type(), selection.input(), inputs), selection_(std::move(selection)) {
    profile_.reach = Coords::all(axes(), 0);
    profile_.file_chunk = profile_.file_order = {};
    profile_.whole_chunks = profile_.in_bands = false;
  }

  std::string name() const override { return "spread"; }
  std::string parameters() const override { return selection_.outline(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Cells numbers = evaluator.get(*inputs()[1], selection_.numbers_for(out.box));
    const int group_axis = selection_.group_axis();
    Box wanted = out.box;
    for (int axis = 0; axis < axes(); ++axis)
      if (inputs()[0]->shape()[axis] == 1) wanted = wanted.with_range(axis, 0, 1);
    wanted = wanted.with_range(group_axis, 0, inputs()[0]->shape()[group_axis]);
    if (const std::optional<View> all = inputs()[0]->peek(wanted)) return pick(*all, numbers.view, out);

    // Only the groups that occur here are fetched, as many neighbours at a time as there is room for.
    const Index most = std::max<Index>(
        evaluator.buffer_limit() / size_of(type()) / wanted.shape.without(group_axis).product(), 1);
    for (Index first = least_from(0, numbers.view); first != INT64_MAX;) {
      const Index stop = greatest_below(first + most, numbers.view) + 1;
      pick(evaluator.get(*inputs()[0], wanted.with_range(group_axis, first, stop)).view, numbers.view, out);
      first = least_from(stop, numbers.view);
    }
  }

  Reading reading(std::size_t input) const override { return input == 0 ? Reading::repeated : Reading::once; }
  void needs(const Box& box, const Need& need) const override {
    need(*inputs()[1], selection_.numbers_for(box));
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    inputs[0] = as_table_if_cheap(inputs[0]);
    if (inputs[1]->shape() != shape()) inputs[1] = as_table_if_cheap(inputs[1]);
    return std::make_shared<Spread>(inputs, selection_);
  }

 private:
  template <class Better>
  static Index best_number(const View& numbers, Index best, const Better& is_better) {
    for_each_row(numbers.box, [&](const Coords& position, Index count) {
      for (const Index number : std::span(reinterpret_cast<const GroupNumber*>(numbers.at(position)), count))
        best = is_better(number, best) ? number : best;
    });
    return best;
  }
  static Index least_from(Index first, const View& numbers) {
    return best_number(numbers, INT64_MAX,
                       [&](Index number, Index best) { return number >= first && number < best; });
  }
  static Index greatest_below(Index stop, const View& numbers) {
    return best_number(numbers, 0, [&](Index number, Index best) { return number < stop && number > best; });
  }

  /// A view that can be asked for any position of `out`: it stands still along the axes that `is_still`
  /// picks.
  template <class Still>
  View repeated(View view, const Box& out, const Still& is_still) const {
    for (int axis = 0; axis < axes(); ++axis)
      if (is_still(axis)) view.strides[axis] = 0;
    view.box = out;
    return view;
  }

  /// Writes the cells whose groups are among `values`.
  void pick(const View& values, const View& numbers, const View& out) const {
    const int group_axis = selection_.group_axis();
    const Index first = values.box.start[group_axis], step = values.strides[group_axis];
    const auto groups = static_cast<std::uint64_t>(values.box.shape[group_axis]);
    const bool is_plain_table = step == 1 && values.box.shape[group_axis] == selection_.groups()->size();
    const View from = repeated(values, out.box, [&](int axis) {
      return selection_.is_keyed(axis) || inputs()[0]->shape()[axis] == 1;
    });
    const View which = repeated(numbers, out.box, [&](int axis) { return !selection_.is_keyed(axis); });
    visit_size(size_of(type()), [&]<class Cell>(Cell) {
      for_each_row(out.box, [&](const Coords& position, Index count) {
        const auto* source = reinterpret_cast<const Cell*>(from.at(position));
        const auto* number = reinterpret_cast<const GroupNumber*>(which.at(position));
        auto* target = reinterpret_cast<Cell*>(out.at(position));
        const auto is_here = [&](Index n) { return static_cast<std::uint64_t>(number[n] - first) < groups; };
        if (which.strides[-1] != 0 && is_plain_table) {
          look_up(source, number, count, target);
        } else if (which.strides[-1] != 0) {
          for (Index n = 0; n < count; ++n)
            if (is_here(n)) target[n] = source[(number[n] - first) * step];
        } else if (is_here(0)) {
          source += (*number - first) * step;
          from.strides[-1] != 0 ? std::copy_n(source, count, target) : std::fill_n(target, count, *source);
        }
      });
    });
  }

  Selection selection_;
};

std::vector<double> all_numbers(const Node& coordinate) {
  std::vector<double> all;
  read_numbers(coordinate,
               [&](std::span<const double> some) { all.insert(all.end(), some.begin(), some.end()); });
  return all;
}

/// Values of other groups, such as the months of other years, are matched by their keys.
Handle for_own_groups(const Handle& values, int axis, const Handle& grouped, int group_axis) {
  const std::optional<AxisCoordinate> given = labels_of(values)->coordinate(axis);
  if (!given) return values;
  const AxisCoordinate own = coordinate_of(grouped, group_axis, "spread");
  std::vector<double> theirs = all_numbers(*given->values);
  const std::vector<double> ours = all_numbers(*own.values);
  const auto their_units = TimeUnits::read(text_attribute(given->attributes, "units"),
                                           text_attribute(given->attributes, "calendar"));
  const auto our_units =
      TimeUnits::read(text_attribute(own.attributes, "units"), text_attribute(own.attributes, "calendar"));
  for (double& key : theirs)
    if (const auto moment = their_units && our_units ? their_units->moment_of(key) : std::nullopt)
      key = our_units->number_of(our_units->calendar().moment_of(their_units->calendar().date_of(*moment)));
  if (theirs == ours) return values;
  std::map<double, Index> places;
  for (Index n = 0; n < std::ssize(theirs); ++n)
    if (!std::isnan(theirs[n])) places.emplace(theirs[n], n);
  Positions positions;
  for (const double key : ours) {
    const auto found = places.find(key);
    if (found == places.end())
      fail("spread: there is no value for the key ", Scalar::of(key), " along ", axis_text(values, axis),
           "; every group needs one");
    positions.add(found->second);
  }
  return taken(values, axis, std::move(positions));
}

}  // namespace

Handle spread(const Choice& groups, const Handle& given) {
  const char* const what = "spread: the array of values";
  const auto& grouping = static_cast<const Grouping&>(groups);
  const Selection& selection = grouping.selection();
  const Handle grouped = grouping.statistic({Reduction::count});
  const int group_axis = selection.group_axis();
  const Frame frame = Frame::of(grouped);

  Handle values = given;
  const std::vector<std::string> names = axis_names(values);
  if (const auto named = std::ranges::find(names, frame.names[group_axis]); named != names.end())
    values = for_own_groups(values, static_cast<int>(named - names.begin()), grouped, group_axis);
  std::vector<int> places = places_by_name(values, frame).value_or(std::vector<int>{});
  if (places.empty())
    places =
        names == std::vector<std::string>{""} ? std::vector{group_axis} : matched_places(values, frame, what);
  if (std::ranges::count(places, group_axis) == 0)
    fail(what, " lacks ", axis_text(grouped, group_axis),
         "; give it a statistic of these groups, such as their mean()");
  check_fit(values, places, frame, what);

  // The values get an axis for each of the slots', with a length of 1 where they have none.
  std::vector<int> sources;
  Shape shape;
  for (int axis = 0, place = 0; axis < selection.slots().axes(); place += selection.drops(axis++) ? 0 : 1) {
    const auto found = selection.drops(axis) ? places.end() : std::ranges::find(places, place);
    sources.push_back(found == places.end() ? repeated_axis : static_cast<int>(found - places.begin()));
    shape.push_back(found == places.end() ? 1 : values->node->shape()[sources.back()]);
  }
  if (shape[group_axis] != frame.shape[group_axis])
    fail(what, " has 1 cell along ", axis_text(grouped, group_axis), ", but needs ", frame.shape[group_axis]);
  const std::vector inputs{rearranged(values->node, sources, Coords(shape)), grouping.numbers()};
  auto result =
      std::make_shared<ArrayData>(*with_node(grouping.array(), std::make_shared<Spread>(inputs, selection)));
  if (result->labels) result->labels = result->labels->computed()->in_units_of(*labels_of(values));
  result->origin = combine_origins(result->origin, values->origin);
  return result;
}

}  // namespace slope::detail
