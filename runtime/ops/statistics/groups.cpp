#include "ops/statistics/groups.hpp"

#include <algorithm>
#include <numeric>

#include "coordinates/time_units.hpp"
#include "core/text.hpp"
#include "exec/table.hpp"
#include "ops/views/axes.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

/// The date of each index of a time axis: the middle of its bounds where it has them.
void for_each_date(const Handle& array, int axis, const AxisCoordinate& times, const TimeUnits& units,
                   const std::function<void(const Date&)>& take) {
  const std::size_t per_cell = times.bounds ? 2 : 1;
  Index position = 0;
  read_numbers(times.bounds ? *times.bounds : *times.values, [&](std::span<const double> numbers) {
    for (std::size_t n = 0; n < numbers.size(); n += per_cell, ++position) {
      const auto first = units.moment_of(numbers[n]), last = units.moment_of(numbers[n + per_cell - 1]);
      if (!first || !last)
        fail("groups: cell ", position, " of ", axis_text(array, axis), " has no date",
             times.bounds ? " in its bounds" : "", "; leave it out with between, slice or take");
      take(units.calendar().date_of(*first + (*last - *first) / 2));
    }
  });
}

/// Rises with the period, and can be turned back into its first day.
Index key_of_period(const Date& date, By by) {
  return date.year * 512 + Index{by == By::each_year ? 1 : date.month} * 32 +
         (by == By::each_day ? date.day : 1);
}

Date start_of_period(Index key) {
  return {key >> 9, static_cast<int>(key >> 5 & 15), static_cast<int>(key & 31)};
}

Index key_of(const Date& date, By by, const Calendar& calendar) {
  switch (by) {
    case By::month: return date.month;
    case By::day_of_year: return calendar.day_of_year(date);
    case By::hour: return std::min<Index>(date.microsecond / microseconds_per_hour, 23);
    case By::season: return date.month % 12 / 3;
    default: return key_of_period(date, by);
  }
}

/// The start of each period as a time, with its bounds.
AxisCoordinate periods(const KeySet& set, By by, const TimeUnits& units, Attributes attributes) {
  std::vector<Index> keys(set.size());
  set.list(0, keys);
  const Calendar& calendar = units.calendar();
  std::vector<double> starts, bounds;
  for (const Index key : keys) {
    const Date start = start_of_period(key);
    const Date stop = by == By::each_day     ? calendar.next_day(start)
                      : by == By::each_month ? calendar.next_month(start)
                                             : calendar.next_year(start);
    starts.push_back(units.number_of(calendar.moment_of(start)));
    bounds.insert(bounds.end(), {starts.back(), units.number_of(calendar.moment_of(stop))});
  }
  erase_attribute(attributes, "actual_range");
  const Index count = std::ssize(keys);
  return {table_of(std::move(starts), {count}), table_of(std::move(bounds), {count, 2}),
          std::move(attributes)};
}

AxisCoordinate plain_keys(const std::shared_ptr<const KeySet>& keys) { return {rising_keys(keys)}; }

/// `describe` makes the coordinate from the keys that occur.
template <class Describe>
ChoicePtr groups_along(const Handle& array, int axis, const std::vector<Index>& keys, const std::string& name,
                       const Describe& describe) {
  std::vector<GroupNumber> groups;
  const auto index = std::make_shared<const GroupIndex>(GroupIndex::of_list(keys, groups));
  const Selection selection = Selection::in_groups(array->node->shape(), {axis}, index);
  const NodePtr numbers =
      table_of(std::move(groups), selection.numbers_for(Box::whole(selection.input())).shape);
  return std::make_shared<Grouping>(array, selection, numbers, name, describe(index->keys));
}

}  // namespace

Grouping::Grouping(Handle array, Selection selection, NodePtr numbers, const std::string& name,
                   AxisCoordinate keys)
    : array_(std::move(array)),
      selection_(std::move(selection)),
      numbers_(std::move(numbers)),
      name_(name),
      keys_(std::move(keys)) {
  std::vector<std::string> others = axis_names(array_);
  for (int axis = 0; axis < std::ssize(others); ++axis)
    if (selection_.is_keyed(axis)) others[axis].clear();
  for (int suffix = 1; std::ranges::count(others, name_) > 0; ++suffix) name_ = text(name, "_", suffix);
}

const Selection& Grouping::counted() const {
  const GroupIndex& groups = *selection_.groups();
  if (!groups.starts.empty()) return selection_;
  if (counted_) return *counted_;
  std::vector<int> axes;
  for (int axis = 0; axis < numbers_->axes(); ++axis)
    if (selection_.is_keyed(axis)) axes.push_back(axis);
  const auto index = std::make_shared<GroupIndex>(GroupIndex{groups.keys});
  index->claim = claim_for_groups(groups.size() * Index{sizeof(Index)});
  std::vector<Index> starts(groups.size() + 1);
  gather(summarise(make_array(numbers_), Selection::in_groups(numbers_->shape(), axes, index), numbers_,
                   {Reduction::count}),
         starts.data() + 1);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  index->starts = std::move(starts);
  return counted_.emplace(Selection::in_groups(selection_.input(), axes, index));
}

Handle Grouping::statistic(const Statistic& statistic) const {
  const Selection& selection = statistic.kind == Reduction::quantile ? counted() : selection_;
  auto result = std::make_shared<ArrayData>(*summarise(array_, selection, numbers_, statistic));
  // No axis before that of the groups is dropped.
  result->labels = labels_of(result)->named(selection_.group_axis(), name_, keys_);
  return result;
}

ChoicePtr groups(const Handle& array, const Axis& axis, const std::vector<Index>& keys) {
  const int place = place_of(array, axis, "groups");
  const Index length = array->node->shape()[place];
  if (std::ssize(keys) != length)
    fail("groups: ", keys.size(), " keys are given, but ", axis_text(array, place), " needs ", length,
         ", one for each of its cells");
  return groups_along(array, place, keys, "group", plain_keys);
}

ChoicePtr groups(const Handle& array, const Axis& axis, By by) {
  const int place = place_of(array, axis, "groups");
  const AxisCoordinate times = coordinate_of(array, place, "groups");
  const TimeUnits units = time_units_of(array, place, times, "groups");
  std::vector<Index> keys;
  for_each_date(array, place, times, units,
                [&](const Date& date) { keys.push_back(key_of(date, by, units.calendar())); });
  constexpr const char* names[] = {"month", "day_of_year", "hour", "season"};
  if (by < By::each_day) return groups_along(array, place, keys, names[static_cast<int>(by)], plain_keys);
  return groups_along(array, place, keys, axis_names(array)[place],
                      [&](const std::shared_ptr<const KeySet>& found) {
                        return periods(*found, by, units, times.attributes);
                      });
}

ChoicePtr groups(const Handle& array, const Handle& keys) {
  const char* const what = "groups: the array of keys";
  if (keys->node->axes() == 0) fail(what, " has no axes, but needs those that the groups replace");
  Frame frame = Frame::of(array);
  const std::vector<int> places = matched_places(keys, frame, what);
  warn_if_misaligned(array, placed(keys, places, frame), what);
  for (int axis = 0; axis < frame.shape.axes(); ++axis)
    if (std::ranges::count(places, axis) == 0) frame.shape[axis] = 1;
  const Type type = keys->node->type();
  const Handle wide = converted(cache(keys), size_of(type) < 4 || type == Type::i32 ? Type::i32 : Type::i64);
  // Keys that are repeated along an empty axis occur nowhere.
  const Handle lined_up = placed(wide, places, frame);
  const auto set =
      std::make_shared<const KeySet>(KeySet::of_array(frame.shape.product() > 0 ? wide : lined_up));
  const auto index = std::make_shared<const GroupIndex>(GroupIndex{set});
  auto source = std::make_shared<ArrayData>(*array);
  source->origin = combine_origins(array->origin, keys->origin);
  return std::make_shared<Grouping>(source, Selection::in_groups(array->node->shape(), places, index),
                                    group_numbers(lined_up->node, set), "group", plain_keys(set));
}

Handle keys_of(const Choice& groups) {
  const auto& grouping = static_cast<const Grouping&>(groups);
  return coordinate(grouping.statistic({Reduction::count}), grouping.selection().group_axis());
}

}  // namespace slope::detail
