#include "join/join_labels.hpp"

#include <algorithm>
#include <deque>

#include "comm/collective.hpp"
#include "coordinates/decoding.hpp"
#include "core/text.hpp"
#include "join/comparison.hpp"
#include "labels/coordinate_numbers.hpp"
#include "ops/views/rearranged.hpp"
#include "storage/cells/mapped.hpp"

namespace slope::detail {
namespace {

using Role = Coordinate::Role;
using Axis = Coordinate::Axis;

/// A joined coordinate of up to this size is held in memory.
constexpr Index loaded_bytes = 4 << 20;

/// One coordinate as each array has it; with a null one for an array that lacks it.
struct Family {
  std::vector<Part> parts;
  /// For bounds, the family that names them.
  std::optional<std::size_t> owner = {};
  /// The first array whose values are not those of the `leader`, or the number of arrays.
  Index first_other = 0;

  const Part& leader() const {
    return *std::ranges::find_if(parts, [](const Part& part) { return part.coordinate != nullptr; });
  }
};

void warn_on_root(const std::string& message) {
  if (comm::rank() == 0) warn(message);
}

bool agrees(const Attribute& attribute, const Attributes& others) {
  const Attribute* other = find_attribute(others, attribute.name);
  return other != nullptr && same_value(attribute, *other);
}

/// Text may be padded to any width.
bool same_structure(const Coordinate& a, const Coordinate& b, int axis) {
  const bool is_text = a.text != Coordinate::Text::none;
  return is_text == (b.text != Coordinate::Text::none) &&
         std::ranges::equal(a.axes, b.axes, [&](const Axis& x, const Axis& y) {
           return x.along == y.along &&
                  (x.count == y.count || x.along == axis || (is_text && x.along == Axis::own));
         });
}

/// The value of a grid mapping means nothing, and its `GeoTransform` is looked after apart.
bool same_mapping(const Coordinate& a, const Coordinate& b) {
  return std::ranges::all_of(a.attributes, [&](const Attribute& attribute) {
    return attribute.name == "GeoTransform" || find_attribute(b.attributes, attribute.name) == nullptr ||
           agrees(attribute, b.attributes);
  });
}

/// The values of all parts in the units of the first. Nothing when there is no telling how.
std::optional<std::vector<NodePtr>> converted(const std::vector<Part>& parts) {
  std::vector<std::vector<long double>> all;
  // Doubles would lose the last digits of a count of nanoseconds.
  bool are_integers = parts[0].coordinate->values->type() == Type::i64;
  for (const Part& part : parts) {
    const auto conversion = conversion_between(part.owner->attributes, parts[0].owner->attributes);
    if (!conversion) return std::nullopt;
    for (long double& number :
         all.emplace_back(exact_numbers_of(*part.coordinate, Box::whole(part.coordinate->shape())))) {
      if (number < conversion->earliest) return std::nullopt;
      number = (*conversion)(number);
      are_integers = are_integers && number == std::trunc(number) && std::abs(number) < 0x1p63L;
    }
  }
  std::vector<NodePtr> nodes;
  for (std::size_t n = 0; n < parts.size(); ++n) {
    const Coords shape = parts[n].coordinate->shape();
    nodes.push_back(are_integers ? loaded_numbers(std::vector<Index>(all[n].begin(), all[n].end()), shape)
                                 : loaded_numbers(std::vector<double>(all[n].begin(), all[n].end()), shape));
  }
  return nodes;
}

/// The parts, which run along `axis`, one after the other.
std::optional<Coordinate> joined(const std::vector<Part>& parts, int axis) {
  Coordinate result = *parts[0].coordinate;
  const auto all = [&](const auto& holds) { return std::ranges::all_of(parts, holds); };
  if (!all([&](const Part& part) { return same_structure(result, *part.coordinate, axis); }))
    return std::nullopt;
  std::optional<std::vector<NodePtr>> values;
  if (result.text != Coordinate::Text::none ||
      all([&](const Part& part) { return same_encoding(parts[0], part); })) {
    values.emplace();
    for (const Part& part : parts) values->push_back(remaining(*part.coordinate, false));
  } else {
    values = converted(parts);
    if (!values) return std::nullopt;
    result.attributes = unpacked(result.attributes);
  }

  const auto own = static_cast<int>(std::ranges::find(result.axes, axis, &Axis::along) - result.axes.begin());
  Coords shape = Coords::all(result.values->axes(), 0);
  std::vector<Mapping> mappings;
  for (const NodePtr& part : *values) {
    Box target = Box::whole(part->shape());
    target.start[own] = shape[own];
    for (int n = 0; n < shape.axes(); ++n) shape[n] = std::max(shape[n], target.stop(n));
    mappings.push_back({Hyperslabs(target), Hyperslabs(Box::whole(part->shape())), part, ""});
  }
  result.values = mapped_cells(shape, Scalar{values->front()->type()}, std::move(mappings));
  if (shape.product() * size_of(result.values->type()) <= loaded_bytes) result.values = load(*result.values);
  for (int n = 0; n < shape.axes(); ++n)
    result.axes[n] = {result.axes[n].along, result.axes[n].name, 0, shape[n], 1};
  forget_extent(result.attributes);
  return result;
}

class LabelJoiner {
 public:
  LabelJoiner(const std::vector<Handle>& arrays, const Joining& joining)
      : arrays_(arrays), joining_(joining) {
    for (const Handle& array : arrays) all_.push_back(dataset_labels(array->labels));
    for (std::size_t n = 0; n < all_.size(); ++n)
      if (all_[n] != nullptr)
        for (const Coordinate& coordinate : all_[n]->coordinates)
          if (coordinate.role != Role::bounds) enrol(n, coordinate);
  }

  /// This rank's share of the arrays. For each family, the first of them that differs.
  std::vector<Index> compare() const {
    std::vector<Index> first_others;
    for (const Family& family : families_) {
      Index n = comm::rank();
      if (family.leader().coordinate->runs_along(joining_.axis)) n = std::ssize(all_);
      while (n < std::ssize(all_) && !differs(family, n)) n += comm::ranks();
      first_others.push_back(std::min(n, std::ssize(all_)));
    }
    return first_others;
  }

  LabelsPtr finish(const std::vector<Index>& first_others) {
    std::vector<const DatasetLabels*> labelled = all_;
    std::erase(labelled, nullptr);
    auto result = std::make_shared<DatasetLabels>();
    result->axis_names = labelled[0]->axis_names;
    result->history = labelled[0]->history;
    result->stored_type = labelled[0]->stored_type;
    result->attributes = shared_attributes(labelled);
    for (const DatasetLabels* labels : labelled)
      for (std::size_t axis = 0; axis < result->axis_names.size(); ++axis) {
        std::string& name = result->axis_names[axis];
        if (name.empty()) name = labels->axis_names[axis];
        if (labels->unlimited.contains(labels->axis_names[axis])) result->unlimited.insert(name);
      }

    std::vector<std::optional<Coordinate>> kept;
    for (std::size_t n = 0; n < families_.size(); ++n) {
      Family& family = families_[n];
      family.first_other = first_others[n];
      if (family.owner && !kept[*family.owner]) {
        kept.emplace_back();
        continue;
      }
      kept.push_back(merged(family, family.owner && kept[*family.owner]->runs_along(joining_.axis)));
      if (!kept.back()) continue;
      drop_disputed_attributes(family, *kept.back());
      // Where the axes have coordinates, those have told already whether the grids differ.
      if (find_attribute(family.leader().coordinate->attributes, "GeoTransform") != nullptr &&
          find_attribute(kept.back()->attributes, "GeoTransform") == nullptr &&
          labelled[0]->axis_coordinate(arrays_[0]->node->axes() - 1) == nullptr)
        warn_on_root(text(joining_.call, ": the arrays that are joined to ", name_of(0),
                          " differ in their GeoTransform, so results will lack it"));
      if (family.owner) {
        for (const char* key : bounds_attributes)
          if (find_attribute(family.leader().owner->attributes, key) != nullptr)
            set_attribute(kept[*family.owner]->attributes, {key, kept.back()->name});
      }
    }
    for (std::optional<Coordinate>& coordinate : kept)
      if (coordinate) result->coordinates.push_back(std::move(*coordinate));
    return result;
  }

 private:
  /// An axis's coordinate, and bounds, may be called otherwise in each file.
  void enrol(std::size_t n, const Coordinate& coordinate) {
    const std::size_t place = family_of(n, [&](const Family& family) {
      const Coordinate& other = *family.leader().coordinate;
      if (family.owner || (other.role == Role::axis) != (coordinate.role == Role::axis)) return false;
      if (coordinate.role == Role::axis) return other.axes[0].along == coordinate.axes[0].along;
      return other.name == coordinate.name;
    });
    families_[place].parts[n] = {laid_like_leader(families_[place], coordinate)};
    for (const char* key : bounds_attributes)
      if (const Coordinate* bounds = all_[n]->find(text_attribute(coordinate.attributes, key))) {
        Family& family = families_[family_of(n, [&](const Family& other) { return other.owner == place; })];
        family.owner = place;
        family.parts[n] = {laid_like_leader(family, *bounds), &coordinate};
        break;
      }
  }

  template <class Test>
  std::size_t family_of(std::size_t n, const Test& is_it) {
    for (std::size_t place = 0; place < families_.size(); ++place)
      if (families_[place].parts[n].coordinate == nullptr && is_it(families_[place])) return place;
    families_.push_back({std::vector<Part>(all_.size())});
    return families_.size() - 1;
  }

  /// A file with its axes in another order may have those of a coordinate so too.
  const Coordinate* laid_like_leader(const Family& family, const Coordinate& coordinate) {
    if (std::ranges::all_of(family.parts, std::logical_not(), &Part::coordinate)) return &coordinate;
    const std::vector<Axis>& wanted = family.leader().coordinate->axes;
    if (std::ranges::equal(wanted, coordinate.axes, {}, &Axis::along, &Axis::along) ||
        !std::ranges::is_permutation(wanted, coordinate.axes, {}, &Axis::along, &Axis::along))
      return &coordinate;
    Coordinate& turned = turned_.emplace_back(coordinate);
    std::vector<int> sources;
    for (std::size_t n = 0; n < wanted.size(); ++n) {
      int source = 0;
      while (coordinate.axes[source].along != wanted[n].along || std::ranges::count(sources, source) > 0)
        ++source;
      sources.push_back(source);
      turned.axes[n] = {wanted[n].along, coordinate.axes[source].name, 0, coordinate.axes[source].count, 1};
    }
    turned.values = rearranged(remaining(coordinate, false), sources, turned.shape());
    return &turned;
  }

  bool differs(const Family& family, Index n) const {
    const Part &leader = family.leader(), &part = family.parts[n];
    if (part.coordinate == nullptr || &part == &leader) return false;
    const Coordinate &ours = *leader.coordinate, &theirs = *part.coordinate;
    if (ours.role == Role::grid_mapping) return !same_mapping(ours, theirs);
    // A scalar that differs by any amount can be kept for each array.
    if (is_scalar(ours) && is_scalar(theirs))
      return !same_encoding(leader, part) ? !same_values(leader, part) : ours.bytes() != theirs.bytes();
    if (!same_structure(ours, theirs, Joining::no_axis)) return true;
    if (same_values(leader, part)) return false;
    if ((ours.role == Role::axis || ours.role == Role::auxiliary) && is_mirrored(ours, theirs))
      fail(joining_.call, ": the coordinate '", theirs.name, "' of ", name_of(n),
           " runs the other way than that of ", name_of(&leader - family.parts.data()),
           "; open them apart, flip one, and concat them");
    return true;
  }

  std::optional<Coordinate> merged(const Family& family, bool must_run_along) const {
    const Coordinate& leader = *family.leader().coordinate;
    const auto lose = [&](const auto&... why) {
      if (leader.role != Role::raster)
        warn_on_root(
            text(joining_.call, ": results will lack the coordinate '", leader.name, "', since ", why...));
      return std::nullopt;
    };
    const bool all_agree = family.first_other == std::ssize(all_);
    const bool runs_along = leader.runs_along(joining_.axis);
    const bool is_spread = !runs_along && (!all_agree || must_run_along) && is_scalar(leader) &&
                           leader.role != Role::grid_mapping && leader.role != Role::raster &&
                           (must_run_along || !family.owner);
    // What says nothing of an axis, such as padding, is taken to lie on the others' grid.
    for (std::size_t n = 0; n < all_.size(); ++n)
      if (family.parts[n].coordinate == nullptr &&
          (runs_along || is_spread || (all_[n] != nullptr && family.leader().owner->role != Role::axis)))
        return lose(name_of(n), " has none");
    if (!runs_along && !is_spread) {
      if (all_agree) return leader;
      return lose("that of ", name_of(family.first_other), " differs from that of ",
                  name_of(&family.leader() - family.parts.data()));
    }

    std::vector<Part> parts = family.parts;
    std::deque<Coordinate> spread;
    for (std::size_t n = 0; n < parts.size(); ++n)
      if (is_scalar(*parts[n].coordinate))
        parts[n].coordinate = &spread.emplace_back(
            spread_along(*parts[n].coordinate, joining_.axis, arrays_[n]->node->shape()[joining_.axis]));
    if (std::optional<Coordinate> result = joined(parts, joining_.axis)) return result;
    const auto misfit = std::ranges::find_if(
        parts, [&](const Part& part) { return !joined({parts[0], part}, joining_.axis); });
    return lose("that of ", name_of(misfit == parts.end() ? 0 : misfit - parts.begin()),
                " has other units, another calendar or other axes than that of ", name_of(0));
  }

  /// Such as the date on which each file starts.
  static void drop_disputed_attributes(const Family& family, Coordinate& coordinate) {
    std::erase_if(coordinate.attributes, [&](const Attribute& attribute) {
      if (attribute.name == "units" || attribute.name == "calendar" || describes_packing(attribute.name))
        return false;
      if (std::ranges::count(bounds_attributes, attribute.name) > 0) return true;  // until they are kept too
      return std::ranges::any_of(family.parts, [&](const Part& part) {
        const Attribute* other = part.coordinate != nullptr
                                     ? find_attribute(part.coordinate->attributes, attribute.name)
                                     : nullptr;
        return other != nullptr && !same_value(attribute, *other);
      });
    });
  }

  Attributes shared_attributes(const std::vector<const DatasetLabels*>& labelled) const {
    const auto is_shared = [&](const Attribute& attribute) {
      return std::ranges::all_of(
          labelled, [&](const DatasetLabels* labels) { return agrees(attribute, labels->attributes); });
    };
    Attributes shared;
    std::ranges::copy_if(labelled[0]->attributes, std::back_inserter(shared), is_shared);
    const auto is_disputed = [&](const char* name) {
      return find_attribute(shared, name) == nullptr &&
             std::ranges::any_of(labelled, [&](const DatasetLabels* labels) {
               return find_attribute(labels->attributes, name);
             });
    };
    if (is_disputed("scale_factor") || is_disputed("add_offset") || is_disputed("_FillValue")) {
      warn_on_root(text(joining_.call, ": the arrays that are joined to ", name_of(0),
                        " differ in their packing or fill value, so their stored numbers do not compare; "
                        "open them without .raw"));
      std::erase_if(shared, [](const Attribute& attribute) {
        return attribute.name == "units" || describes_packing(attribute.name);
      });
    } else if (is_disputed("units") && std::ranges::all_of(labelled, [](const DatasetLabels* labels) {
                 return find_attribute(labels->attributes, "units");
               })) {
      warn_on_root(
          text(joining_.call, ": the arrays that are joined to ", name_of(0), " differ in their units"));
    }
    return shared;
  }

  std::string name_of(Index n) const { return arrays_[n]->node->name(); }

  const std::vector<Handle>& arrays_;
  const Joining& joining_;
  /// Null for an array with no labels.
  std::vector<const DatasetLabels*> all_;
  /// Bounds come after their owner.
  std::vector<Family> families_;
  std::deque<Coordinate> turned_;
};

}  // namespace

LabelsPtr join_labels(const std::vector<Handle>& arrays, const Joining& joining) {
  if (std::ranges::none_of(arrays, [](const Handle& array) { return array->labels != nullptr; }))
    return nullptr;
  LabelJoiner joiner(arrays, joining);
  std::string mine;
  comm::together([&] { mine = comm::to_bytes(joiner.compare()); });
  const std::string first_others = comm::all_reduce(mine, [](const std::string& a, const std::string& b) {
    std::vector<Index> least = comm::from_bytes<Index>(a);
    const std::vector<Index> others = comm::from_bytes<Index>(b);
    least.resize(std::max(least.size(), others.size()));
    for (std::size_t n = 0; n < others.size(); ++n) least[n] = std::min(least[n], others[n]);
    return comm::to_bytes(least);
  });
  LabelsPtr labels;
  comm::together([&] { labels = joiner.finish(comm::from_bytes<Index>(first_others)); });
  return labels;
}

}  // namespace slope::detail
