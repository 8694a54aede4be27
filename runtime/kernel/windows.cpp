#include "kernel/windows.hpp"

#include <algorithm>
#include <cmath>
#include <slope/detail/dispatch.hpp>

namespace slope::detail {
namespace {

/// Rows are cut to this many bytes, so that those of a window stay in the cache.
constexpr Index strip_bytes = 4 << 10;

/// Each is associative, with `a` before `b` in the UDF's own order, so ties fall as they do there.
template <class T, bool Greatest, bool KeepsNan>
[[gnu::always_inline]] inline void combine(void* result, const void* earlier, const void* later,
                                           Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) {
    const T a = static_cast<const T*>(earlier)[n], b = static_cast<const T*>(later)[n];
    const T best = KeepsNan ? ((Greatest ? b < a : a < b) ? a : b) : (Greatest ? a < b : b < a) ? b : a;
    static_cast<T*>(result)[n] = std::isnan(a) ? (KeepsNan ? a : b) : best;
  }
}

using Combine = void (*)(void* result, const void* earlier, const void* later, Index count);

template <class T, bool Greatest>
Combine combination(bool keeps_nan) {
  if constexpr (std::is_floating_point_v<T>)
    if (keeps_nan) return widest<combine<T, Greatest, true>>();
  return widest<combine<std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>, Greatest, false>>();
}

class Slider {
 public:
  Slider(Evaluator& evaluator, const Window& window, Type type)
      : evaluator_(evaluator), type_(type), size_(size_of(type)), combine_(visit(type, [&]<class T>(T) {
          return window.greatest ? combination<T, true>(window.keeps_nan)
                                 : combination<T, false>(window.keeps_nan);
        })) {}

  /// `to` starts where `from` does, and is `width - 1` shorter along the axis.
  void slide(const View& from, const View& to, int axis, Index width) const {
    const Cells spare = evaluator_.borrow(type_, Box::whole({2, from.box.shape[-1]}));
    for_each_row(axis == -1 ? to.box : to.box.with_range(axis, to.box.start[axis], to.box.start[axis] + 1),
                 [&](const Coords& position, Index count) {
                   if (axis == -1)
                     return along_row(from.at(position), to.at(position), count, width, spare.view);
                   across_rows(from.at(position), from.strides[axis] * size_, to.at(position),
                               to.strides[axis] * size_, to.box.shape[axis], count, width, spare.view.data);
                 });
  }

 private:
  void along_row(const std::byte* from, std::byte* to, Index count, Index width, const View& spare) const {
    Index covered = 1;
    for (Index turn = 0; 2 * covered < width; covered *= 2, ++turn) {
      std::byte* const wider = spare.at({turn % 2, 0});
      combine_(wider, from, from + covered * size_, count + width - 2 * covered);
      from = wider;
    }
    combine_(to, from, from + (width - covered) * size_, count);
  }

  /// A window is the end of one block of `width` rows, and the start of the next.
  void across_rows(const std::byte* from, Index from_step, std::byte* to, Index to_step, Index rows,
                   Index count, Index width, std::byte* running) const {
    const auto in = [&](Index row) { return from + row * from_step; };
    for (Index block = 0; block < rows; block += width) {
      const std::byte* rest = in(block + width - 1);
      for (Index row = block + width - 1; row >= block; --row) {
        std::byte* const end = row < rows ? to + row * to_step : running;
        combine_(end, in(row), rest, count);
        rest = end;
      }
      for (Index row = block + 1; row < std::min(block + width, rows); ++row) {
        combine_(running, row == block + 1 ? in(block + width) : running, in(row + width - 1), count);
        combine_(to + row * to_step, to + row * to_step, running, count);
      }
    }
  }

  Evaluator& evaluator_;
  Type type_;
  Index size_;
  Combine combine_;
};

}  // namespace

Cells extremes(Evaluator& evaluator, const Window& window, const Halo& offsets, const View& input,
               const Box& box) {
  const Cells result = evaluator.borrow_aligned(input.type, box);
  const auto width = [&](int axis) { return offsets.after[axis] - offsets.before[axis] + 1; };
  if (std::ranges::any_of(window.axes, [&](int axis) { return width(axis) <= 0; })) {
    fill(result.view, Scalar{input.type, 0});
    return result;
  }
  const Slider slider(evaluator, window, input.type);
  Coords strip = box.shape;
  strip[-1] = std::max(strip_bytes / size_of(input.type), 8 * width(-1));
  const Grid strips(box, strip, box.start);
  for (Index n = 0; n < strips.size(); ++n) {
    const Box part = strips[n];
    Box read = part;
    for (int axis = -box.axes(); axis < 0; ++axis)
      read = read.with_range(axis, part.start[axis] + offsets.before[axis],
                             part.stop(axis) + offsets.after[axis]);
    Cells cells{input.crop(read).moved_to(part.start), nullptr};
    for (const int axis : window.axes) {
      const Box left = cells.view.box.with_range(axis, part.start[axis], part.stop(axis));
      const Cells next = axis == window.axes.back() ? Cells{result.view.crop(part), nullptr}
                                                    : evaluator.borrow_aligned(input.type, left);
      slider.slide(cells.view, next.view, axis, width(axis));
      cells = next;
    }
  }
  return result;
}

}  // namespace slope::detail
