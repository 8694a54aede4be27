#include "ops/views/axes.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/table.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {

LabelsPtr labels_of(const Handle& array) {
  return array->labels ? array->labels : blank_labels(array->node->axes());
}

std::vector<std::string> axis_names(const Handle& array) { return labels_of(array)->names(); }

std::string axis_text(const Handle& array, int axis) {
  const std::string name = axis_names(array)[axis];
  return name.empty() ? text("axis ", axis) : "the axis '" + name + "'";
}

int place_of(const Handle& array, const Axis& axis, const char* call) {
  if (!axis.is_named) return resolve_axis(axis.number, array->node->axes(), call);
  const std::vector<std::string> names = axis_names(array);
  const auto count = axis.name.empty() ? 0 : std::ranges::count(names, axis.name);
  if (count == 1) return static_cast<int>(std::ranges::find(names, axis.name) - names.begin());
  if (count > 1) fail(call, ": ", count, " axes are called '", axis.name, "'; give the number of one");
  std::string known;
  for (const std::string& name : names)
    if (!name.empty()) known += (known.empty() ? "'" : ", '") + name + "'";
  fail(call, ": there is no axis '", axis.name, "'; ",
       known.empty() ? "the array's axes have no names, so give a number, or name one by with_axis"
                     : "the array has " + known);
}

std::vector<int> places_of(const Handle& array, const Axes& axes, const char* call) {
  std::vector<int> places;
  for (const Axis& axis : axes.list) {
    const int place = place_of(array, axis, call);
    if (std::ranges::count(places, place) > 0) fail(call, ": ", axis_text(array, place), " is listed twice");
    places.push_back(place);
  }
  return places;
}

AxisCoordinate coordinate_of(const Handle& array, int axis, const char* call) {
  std::optional<AxisCoordinate> found = labels_of(array)->coordinate(axis);
  if (!found)
    fail(call, ": ", axis_text(array, axis), " has no coordinate of numbers; with_axis can give it one");
  return std::move(*found);
}

TimeUnits time_units_of(const Handle& array, int axis, const AxisCoordinate& coordinate, const char* call) {
  const std::string units = text_attribute(coordinate.attributes, "units");
  const std::string calendar = text_attribute(coordinate.attributes, "calendar");
  if (const std::optional<TimeUnits> understood = TimeUnits::read(units, calendar)) return *understood;
  if (!Calendar::named(calendar))
    fail(call, ": ", axis_text(array, axis), " has the calendar '", calendar,
         "', in which there are no dates; ",
         "standard, proleptic_gregorian, julian, noleap, all_leap, 360_day, tai and utc have them");
  fail(call, ": ", axis_text(array, axis), " holds no dates: it has ",
       units.empty() ? "no units" : "the units '" + units + "'",
       ", and needs some like 'days since 2001-01-01', which with_axis can set");
}

void read_numbers(const Node& numbers, const std::function<void(std::span<const double>)>& take) {
  constexpr Index piece_cells = 1 << 15;
  comm::together([&] {
    Evaluator evaluator;
    const Grid pieces(Box::whole(numbers.shape()), contiguous_piece(numbers.shape(), piece_cells));
    for (Index n = 0; n < pieces.size(); ++n) {
      std::vector<double> piece(pieces[n].cells());
      evaluator.fill(numbers, View::dense(piece.data(), Type::f64, pieces[n]));
      take(piece);
    }
  });
}

Handle coordinate(const Handle& array, const Axis& axis) {
  const int place = place_of(array, axis, "coordinate");
  const NodePtr values = coordinate_of(array, place, "coordinate").values;
  auto result =
      std::make_shared<ArrayData>(*make_array(values, array->labels->of_coordinate(place), array->origin));
  result->edges[0] = array->edges[place];
  return result;
}

Handle with_axis(const Handle& array, const Axis& axis, const std::string& name,
                 const std::vector<double>& values, const std::vector<Attribute>& attributes) {
  const int place = place_of(array, axis, "with_axis");
  const Index length = array->node->shape()[place];
  const LabelsPtr labels = labels_of(array);
  std::vector<std::string> others = labels->names();
  others.erase(others.begin() + place);
  if (name.empty() || name.find('/') != std::string::npos)
    fail("with_axis: '", name, "' cannot name an axis: a name is not empty, and has no slash");
  if (std::ranges::count(others, name) > 0)
    fail("with_axis: another axis is called '", name,
         "' already; choose another name, or rename that one first");
  if (!values.empty() && std::ssize(values) != length)
    fail("with_axis: ", values.size(), " values are given for '", name, "', which needs ", length);
  AxisCoordinate given{.values = nullptr, .attributes = attributes};
  if (!values.empty() || (length == 0 && !attributes.empty()))
    given.values = table_of(values, {length});
  else if (!attributes.empty() && !labels->coordinate(place))
    fail("with_axis: '", name, "' has no coordinate to take the attributes; give it ", length, " values too");
  auto result = std::make_shared<ArrayData>(*array);
  result->labels = labels->named(place, name, given);
  return result;
}

}  // namespace slope::detail
