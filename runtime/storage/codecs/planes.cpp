#include "storage/codecs/planes.hpp"

#include <cstdint>
#include <slope/detail/dispatch.hpp>

namespace slope::detail {
namespace {

template <int Size>
[[gnu::always_inline]] inline void join(const std::uint8_t* planes, Index stride, Index count,
                                        std::uint8_t* cells) {
  const auto join_range = [&](Index first, Index length) __attribute__((always_inline)) {
#pragma omp simd
    for (Index n = first; n < first + length; ++n) {
#pragma GCC unroll 8
      for (int b = 0; b < Size; ++b) cells[n * Size + b] = planes[b * stride + n];
    }
  };
  // The rows of a chunk are often short, so the last cells get a vector too, which overlaps the one before.
  constexpr Index vector = 32;
  join_range(0, count < vector ? count : count - count % vector);
  if (count > vector && count % vector != 0) join_range(count - vector, vector);
}

}  // namespace

void join_planes(const std::byte* planes, Index plane_stride, Index cell_size, Index count,
                 std::byte* cells) {
  static const auto join2 = widest<join<2>>(), join4 = widest<join<4>>(), join8 = widest<join<8>>();
  const auto* from = reinterpret_cast<const std::uint8_t*>(planes);
  auto* to = reinterpret_cast<std::uint8_t*>(cells);
  if (cell_size == 2) return join2(from, plane_stride, count, to);
  if (cell_size == 4) return join4(from, plane_stride, count, to);
  if (cell_size == 8) return join8(from, plane_stride, count, to);
  for (Index b = 0; b < cell_size; ++b)
    for (Index n = 0; n < count; ++n) to[n * cell_size + b] = from[b * plane_stride + n];
}

}  // namespace slope::detail
