// The labels of joined arrays. A label that would be wrong for some of the cells is left out.
#include <algorithm>
#include <span>

#include "comm/collective.hpp"
#include "coordinates/time_units.hpp"
#include "core/text.hpp"
#include "io/dataset/concat.hpp"
#include "io/dataset/dataset_labels.hpp"
#include "io/dataset/decoding.hpp"
#include "io/storage/mapped.hpp"

namespace slope::detail {
namespace {

/// Larger coordinates are taken on trust, since comparing them could mean reading as much as the data.
constexpr Index compared_bytes = 256 << 10;

/// One array's coordinate, with the labels that it is part of.
struct Part {
  const DatasetLabels* labels;
  const Coordinate* coordinate;

  /// Bounds are measured as the coordinate is that names them.
  std::string meaning(const char* attribute) const {
    for (const Coordinate& other : labels->coordinates)
      for (const char* key : bounds_attributes)
        if (text_attribute(other.attributes, key) == coordinate->name)
          return text_attribute(other.attributes, attribute);
    return text_attribute(coordinate->attributes, attribute);
  }

  std::string calendar() const { return usual_calendar_name(meaning("calendar")); }
};

/// What remains of a coordinate after slicing.
class Remainder final : public Node {
 public:
  explicit Remainder(Coordinate coordinate)
      : Node(coordinate.values->type(), coordinate.shape()), coordinate_(std::move(coordinate)) {
    coordinate_.attributes = {};
  }

  std::string name() const override { return coordinate_.name; }
  void fill(Evaluator&, const View& out) const override { coordinate_.read(out); }

 private:
  Coordinate coordinate_;
};

bool agrees(const Attribute& attribute, const Attributes& others) {
  const Attribute* other = find_attribute(others, attribute.name);
  return other != nullptr && same_value(attribute, *other);
}

bool same_encoding(const Part& a, const Part& b) {
  const auto packing_agrees = [](const Coordinate& x, const Coordinate& y) {
    return std::ranges::all_of(x.attributes, [&](const Attribute& attribute) {
      return !describes_packing(attribute.name) || agrees(attribute, y.attributes);
    });
  };
  const Coordinate &x = *a.coordinate, &y = *b.coordinate;
  return x.values->type() == y.values->type() && a.meaning("units") == b.meaning("units") &&
         packing_agrees(x, y) && packing_agrees(y, x);
}

bool same_structure(const Coordinate& a, const Coordinate& b, int axis) {
  const bool is_padded = a.text != Coordinate::Text::none;
  return a.text == b.text && std::ranges::equal(a.axes, b.axes, [&](const auto& x, const auto& y) {
           return x.along == y.along &&
                  (x.count == y.count || x.along == axis || (is_padded && x.along == Coordinate::Axis::own));
         });
}

/// The part's values as doubles in the units of `first`; null when there is no telling how.
NodePtr decoded(const Part& part, const Part& first) {
  const Coordinate& coordinate = *part.coordinate;
  const std::string from = part.meaning("units"), to = first.meaning("units");
  const auto rescaling = from == to ? Rescaling{} : between_time_units(from, to, first.calendar());
  if (!rescaling || coordinate.text != Coordinate::Text::none) return nullptr;
  const Index count = coordinate.shape().product();
  std::vector<std::byte> bytes(count * sizeof(double));
  Decoding(coordinate.values->type(), coordinate.attributes, false)
      .apply(coordinate.bytes().data(), Type::f64, bytes.data(), count);
  for (double& value : std::span(reinterpret_cast<double*>(bytes.data()), count))
    value = value * rescaling->factor + rescaling->shift;
  return std::make_shared<LoadedCells>(Type::f64, coordinate.shape(), std::move(bytes));
}

bool same_values(const Part& a, const Part& b) {
  const Coordinate &x = *a.coordinate, &y = *b.coordinate;
  if (x.shape() != y.shape()) return false;
  if (x.role == Coordinate::Role::grid_mapping)
    return std::ranges::all_of(x.attributes,
                               [&](const Attribute& attribute) { return agrees(attribute, y.attributes); });
  if (x.shape().product() * size_of(x.values->type()) > compared_bytes) return same_encoding(a, b);
  if (same_encoding(a, b)) return x.bytes() == y.bytes();
  const NodePtr ours = decoded(a, a), theirs = decoded(b, a);
  return ours && theirs && load(*ours)->bytes() == load(*theirs)->bytes();
}

std::optional<Coordinate> joined(const std::vector<Part>& parts, int axis) {
  const Part& first = parts.front();
  Coordinate result = *first.coordinate;
  const auto all = [&](const auto& holds) { return std::all_of(parts.begin() + 1, parts.end(), holds); };
  if (!all([&](const Part& part) {
        return same_structure(result, *part.coordinate, axis) && part.calendar() == first.calendar();
      }))
    return std::nullopt;
  if (!result.runs_along(axis))
    return all([&](const Part& part) { return same_values(first, part); }) ? std::optional(result)
                                                                           : std::nullopt;

  const bool as_stored = all([&](const Part& part) { return same_encoding(first, part); });
  const auto own =
      static_cast<int>(std::ranges::find(result.axes, axis, &Coordinate::Axis::along) - result.axes.begin());
  Coords shape = Coords::all(result.values->axes(), 0);
  std::vector<Mapping> mappings;
  for (const Part& part : parts) {
    const NodePtr values = as_stored ? std::make_shared<Remainder>(*part.coordinate) : decoded(part, first);
    if (!values) return std::nullopt;
    Box target = Box::whole(values->shape());
    target.start[own] = shape[own];
    for (int n = 0; n < shape.axes(); ++n) shape[n] = std::max(shape[n], target.stop(n));
    mappings.push_back({Hyperslabs(target), Hyperslabs(Box::whole(values->shape())), values, ""});
  }
  result.values =
      mapped_cells(shape, Scalar{as_stored ? result.values->type() : Type::f64}, std::move(mappings));
  if (shape.product() * size_of(result.values->type()) <= 16 * compared_bytes)
    result.values = load(*result.values);
  for (int n = 0; n < shape.axes(); ++n)
    result.axes[n] = {result.axes[n].along, result.axes[n].name, 0, shape[n], 1};
  std::erase_if(result.attributes, [&](const Attribute& attribute) {
    return attribute.name == "actual_range" || (!as_stored && describes_packing(attribute.name));
  });
  return result;
}

void warn_once(const std::string& message) {
  if (comm::rank() == 0) warn(message);
}

}  // namespace

LabelsPtr join_labels(const std::vector<Handle>& arrays, int axis) {
  std::vector<const DatasetLabels*> all;
  for (const Handle& array : arrays)
    if (const DatasetLabels* labels = dataset_labels(array->labels)) all.push_back(labels);
  if (all.empty()) return nullptr;
  // An array with no labels, such as padding, says nothing about the other axes.
  const bool is_complete = all.size() == arrays.size();
  const DatasetLabels& first = *all.front();
  auto result = std::make_shared<DatasetLabels>();
  result->axis_names = first.axis_names;
  result->history = first.history;
  result->stored_type = first.stored_type;

  for (const Attribute& attribute : first.attributes) {
    if (std::ranges::all_of(
            all, [&](const DatasetLabels* labels) { return agrees(attribute, labels->attributes); }))
      result->attributes.push_back(attribute);
    else if (attribute.name == "units" && std::ranges::all_of(all, [](const DatasetLabels* labels) {
               return find_attribute(labels->attributes, "units");
             }))
      warn_once(
          text("the arrays that are joined to ", arrays.front()->node->name(), " differ in their units"));
  }

  for (const Coordinate& coordinate : first.coordinates) {
    std::vector<Part> parts;
    for (const DatasetLabels* labels : all) {
      const Coordinate* other = coordinate.role == Coordinate::Role::axis
                                    ? labels->axis_coordinate(coordinate.axes[0].along)
                                    : labels->find(coordinate.name);
      if (other != nullptr) parts.push_back({labels, other});
    }
    if (coordinate.runs_along(axis) && (!is_complete || parts.size() < all.size())) continue;
    if (auto kept = joined(parts, axis))
      result->coordinates.push_back(std::move(*kept));
    else if (coordinate.role != Coordinate::Role::bounds)
      warn_once(text("the arrays that are joined to ", arrays.front()->node->name(),
                     " disagree about the coordinate '", coordinate.name, "', so results will lack it"));
  }
  return result;
}

}  // namespace slope::detail
