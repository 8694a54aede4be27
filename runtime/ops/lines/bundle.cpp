#include "ops/lines/bundle.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/cpu.hpp"

namespace slope::detail {
namespace {

/// Interleaving is cheap only within so many bytes of a vector.
constexpr Index square_bytes = 16;

/// Transposes squares of `side` cells, one in each 16 bytes of a vector. Loads put the squares side by side,
/// and each round then interleaves the first half of the rows with the second.
template <class Cell, std::size_t Squares>
struct Transposer {
  static constexpr std::size_t side = square_bytes / sizeof(Cell), width = Squares * side;
  using Part [[gnu::vector_size(square_bytes)]] = Cell;
  using Vector [[gnu::vector_size(Squares * square_bytes)]] = Cell;

  template <std::size_t... N>
  [[gnu::always_inline]] static void load(Vector& row, const Cell* from, Index stride,
                                          std::index_sequence<N...>) {
    Part low, high;
    std::memcpy(&low, from, square_bytes);
    std::memcpy(&high, from + Index{width - side} * stride, square_bytes);
    row = __builtin_shufflevector(low, high, N...);
  }

  template <std::size_t First, std::size_t... N>
  [[gnu::always_inline]] static void zip(Vector& to, const Vector& a, const Vector& b,
                                         std::index_sequence<N...>) {
    to = __builtin_shufflevector(a, b, (N % 2 * width + N / side * side + First + N % side / 2)...);
  }

  template <std::size_t... Row>
  [[gnu::always_inline]] static void squares(const Cell* from, Index from_stride, Cell* to, Index to_stride,
                                             std::index_sequence<Row...>) {
    constexpr std::make_index_sequence<width> cells;
    Vector rows[side], next[side];
    (load(rows[Row], from + Index{Row} * from_stride, from_stride, cells), ...);
#pragma GCC unroll 4
    for (std::size_t done = 1; done < side; done *= 2) {
      (zip<Row % 2 * side / 2>(next[Row], rows[Row / 2], rows[side / 2 + Row / 2], cells), ...);
      ((rows[Row] = next[Row]), ...);
    }
    (std::memcpy(to + Index{Row} * to_stride, &rows[Row], sizeof(Vector)), ...);
  }

  /// The rows of `to` are the columns of `from`. It goes along the rows that lie further apart, which are the
  /// likelier to be outside the cache. The last squares overlap those before them.
  [[gnu::always_inline]] static void plane(const Cell* from, Index from_stride, Cell* to, Index to_stride,
                                           Index rows, Index columns) {
    constexpr std::make_index_sequence<side> each;
    const Index last_row = rows - Index{side}, last_column = columns - Index{width};
    if (std::abs(from_stride) > std::abs(to_stride)) {
      for (Index j = 0; j < columns; j += width)
        for (Index i = 0, column = std::min(j, last_column); i < rows; i += side) {
          const Index row = std::min(i, last_row);
          // No processor foresees so many short streams. The squares of a cache line ask for the next band's.
          for (Index n = i / Index{side} % 4; n < Index{width}; n += 4)
            __builtin_prefetch(from + std::min(column + Index{width} + n, columns - 1) * from_stride + row);
          squares(from + column * from_stride + row, from_stride, to + row * to_stride + column, to_stride,
                  each);
        }
    } else {
      for (Index i = 0; i < rows; i += side)
        for (Index j = 0, row = std::min(i, last_row); j < columns; j += width) {
          const Index column = std::min(j, last_column);
          squares(from + column * from_stride + row, from_stride, to + row * to_stride + column, to_stride,
                  each);
        }
    }
  }
};

#if defined(__x86_64__)
template <class Cell>
[[gnu::target("avx2")]] void transpose_in_pairs(const Cell* from, Index from_stride, Cell* to,
                                                Index to_stride, Index rows, Index columns) {
  Transposer<Cell, 2>::plane(from, from_stride, to, to_stride, rows, columns);
}
#endif

/// False when the plane is smaller than a square.
template <class Cell>
bool transpose(const Cell* from, Index from_stride, Cell* to, Index to_stride, Index rows, Index columns) {
  constexpr Index side = Transposer<Cell, 1>::side;
  if (rows < side || columns < side) return false;
#if defined(__x86_64__)
  if (vector_unit() != VectorUnit::baseline && columns >= 2 * side)
    return transpose_in_pairs(from, from_stride, to, to_stride, rows, columns), true;
#endif
  Transposer<Cell, 1>::plane(from, from_stride, to, to_stride, rows, columns);
  return true;
}

template <class Cell>
void copy_cells(const Bundle& source, const Bundle& target, Index rows, Index lanes) {
  const auto* from = reinterpret_cast<const Cell*>(source.data);
  auto* to = reinterpret_cast<Cell*>(target.data);
  if (source.lane == 1 && target.lane == 1 && lanes >= 4) {
    for (Index i = 0; i < rows; ++i)
      std::memcpy(to + i * target.step, from + i * source.step, lanes * sizeof(Cell));
  } else if (source.step == 1 && target.step == 1 && rows >= 4) {
    for (Index j = 0; j < lanes; ++j)
      std::memcpy(to + j * target.lane, from + j * source.lane, rows * sizeof(Cell));
  } else if (!(source.step == 1 && target.lane == 1 &&
               transpose(from, source.lane, to, target.step, rows, lanes)) &&
             !(source.lane == 1 && target.step == 1 &&
               transpose(from, source.step, to, target.lane, lanes, rows))) {
    for (Index j = 0; j < lanes; ++j)
      for (Index i = 0; i < rows; ++i)
        to[i * target.step + j * target.lane] = from[i * source.step + j * source.lane];
  }
}

}  // namespace

Plane Bundle::plane() const {
  Plane plane;
  plane.data = data;
  plane.stride = Coords{step, lane}.trailing(max_axes, 0);
  plane.axes = 2;
  return plane;
}

void copy(const Bundle& from, const Bundle& to, Index rows, Index lanes) {
  if (rows == 0) return;
  const bool backward = from.step <= 0 && to.step <= 0;
  visit_size(to.size, [&]<class Cell>(Cell) {
    copy_cells<Cell>(backward ? from.reversed(rows) : from, backward ? to.reversed(rows) : to, rows, lanes);
  });
}

std::byte* Scratch::take(Index bytes) {
  return held_.emplace_back(evaluator_.borrow(Type::u8, Box::whole({bytes}))).view.data;
}

Bundle Scratch::rows(Index size, Index rows, Index lanes) {
  const Index step = round_up(lanes, 16);
  return {take(rows * step * size), size, step, 1};
}

Bundle Scratch::lanes(Index size, Index rows, Index lanes) {
  // An odd number of cache lines keeps the lanes out of each other's cache sets.
  const Index lane = (ceil_div(rows * size, 64) | 1) * 64 / size;
  return {take(lanes * lane * size), size, 1, lane};
}

}  // namespace slope::detail
