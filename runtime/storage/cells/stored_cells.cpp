#include "storage/cells/stored_cells.hpp"

#include "core/text.hpp"
#include "graph/evaluator.hpp"
#include "storage/cells/element.hpp"

namespace slope::detail {
namespace {

class Unwritten final : public StoredCells {
 public:
  Unwritten(const Coords& shape, Scalar value) : StoredCells(value.type, shape) {
    profile_.background = value;
  }

  std::optional<Scalar> constant_over(const Box&) const override { return profile_.background; }

 private:
  void read(Evaluator&, const Coords&, const View& out) const override {
    detail::fill(out, *profile_.background);
  }
};

}  // namespace

StoredCells::StoredCells(Type type, const Coords& shape) : Node(type, shape) { profile_.from_file = true; }

void StoredCells::fill(Evaluator& evaluator, const View& out) const {
  sample(evaluator, Coords::all(axes(), 1), out);
}

void StoredCells::sample(Evaluator& evaluator, const Coords& step, const View& out) const {
  try {
    read(evaluator, step, out);
  } catch (const Misfit& misfit) {
    Coords cell = out.box.start;
    Index offset = (misfit.cell - out.data) / size_of(out.type);
    for (int axis = 0; axis < axes(); ++axis) {
      if (out.box.shape[axis] == 1) continue;
      cell[axis] += offset / out.strides[axis] * step[axis];
      offset %= out.strides[axis];
    }
    fail("the value ", misfit.value, " at cell ", cell, " does not fit ", type());
  }
}

LoadedCells::LoadedCells(Type type, const Coords& shape, std::vector<std::byte> bytes)
    : StoredCells(type, shape), bytes_(std::move(bytes)) {}

void LoadedCells::read(Evaluator&, const Coords& step, const View& out) const {
  copy_strided(View::dense(bytes_.data(), type(), Box::whole(shape())).crop(out.box), step, out);
}

std::shared_ptr<const LoadedCells> load(const Node& node) {
  const Box box = Box::whole(node.shape());
  std::vector<std::byte> bytes(box.cells() * size_of(node.type()));
  Evaluator evaluator;
  if (!box.empty()) node.fill(evaluator, View::dense(bytes.data(), node.type(), box));
  return std::make_shared<LoadedCells>(node.type(), node.shape(), std::move(bytes));
}

NodePtr unwritten_cells(const Coords& shape, Scalar fill_value) {
  return std::make_shared<Unwritten>(shape, fill_value);
}

}  // namespace slope::detail
