#include <slope/detail/generated.hpp>

#include "core/memory.hpp"

namespace slope::detail::generated {
namespace {

constexpr Index under_constant = -(Index{1} << 59);

/// Returns how many indices lay outside.
template <class I>
[[gnu::always_inline]] inline Index clamp_all(const I* indices, Index* distances, Index count, Index extent,
                                              Index stride) {
  Index outside = 0;
#pragma omp simd reduction(+ : outside)
  for (Index n = 0; n < count; ++n) {
    const Index inside = lesser(greater(Index{indices[n]}, Index{0}), extent - 1);
    outside += inside != indices[n] ? 1 : 0;
    distances[n] = inside * stride;
  }
  return outside;
}

template <class I>
void resolve_all(const Plane& lookup, int axis, const I* indices, Index* distances, Index count) {
  static const auto clamp = widest<clamp_all<I>>();
  const Index extent = lookup.extent[axis], stride = lookup.stride[axis];
  const Edge::Rule rule = lookup.edges[lookup.axes + axis].rule;
  if (clamp(indices, distances, count, extent, stride) == 0 || rule == Edge::Rule::clamp) return;
  for (Index n = 0; n < count; ++n)
    if (indices[n] < 0 || indices[n] >= extent)
      distances[n] =
          rule == Edge::Rule::constant ? under_constant : resolve_edge(rule, indices[n], extent) * stride;
}

}  // namespace

void* line_buffers(Index bytes) {
  thread_local Buffer buffer;
  if (buffer.capacity() < bytes) buffer = Buffer(bytes);
  return buffer.data();
}

void resolve(const Plane& lookup, int axis, const int* indices, Index* distances, Index count) {
  resolve_all(lookup, axis, indices, distances, count);
}

void resolve(const Plane& lookup, int axis, const Index* indices, Index* distances, Index count) {
  resolve_all(lookup, axis, indices, distances, count);
}

}  // namespace slope::detail::generated
