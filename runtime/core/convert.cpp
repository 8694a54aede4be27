#include "core/convert.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/cpu.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

template <class To, class From>
[[gnu::always_inline]] inline bool fits(From value) {
  using Limits = std::numeric_limits<To>;
  if constexpr (std::is_same_v<From, bool>) {
    return true;
  } else if constexpr (std::is_same_v<To, bool>) {
    return (value == 0) | (value == 1);
  } else if constexpr (std::is_same_v<To, float> && std::is_same_v<From, double>) {
    return (std::abs(static_cast<float>(value)) != Limits::infinity()) | (std::abs(value) == HUGE_VAL);
  } else if constexpr (std::is_floating_point_v<To>) {
    return true;
  } else if constexpr (std::is_floating_point_v<From>) {
    // One past the largest integer is a power of two, which From holds exactly.
    constexpr From end = static_cast<From>((Limits::max() >> 1) + 1) * 2;
    return (value >= static_cast<From>(Limits::min())) & (value < end) & (std::trunc(value) == value);
  } else {
    return std::in_range<To>(value);
  }
}

template <class From, class To>
[[gnu::always_inline]] inline bool convert_all(const From* source, To* target, Index count) {
  int misfits = 0;
#pragma omp simd reduction(| : misfits)
  for (Index n = 0; n < count; ++n) {
    const bool good = fits<To>(source[n]);
    misfits |= static_cast<int>(!good);
    target[n] = static_cast<To>(good ? source[n] : From{});
  }
  return misfits == 0;
}

template <class From, class To>
std::optional<Index> convert_cells(const From* source, To* target, Index count) {
  // Widening is bound by memory on any vector unit. Only the checks of floating values need a wide one.
  if constexpr (std::is_floating_point_v<From>) {
    if (widest<convert_all<From, To>>()(source, target, count)) return std::nullopt;
  } else {
    if (convert_all(source, target, count)) return std::nullopt;
  }
  return std::find_if(source, source + count, [](From value) { return !fits<To>(value); }) - source;
}

}  // namespace

std::optional<Index> convert(Type from, const void* source, Type to, void* target, Index count) {
  return visit(from, [&]<class From>(From) {
    return visit(to, [&]<class To>(To) -> std::optional<Index> {
      if constexpr (std::is_same_v<From, To>) {
        if (count > 0) std::memmove(target, source, count * sizeof(To));
        return std::nullopt;
      } else {
        return convert_cells(static_cast<const From*>(source), static_cast<To*>(target), count);
      }
    });
  });
}

std::optional<Scalar> convert(Scalar value, Type to) {
  alignas(8) std::byte source[8], target[8];
  std::memcpy(source, &value.bits, sizeof source);
  if (convert(value.type, source, to, target, 1)) return std::nullopt;
  return scalar_at(to, target);
}

void convert(const View& from, const View& to, const std::string& subject) {
  const int run_axes = std::min(from.crop(to.box).dense_axes(), to.dense_axes());
  for_each_run(to.box, run_axes, [&](const Coords& position, Index cells) {
    const auto misfit = convert(from.type, from.at(position), to.type, to.at(position), cells);
    if (!misfit) return;
    Coords cell = unflatten(*misfit, to.box.shape);
    for (int axis = 0; axis < cell.axes(); ++axis) cell[axis] += position[axis];
    fail(subject, ": the value ", scalar_at(from.type, from.at(cell)), " at cell ", cell, " does not fit ",
         to.type, "; use a type that holds it");
  });
}

}  // namespace slope::detail
