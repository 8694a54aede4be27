#include "open/read_labels.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "comm/collective.hpp"
#include "coordinates/netcdf_names.hpp"
#include "coordinates/paths.hpp"
#include "core/hash.hpp"
#include "labels/geotransform.hpp"
#include "open/file_node.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {
namespace {

using Role = Coordinate::Role;

/// A coordinate of up to this size is read at once, so that a cached array no longer depends on its file.
constexpr Index small_coordinate = 256 << 10;

/// Thousands of files on one grid then hold it once. The LibraryLock guards the table.
NodePtr shared_copy(const std::shared_ptr<const LoadedCells>& cells) {
  static auto& known = *new std::map<std::uint64_t, std::weak_ptr<const LoadedCells>>;
  if (known.size() >= 4096) known.clear();
  auto& slot = known[XXH3_64bits(cells->bytes().data(), cells->bytes().size())];
  const auto twin = slot.lock();
  if (twin && twin->type() == cells->type() && twin->shape() == cells->shape() &&
      twin->bytes() == cells->bytes())
    return twin;
  slot = cells;
  return cells;
}

Attributes portable(Attributes attributes) {
  std::erase_if(attributes,
                [](const Attribute& attribute) { return !is_portable_attribute(attribute.name); });
  return attributes;
}

/// The attributes for a copy of the stored numbers, which will lie in a file with no default fill.
Attributes attributes_as_stored(const Variable& variable, bool default_fill) {
  try {
    return Decoding(variable.cells->type(), variable.attributes, default_fill)
        .restated(portable(variable.attributes));
  } catch (const Error&) {
    return portable(variable.attributes);  // its packing makes no sense, and is handed on as it is
  }
}

/// A coordinate gets a `_FillValue` only where it has gaps. One that was not read is taken to have none.
bool holds_default_fill(const Node& values) {
  const auto* loaded = dynamic_cast<const LoadedCells*>(&values);
  const Scalar fill = default_fill_of(values.type());
  for (Index at = 0; loaded != nullptr && at < std::ssize(loaded->bytes()); at += size_of(fill.type))
    if (scalar_at(fill.type, &loaded->bytes()[at]) == fill) return true;
  return false;
}

class LabelReader {
 public:
  LabelReader(const Variable& variable, DatasetLabels& labels) : variable_(variable), labels_(labels) {}

  /// Adds the variable that `word` names, if it exists and fits the array. One that the array did not name
  /// itself may have no other dimension, even of length 1.
  bool add(const std::string& word, const std::string& group, Role role, bool is_named_by_array = true) {
    const std::optional<std::string> path = search(word, group);
    if (!path || (*path == variable_.path && role != Role::axis)) return false;
    if (labels_.find(leaf_of(*path)) != nullptr && role != Role::axis) return true;
    try {
      const Variable found = variable_.home->variable(*path, {.or_text = true});
      auto axes = line_up(found, role);
      if (!axes || (!is_named_by_array &&
                    std::ranges::count(*axes, Coordinate::Axis::taken, &Coordinate::Axis::along) > 0))
        return false;
      Coordinate coordinate{leaf_of(*path), role, found.text, values_of(found), std::move(*axes), {}};
      coordinate.attributes =
          attributes_as_stored(found, found.has_default_fill && role != Role::grid_mapping &&
                                          holds_default_fill(*coordinate.values));
      // A scale has one axis, so rows of characters become strings.
      if (role == Role::axis && coordinate.axes.size() > 1 && found.text != Coordinate::Text::none)
        coordinate.text = Coordinate::Text::strings;
      // It speaks of characters, and readers would apply it to the strings that are written.
      if (coordinate.text == Coordinate::Text::strings && found.text == Coordinate::Text::characters)
        erase_attribute(coordinate.attributes, "_Encoding");
      for (const char* key : bounds_attributes) {
        const std::string bounds = text_attribute(coordinate.attributes, key);
        if (role != Role::bounds && add(bounds, group_of(*path), Role::bounds))
          set_attribute(coordinate.attributes, {key, leaf_of(bounds)});
        else
          erase_attribute(coordinate.attributes, key);
      }
      labels_.coordinates.push_back(std::move(coordinate));
      return true;
    } catch (const Error& error) {
      warn_once(*path, text("results will lack the coordinate '", *path, "' of '",
                            variable_.home->file()->name(), "': ", error.what()));
      return false;
    }
  }

  /// The next coordinates run along this axis, though their dimension may serve several.
  void prefer(int axis) { preferred_ = axis; }

 private:
  /// A bare name is looked for in the group, and then in those above it.
  std::optional<std::string> search(const std::string& word, std::string group) const {
    if (word.empty()) return std::nullopt;
    if (word.starts_with('/')) group.clear();
    std::string name = word.substr(word.starts_with('/') ? 1 : 0);
    for (; name.starts_with("../"); name.erase(0, 3)) group = group_of(group);
    for (;; group = group_of(group)) {
      if (variable_.home->has(child_of(group, name))) return child_of(group, name);
      if (group.empty()) return std::nullopt;
    }
  }

  std::optional<int> axis_of(const Dimension& dimension, const std::vector<Coordinate::Axis>& used) const {
    for (int n = 0; n < std::ssize(variable_.dimensions) && !dimension.path.empty(); ++n) {
      const int axis = (n + preferred_) % static_cast<int>(variable_.dimensions.size());
      if (variable_.dimensions[axis].path == dimension.path &&
          std::ranges::count(used, axis, &Coordinate::Axis::along) == 0)
        return axis;
    }
    return std::nullopt;
  }

  std::optional<std::vector<Coordinate::Axis>> line_up(const Variable& found, Role role) const {
    const Coords& shape = found.cells->shape();
    const bool is_text = found.text != Coordinate::Text::none;
    std::vector<Coordinate::Axis> axes;
    for (int n = 0; n < shape.axes(); ++n) {
      Coordinate::Axis axis{Coordinate::Axis::own, found.dimensions[n].name, 0, shape[n], 1};
      if (const std::optional<int> along = axis_of(found.dimensions[n], axes)) {
        axis.along = *along;
        axis.count = variable_.cells->shape()[*along];
        // Another program may have appended records to the coordinate alone.
        if (found.dimensions[n].is_unlimited ? shape[n] < axis.count : shape[n] != axis.count)
          return std::nullopt;
      } else if (role != Role::grid_mapping && (n + 1 < shape.axes() || (role != Role::bounds && !is_text))) {
        if (shape[n] != 1) return std::nullopt;
        axis.along = Coordinate::Axis::taken;
      }
      axes.push_back(std::move(axis));
    }
    const auto shared =
        std::ranges::count_if(axes, [](const Coordinate::Axis& axis) { return axis.along >= 0; });
    if (role == Role::axis && (shared != 1 || axes[0].along != preferred_)) return std::nullopt;
    return axes;
  }

  static NodePtr values_of(const Variable& found) {
    const Node& stored = *found.cells;
    if (stored.shape().product() * size_of(stored.type()) <= small_coordinate)
      return shared_copy(load(stored));
    if (found.files.empty()) return found.cells;
    return file_node({found.home->file()->name(), found.path, {.or_text = true}}, found,
                     Decoding(stored.type()), stored.type());
  }

  const Variable& variable_;
  DatasetLabels& labels_;
  int preferred_ = 0;
};

}  // namespace

void warn_once(const std::string& key, const std::string& message) {
  static auto& reported = *new std::set<std::string>;
  const LibraryLock lock;
  if (comm::rank() == 0 && reported.insert(key).second) warn(message);
}

std::shared_ptr<DatasetLabels> read_labels(const Variable& variable, bool raw) {
  auto labels = std::make_shared<DatasetLabels>();
  labels->name = leaf_of(variable.path);
  labels->stored_type = variable.cells->type();
  LabelReader reader(variable, *labels);
  for (int axis = 0; axis < std::ssize(variable.dimensions); ++axis) {
    const Dimension& dimension = variable.dimensions[axis];
    labels->axis_names.push_back(dimension.name);
    if (dimension.is_unlimited) labels->unlimited.insert(dimension.name);
    reader.prefer(axis);
    if (dimension.has_coordinates) reader.add("/" + dimension.path, "", Role::axis);
  }
  reader.prefer(0);

  Attributes& attributes = labels->attributes =
      raw ? attributes_as_stored(variable, variable.has_default_fill) : portable(variable.attributes);
  const std::string group = group_of(variable.path);
  for (const std::string& word : split(text_attribute(attributes, "coordinates"), " \t\n,"))
    reader.add(word, group, Role::auxiliary);
  // xarray lists on the group those that no variable names, such as the time of one step that was selected.
  for (const std::string& word : split(variable.home->group_text(group, "coordinates"), " \t\n"))
    reader.add(word, group, Role::auxiliary, false);
  // Either one name, or `mapping: coordinate coordinate mapping: ...`.
  const std::vector<std::string> words = split(text_attribute(attributes, "grid_mapping"), " \t\n");
  bool is_mapped = !words.empty();
  std::string mapping;
  for (const std::string& word : words) {
    const bool is_key = word.ends_with(':');
    is_mapped &= reader.add(word.substr(0, word.size() - (is_key ? 1 : 0)), group,
                            is_key || words.size() == 1 ? Role::grid_mapping : Role::auxiliary);
    mapping += (mapping.empty() ? "" : " ") + leaf_of(word);
  }

  number_raster(*labels, variable.cells->shape());

  labels->history = text_attribute(attributes, "history");
  if (labels->history.empty()) labels->history = variable.home->group_text("", "history");
  for (const char* name : {"coordinates", "grid_mapping", "history"}) erase_attribute(attributes, name);
  if (is_mapped) attributes.emplace_back("grid_mapping", mapping);
  if (!raw) attributes = unpacked(attributes);
  return labels;
}

}  // namespace slope::detail
