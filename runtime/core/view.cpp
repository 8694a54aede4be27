#include "core/view.hpp"

#include <algorithm>
#include <cstring>

namespace slope::detail {
namespace {

/// The part of a copy that runs without the general odometer: the last two axes.
template <class Cell>
void copy_plane(const Cell* from, Index from_row, Index step, Cell* to, Index to_row, Index rows,
                Index cells) {
  for (Index i = 0; i < rows; ++i, from += from_row, to += to_row) {
    if (step == 1 && cells > 4)
      std::memcpy(to, from, cells * sizeof(Cell));
    else
      for (Index j = 0; j < cells; ++j) to[j] = from[j * step];
  }
}

}  // namespace

View View::dense(const void* data, Type type, const Box& box) {
  return {static_cast<std::byte*>(const_cast<void*>(data)), type, box, row_major_strides(box.shape)};
}

int View::dense_axes() const {
  Index expected = 1;
  for (int n = 1; n <= box.axes(); ++n) {
    if (box.shape[-n] != 1 && strides[-n] != expected) return n - 1;
    expected *= box.shape[-n];
  }
  return box.axes();
}

void copy(const View& from, const View& to) {
  if (to.box.empty()) return;
  const View source = from.crop(to.box);
  const int run_axes = std::min(source.dense_axes(), to.dense_axes());
  if (run_axes == 1) return copy_strided(source, Coords::all(to.box.axes(), 1), to);
  for_each_run(to.box, run_axes, [&](const Coords& position, Index cells) {
    std::memcpy(to.at(position), source.at(position), cells * size_of(to.type));
  });
}

void copy_strided(const View& from, const Coords& step, const View& to) {
  View source{from.data, from.type, to.box, from.strides};
  for (int axis = 0; axis < step.axes(); ++axis) source.strides[axis] *= step[axis];
  const Coords plane = to.box.shape.trailing(2, 1);
  const Coords from_strides = source.strides.trailing(2, 1), to_strides = to.strides.trailing(2, 1);
  visit_size(size_of(to.type), [&]<class Cell>(Cell) {
    for_each_run(to.box, std::min(to.box.axes(), 2), [&](const Coords& position, Index) {
      copy_plane(reinterpret_cast<const Cell*>(source.at(position)), from_strides[0], from_strides[1],
                 reinterpret_cast<Cell*>(to.at(position)), to_strides[0], plane[0], plane[1]);
    });
  });
}

void fill(const View& view, Scalar value) {
  visit_size(size_of(view.type), [&]<class Cell>(Cell) {
    for_each_run(view.box, view.dense_axes(), [&](const Coords& position, Index cells) {
      std::fill_n(reinterpret_cast<Cell*>(view.at(position)), cells, value.as<Cell>());
    });
  });
}

}  // namespace slope::detail
