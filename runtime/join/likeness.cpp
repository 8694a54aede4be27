#include "join/likeness.hpp"

#include <algorithm>
#include <slope/detail/axes.hpp>

#include "coordinates/decoding.hpp"
#include "coordinates/paths.hpp"
#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "join/comparison.hpp"
#include "ops/views/rearranged.hpp"

namespace slope::detail {
namespace {

/// Every rank puts a coordinate in order by itself. A longer one is only checked, by one of them.
constexpr Index longest_ordered = 1 << 16;

/// Floating cells that are times, in other units.
class ConvertedTimes final : public Node {
 public:
  ConvertedTimes(const NodePtr& input, const Conversion& conversion)
      : Node(input->type(), input->shape(), {input}), conversion_(conversion) {}

  std::string name() const override { return inputs()[0]->name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    evaluator.fill(*inputs()[0], out);
    for_each_row(out.box, [&](const Coords& position, Index count) {
      if (type() == Type::f32)
        convert_row(reinterpret_cast<float*>(out.at(position)), count);
      else
        convert_row(reinterpret_cast<double*>(out.at(position)), count);
    });
  }

  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<ConvertedTimes>(inputs[0], conversion_);
  }

 private:
  template <class T>
  void convert_row(T* cells, Index count) const {
    for (Index n = 0; n < count; ++n) {
      if (cells[n] < conversion_.earliest)
        fail(name(), " has a time before October 1582, when its calendar and the first file's still differ");
      cells[n] = static_cast<T>(conversion_(cells[n]));
    }
  }

  Conversion conversion_;
};

/// Cells that were moved about, under the name of their dataset, which is the one that messages need.
class Renamed final : public Node {
 public:
  Renamed(const NodePtr& input, std::string name)
      : Node(input->type(), input->shape(), {input}), name_(std::move(name)) {}

  std::string name() const override { return name_; }
  void fill(Evaluator& evaluator, const View& out) const override { evaluator.fill(*inputs()[0], out); }
  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override { return inputs[0]; }

 private:
  std::string name_;
};

/// For each axis of `ours`, that of `theirs` with its name. Those that have no namesake keep their order.
std::vector<int> namesakes(const std::vector<std::string>& ours, const std::vector<std::string>& theirs) {
  const int axes = static_cast<int>(ours.size()), open = -1;
  std::vector<int> sources(axes, open);
  const auto pair_up = [&](const auto& fits) {
    for (int axis = 0; axis < axes; ++axis)
      for (int other = 0; other < axes && sources[axis] == open; ++other)
        if (std::ranges::count(sources, other) == 0 && fits(axis, other)) sources[axis] = other;
  };
  pair_up([&](int axis, int other) {
    return ours[axis] == theirs[other] && !ours[axis].empty() && !ours[axis].starts_with("dim_");
  });
  pair_up([](int, int) { return true; });
  return sources;
}

std::string measure_of(const Attributes& attributes) {
  const std::string calendar = text_attribute(attributes, "calendar");
  return text("'", text_attribute(attributes, "units"), "'",
              calendar.empty() ? "" : " of the calendar " + calendar);
}

class Model {
 public:
  Model(const Handle& first, const Joining& joining)
      : first_(first), labels_(*dataset_labels(first->labels)), joining_(joining) {}

  Handle imitated_by(Handle array) const {
    const std::string name = array->node->name();
    array = in_its_units(array);
    array = with_its_axes(array);
    for (int axis = 0; axis < first_->node->axes(); ++axis)
      if (axis != joining_.axis) array = in_its_order(array, axis);
    return called(array, name);
  }

 private:
  Handle with_its_axes(const Handle& array) const {
    const std::vector<std::string>& names = dataset_labels(array->labels)->axis_names;
    const std::vector<int> sources = namesakes(labels_.axis_names, names);
    if (std::ranges::is_sorted(sources)) return array;
    if (!joining_.of_files)
      fail(joining_.call, ": ", array->node->name(), " has the axes ", listed(names), ", but ",
           first_->node->name(), " has ", listed(labels_.axis_names),
           "; transpose it, or rename them with with_axis");
    Coords shape = array->node->shape();
    for (int axis = 0; axis < shape.axes(); ++axis) shape[axis] = array->node->shape()[sources[axis]];
    return rearranged(array, sources, shape);
  }

  Handle in_its_order(const Handle& array, int axis) const {
    const Coordinate *ours = labels_.axis_coordinate(axis),
                     *theirs = dataset_labels(array->labels)->axis_coordinate(axis);
    if (ours == nullptr || theirs == nullptr || first_->node->shape()[axis] > longest_ordered) return array;
    const std::vector<Index> places = other_order(*ours, *theirs);
    if (places.empty()) return array;
    if (!joining_.of_files)
      fail(joining_.call, ": the coordinate '", theirs->name, "' of ", array->node->name(),
           " runs in another order than that of ", first_->node->name(),
           "; reorder it with flip or take, or replace it with with_axis");
    return take(array, axis, places);
  }

  Handle in_its_units(const Handle& array) const {
    const DatasetLabels& theirs = *dataset_labels(array->labels);
    const std::string a = text_attribute(labels_.attributes, "units"),
                      b = text_attribute(theirs.attributes, "units");
    if (a.empty() || b.empty()) return array;
    const std::optional<Conversion> conversion = conversion_between(theirs.attributes, labels_.attributes);
    const bool changes_cells =
        conversion && (conversion->changes_numbers() || !std::isinf(conversion->earliest));
    const bool is_raw = std::ranges::any_of(theirs.attributes, describes_packing, &Attribute::name);
    if (conversion &&
        (!changes_cells || (joining_.of_files && is_floating(array->node->type()) && !is_raw))) {
      auto result = std::make_shared<ArrayData>(*array);
      if (changes_cells) result->node = std::make_shared<ConvertedTimes>(array->node, *conversion);
      auto labels = std::make_shared<DatasetLabels>(theirs);
      erase_attribute(labels->attributes, "calendar");
      for (const char* key : {"units", "calendar"})
        if (const Attribute* said = find_attribute(labels_.attributes, key))
          set_attribute(labels->attributes, *said);
      result->labels = labels;
      return result;
    }
    // Different quantities may well be laid side by side.
    if (!joining_.of_files && (theirs.name.empty() || theirs.name != labels_.name) &&
        !(is_temperature(a) && is_temperature(b)))
      return array;
    fail(joining_.call, ": ", array->node->name(), " has the units ", measure_of(theirs.attributes), ", but ",
         first_->node->name(), " has ", measure_of(labels_.attributes),
         "; open them apart, convert one with apply, and concat them");
  }

  Handle first_;
  const DatasetLabels& labels_;
  Joining joining_;
};

}  // namespace

Handle called(const Handle& array, const std::string& name) {
  if (array->node->name() == name) return array;
  auto result = std::make_shared<ArrayData>(*array);
  result->node = std::make_shared<Renamed>(array->node, name);
  return result;
}

void make_alike(std::vector<Handle>& arrays, const Joining& joining) {
  std::optional<Model> model;
  for (Handle& array : arrays) {
    if (!array->labels || array->node->axes() != arrays.front()->node->axes()) continue;
    if (model)
      array = model->imitated_by(array);
    else
      model.emplace(array, joining);
  }
}

}  // namespace slope::detail
