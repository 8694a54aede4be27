#include "labels/block_coordinates.hpp"

#include <algorithm>
#include <cmath>

#include "core/words.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

constexpr double circle = 360;

/// Moves longitudes by whole circles, so that none jumps from the one before it. Says whether any moved.
bool unwrap(std::vector<double>& longitudes) {
  bool has_moved = false;
  for (std::size_t n = 1; n < longitudes.size(); ++n) {
    const double jump = longitudes[n] - longitudes[n - 1];
    if (!(std::abs(jump) > circle / 2)) continue;
    longitudes[n] -= circle * std::round(jump / circle);
    has_moved = true;
  }
  return has_moved;
}

double mean_of(std::vector<double>& numbers, bool are_longitudes) {
  std::erase_if(numbers, [](double number) { return std::isnan(number); });
  if (numbers.empty()) return NAN;
  const double west = std::ranges::min(numbers) < 0 ? -circle / 2 : 0;
  const bool crosses_seam = are_longitudes && unwrap(numbers);
  // Times are far from 0 and close together, so their differences are added.
  double sum = 0;
  for (const double number : numbers) sum += number - numbers[0];
  const double mean = numbers[0] + sum / static_cast<double>(numbers.size());
  return crosses_seam ? mean - circle * std::floor((mean - west) / circle) : mean;
}

Coords in_blocks(Coords shape, int axis, Index width) {
  shape[axis] = ceil_div(shape[axis], width);
  return shape;
}

class BlockCoordinate final : public Node {
 public:
  BlockCoordinate(const NodePtr& cells, int axis, Index width, bool are_longitudes, bool are_bounds)
      : Node(Type::f64, in_blocks(cells->shape(), axis, width)),
        cells_(cells),
        axis_(axis),
        width_(width),
        are_longitudes_(are_longitudes),
        are_bounds_(are_bounds) {}

  std::string name() const override { return cells_->name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Index stop = std::min(out.box.stop(axis_) * width_, cells_->shape()[axis_]);
    Box source = out.box.with_range(axis_, out.box.start[axis_] * width_, stop);
    if (are_bounds_) source = source.with_range(1, 0, 2);
    const Cells cells = evaluator.get(*cells_, source);
    std::vector<double> numbers;
    for_each_run(out.box, 0, [&](const Coords& position, Index) {
      const Index first = position[axis_] * width_;
      const Box block =
          Box{position, Coords::all(axes(), 1)}.with_range(axis_, first, std::min(first + width_, stop));
      numbers.clear();
      for_each_run(are_bounds_ ? block.with_range(1, 0, 2) : block, 0, [&](const Coords& cell, Index) {
        numbers.push_back(*reinterpret_cast<const double*>(cells.view.at(cell)));
      });
      *reinterpret_cast<double*>(out.at(position)) =
          are_bounds_ ? edge_of(numbers, position[1]) : mean_of(numbers, are_longitudes_);
    });
  }

 private:
  /// The two edges of a block are in the order of those of its first cell.
  double edge_of(std::vector<double>& edges, Index side) const {
    // A cell as wide as half the globe cannot be told from one across the seam.
    if (are_longitudes_ && std::abs(edges[1] - edges[0]) < circle / 2) unwrap(edges);
    return (edges[0] <= edges[1]) == (side == 0) ? std::ranges::min(edges) : std::ranges::max(edges);
  }

  NodePtr cells_;
  int axis_;
  Index width_;
  bool are_longitudes_, are_bounds_;
};

}  // namespace

bool is_longitude(const Attributes& attributes) {
  const std::string units = lower_case(text_attribute(attributes, "units"));
  return text_attribute(attributes, "standard_name") == "longitude" ||
         std::ranges::count(split("degrees_east degree_east degrees_e degree_e degreese degreee", " "),
                            units) > 0;
}

NodePtr block_means(const NodePtr& cells, int axis, Index width, bool are_longitudes) {
  return std::make_shared<BlockCoordinate>(cells, axis, width, are_longitudes, false);
}

NodePtr block_bounds(const NodePtr& bounds, Index width, bool are_longitudes) {
  return std::make_shared<BlockCoordinate>(bounds, 0, width, are_longitudes, true);
}

}  // namespace slope::detail
