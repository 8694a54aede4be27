#include "labels/coordinate_numbers.hpp"

#include <algorithm>

#include "coordinates/decoding.hpp"
#include "graph/evaluator.hpp"
#include "ops/views/rearranged.hpp"

namespace slope::detail {
namespace {

class Remaining final : public Node {
 public:
  Remaining(Coordinate coordinate, bool decodes)
      : Node(decodes ? Type::f64 : coordinate.values->type(), coordinate.shape()),
        coordinate_(std::move(coordinate)) {
    if (decodes) decoding_.emplace(coordinate_.values->type(), coordinate_.attributes, false);
    profile_.from_file = true;
  }

  std::string name() const override { return "the coordinate '" + coordinate_.name + "'"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    if (!decoding_) return coordinate_.read(out);
    const Cells stored = evaluator.borrow(coordinate_.values->type(), out.box);
    coordinate_.read(stored.view);
    for_each_run(out.box, out.dense_axes(), [&](const Coords& position, Index count) {
      decoding_->apply(stored.view.at(position), Type::f64, out.at(position), count);
    });
  }

 private:
  Coordinate coordinate_;
  std::optional<Decoding> decoding_;
};

}  // namespace

NodePtr remaining(const Coordinate& coordinate, bool decodes) {
  return std::make_shared<Remaining>(coordinate, decodes);
}

std::vector<double> numbers_of(const Coordinate& coordinate, const Box& box) {
  if (coordinate.text != Coordinate::Text::none) return {};
  const Type type = coordinate.values->type();
  std::vector<std::byte> stored(box.cells() * size_of(type));
  coordinate.read(View::dense(stored.data(), type, box));
  std::vector<double> numbers(box.cells());
  Decoding(type, coordinate.attributes, false)
      .apply(stored.data(), Type::f64, reinterpret_cast<std::byte*>(numbers.data()), box.cells());
  return numbers;
}

std::vector<long double> exact_numbers_of(const Coordinate& coordinate, const Box& box) {
  const std::vector<double> rounded = numbers_of(coordinate, box);
  std::vector<long double> numbers(rounded.begin(), rounded.end());
  if (coordinate.values->type() != Type::i64) return numbers;
  std::vector<Index> stored(numbers.size());
  coordinate.read(View::dense(stored.data(), Type::i64, box));
  // One that was unpacked, or is missing, stays as it was decoded.
  for (std::size_t n = 0; n < stored.size(); ++n)
    if (static_cast<double>(stored[n]) == rounded[n]) numbers[n] = static_cast<long double>(stored[n]);
  return numbers;
}

bool is_scalar(const Coordinate& coordinate) {
  return std::ranges::none_of(coordinate.axes, [](const Coordinate::Axis& axis) { return axis.along >= 0; });
}

Coordinate spread_along(const Coordinate& scalar, int axis, Index count) {
  Coordinate result = scalar;
  result.axes = {{axis, "", 0, count}};
  std::vector<int> sources{repeated_axis};
  for (int n = 0; n < std::ssize(scalar.axes); ++n) {
    if (scalar.axes[n].along == Coordinate::Axis::taken) continue;
    sources.push_back(n);
    result.axes.push_back({Coordinate::Axis::own, scalar.axes[n].name, 0, scalar.axes[n].count});
  }
  result.values = rearranged(load(*remaining(scalar, false)), sources, result.shape());
  return result;
}

}  // namespace slope::detail
