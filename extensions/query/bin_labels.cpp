#include "query/bin_labels.hpp"

#include <algorithm>

#include "coordinates/decoding.hpp"
#include "core/text.hpp"
#include "graph/array_data.hpp"
#include "labels/dataset_labels.hpp"
#include "query/bin_edges.hpp"

namespace slope::detail::query {
namespace {

class Centres final : public Node {
 public:
  explicit Centres(const BinAxis& axis) : Node(Type::f64, {axis.bins}), edges_(axis) {}

  std::string name() const override { return "the centres of bins"; }

  void fill(Evaluator& /*evaluator*/, const View& out) const override {
    for (Index n = 0; n < out.box.shape[0]; ++n)
      reinterpret_cast<double*>(out.data)[n] = edges_.centre(out.box.start[0] + n);
  }

 private:
  BinEdges edges_;
};

}  // namespace

LabelsPtr bin_labels(const std::vector<BinAxis>& axes) {
  auto labels = std::make_shared<DatasetLabels>();
  for (int axis = 0; axis < std::ssize(axes); ++axis) {
    const DatasetLabels* source = dataset_labels(axes[axis].array->labels);
    const bool is_named = source != nullptr && !source->name.empty() &&
                          std::ranges::count(labels->axis_names, source->name + "_bin") == 0;
    const std::string name = is_named ? source->name + "_bin" : text("bin_", axis);
    Attributes attributes;
    // Numbers that are still packed are not in those units.
    if (is_named && !Decoding(source->stored_type, source->attributes, false).is_packed())
      for (const char* key : {"units", "calendar"})
        if (const Attribute* kept = find_attribute(source->attributes, key)) attributes.push_back(*kept);
    labels->axis_names.push_back(name);
    labels->coordinates.push_back({.name = name,
                                   .values = std::make_shared<Centres>(axes[axis]),
                                   .axes = {{axis, name, 0, axes[axis].bins}},
                                   .attributes = attributes});
  }
  return labels;
}

}  // namespace slope::detail::query
