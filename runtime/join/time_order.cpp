#include "join/time_order.hpp"

#include <algorithm>

#include "coordinates/dates.hpp"
#include "coordinates/time_units.hpp"
#include "core/text.hpp"
#include "core/words.hpp"
#include "join/comparison.hpp"
#include "labels/coordinate_numbers.hpp"

namespace slope::detail {
namespace {

using Role = Coordinate::Role;

/// The time of the cells, and not that of a forecast's start.
bool is_the_time(const Coordinate& coordinate) {
  const std::string standard_name = text_attribute(coordinate.attributes, "standard_name");
  return coordinate.text == Coordinate::Text::none &&
         (standard_name == "time" || (standard_name.empty() && lower_case(coordinate.name) == "time"));
}

bool is_dated(const Coordinate& coordinate) {
  return coordinate.text == Coordinate::Text::none &&
         counts_from_a_date(text_attribute(coordinate.attributes, "units"));
}

/// Null when the axis is not one of time. Some models only count steps along it, and keep the times beside
/// them.
const Coordinate* time_along(const Handle& array, int axis) {
  const DatasetLabels* labels = dataset_labels(array->labels);
  if (labels == nullptr || axis >= array->node->axes()) return nullptr;
  const Coordinate* own = labels->axis_coordinate(axis);
  if (own != nullptr && is_dated(*own)) return own;
  if (!lower_case(labels->axis_names[axis]).starts_with("time") &&
      (own == nullptr || text_attribute(own->attributes, "axis") != "T"))
    return nullptr;
  for (const Coordinate& other : labels->coordinates)
    if (other.role == Role::auxiliary && other.axes.size() == 1 && other.runs_along(axis) &&
        is_dated(other) && is_the_time(other))
      return &other;
  return own != nullptr && own->text == Coordinate::Text::none ? own : nullptr;
}

/// The steps of one array, in the units of the first.
struct Steps {
  Handle array;
  const Coordinate* coordinate;
  Conversion conversion;
  long double first, last;

  long double least() const { return std::min(first, last); }
  long double most() const { return std::max(first, last); }
  std::vector<long double> all() const {
    std::vector<long double> numbers = exact_numbers_of(*coordinate, Box::whole(coordinate->shape()));
    for (long double& number : numbers) number = conversion(number);
    return numbers;
  }
};

/// Of the arrays that have any steps. Nothing when those of one are not known.
template <class Find>
std::vector<Steps> steps_of(const std::vector<Handle>& arrays, const Find& find) {
  std::vector<Steps> all;
  for (const Handle& array : arrays) {
    const Coordinate* coordinate = find(array);
    if (coordinate == nullptr || coordinate->text != Coordinate::Text::none) return {};
    const Coords shape = coordinate->shape();
    if (shape.product() == 0) continue;
    const auto conversion = conversion_between(coordinate->attributes,
                                               (all.empty() ? coordinate : all[0].coordinate)->attributes);
    if (!conversion) return {};
    const auto at = [&](Index n) {
      return (*conversion)(
          exact_numbers_of(*coordinate, {unflatten(n, shape), Coords::all(shape.axes(), 1)})[0]);
    };
    all.push_back({array, coordinate, *conversion, at(0), at(shape.product() - 1)});
    if (std::isnan(all.back().first) || std::isnan(all.back().last)) return {};
  }
  return all;
}

bool time_falls(const std::vector<Steps>& all) {
  return std::ranges::any_of(all, [](const Steps& steps) { return steps.last < steps.first; }) &&
         std::ranges::none_of(all, [](const Steps& steps) { return steps.last > steps.first; });
}

std::optional<long double> shared_step(const Steps& a, const Steps& b) {
  std::vector<long double> ours = a.all();
  std::erase_if(ours, [](long double number) { return std::isnan(number); });
  std::ranges::sort(ours);
  for (const long double number : b.all())
    if (!std::isnan(number) && std::ranges::binary_search(ours, number)) return number;
  return std::nullopt;
}

std::string step_text(const Coordinate& coordinate, double number) {
  const auto units = TimeUnits::read(text_attribute(coordinate.attributes, "units"),
                                     text_attribute(coordinate.attributes, "calendar"));
  const std::optional<Moment> moment = units ? units->moment_of(number) : std::nullopt;
  return text(coordinate.name, " = ",
              moment ? date_text(units->calendar().date_of(*moment)) : text(Scalar::of(number)));
}

const Coordinate* own_time(const DatasetLabels& labels) {
  for (const Coordinate& coordinate : labels.coordinates)
    if (coordinate.role == Role::auxiliary && is_scalar(coordinate) && is_dated(coordinate) &&
        is_the_time(coordinate) && std::ranges::count(labels.axis_names, coordinate.name) == 0)
      return &coordinate;
  return nullptr;
}

}  // namespace

void make_time_the_first_axis(std::vector<Handle>& arrays) {
  const auto find = [](const Handle& array) { return own_time(*dataset_labels(array->labels)); };
  const std::vector<Steps> all = steps_of(arrays, find);
  if (all.empty() ||
      (all.size() > 1 && std::ranges::count(all, all[0].first, &Steps::first) == std::ssize(all)))
    return;
  for (Handle& array : arrays) {
    auto labels = std::make_shared<DatasetLabels>(*dataset_labels(array->labels));
    const Coordinate& time = *find(array);
    for (Coordinate& coordinate : labels->coordinates) {
      const bool is_time = coordinate.name == time.name;
      if (is_time || coordinate.name == text_attribute(time.attributes, "bounds"))
        coordinate = spread_along(coordinate, 0, 1);
      if (is_time) coordinate.role = Role::axis;
    }
    labels->axis_names[0] = time.name;
    auto named = std::make_shared<ArrayData>(*array);
    named->labels = labels;
    array = named;
  }
}

void sort_by_time(std::vector<Handle>& arrays) {
  std::vector<Steps> all = steps_of(arrays, [](const Handle& array) { return time_along(array, 0); });
  const bool falls = time_falls(all);
  const auto precedes = [&](long double a, long double b) { return falls ? a > b : a < b; };
  if (std::ranges::is_sorted(all, precedes, &Steps::first)) return;
  std::ranges::sort(all, precedes, &Steps::first);
  if (std::ranges::adjacent_find(all, {}, &Steps::first) != all.end()) return;
  // Those with no steps go last.
  std::vector<Handle> sorted;
  for (const Steps& steps : all) sorted.push_back(steps.array);
  for (const Handle& array : arrays)
    if (sorted.size() < arrays.size() && std::ranges::count(sorted, array) == 0) sorted.push_back(array);
  arrays = std::move(sorted);
}

void warn_of_shared_steps(const std::vector<Handle>& arrays, const Joining& joining) {
  const bool is_time = time_along(arrays.front(), joining.axis) != nullptr;
  if (!is_time && !joining.of_files) return;
  const std::vector<Steps> all = steps_of(arrays, [&](const Handle& array) {
    return is_time ? time_along(array, joining.axis)
                   : dataset_labels(array->labels)->axis_coordinate(joining.axis);
  });
  // Only an array that starts before an earlier one has ended can share a step with it.
  std::vector<const Steps*> rising, running;
  for (const Steps& steps : all) rising.push_back(&steps);
  std::ranges::sort(rising, {}, [](const Steps* steps) { return std::pair(steps->least(), steps); });
  for (const Steps* steps : rising) {
    std::erase_if(running, [&](const Steps* earlier) { return earlier->most() < steps->least(); });
    for (const Steps* earlier : running)
      if (const std::optional<long double> step = shared_step(*earlier, *steps))
        return warn(text(joining.call, ": ", earlier->array->node->name(), " and ",
                         steps->array->node->name(), " both have the step ",
                         step_text(*all[0].coordinate, static_cast<double>(*step)),
                         ", so the result has it twice"));
    running.push_back(steps);
  }
  const bool falls = time_falls(all);
  const auto goes_back = [&](const Steps& a, const Steps& b) {
    return falls ? b.first > a.last : b.first < a.last;
  };
  if (const auto at = std::ranges::adjacent_find(all, goes_back);
      at != all.end() && is_time && joining.of_files)
    warn(text(joining.call, ": the times of the result are out of order, since ", at[1].array->node->name(),
              " starts before ", at[0].array->node->name(), " ends"));
}

}  // namespace slope::detail
