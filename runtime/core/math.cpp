// The functions of <slope/math.hpp> for single numbers: the vector algorithms, with all lanes alike.
#include <slope/math.hpp>

namespace slope::detail {
namespace {

using Floats = float __attribute__((vector_size(16)));
using Doubles = double __attribute__((vector_size(16)));

Floats lanes(float x) { return x - Floats{}; }
Doubles lanes(double x) { return x - Doubles{}; }

template <class Mask>
bool any(Mask mask) {
  return mask[0] != 0;
}

#include <slope/detail/vector_maths.inc>

}  // namespace
}  // namespace slope::detail

namespace slope::math {

using detail::lanes;

// clang-format off
#define SLOPE_OF_ONE(name) \
  float name(float x) noexcept { return detail::math::name(lanes(x))[0]; } \
  double name(double x) noexcept { return detail::math::name(lanes(x))[0]; }
#define SLOPE_OF_TWO(name) \
  float name(float x, float y) noexcept { return detail::math::name(lanes(x), lanes(y))[0]; } \
  double name(double x, double y) noexcept { return detail::math::name(lanes(x), lanes(y))[0]; }
SLOPE_OF_ONE(exp) SLOPE_OF_ONE(exp2) SLOPE_OF_ONE(expm1) SLOPE_OF_ONE(log) SLOPE_OF_ONE(log2)
SLOPE_OF_ONE(log10) SLOPE_OF_ONE(log1p) SLOPE_OF_ONE(cbrt) SLOPE_OF_ONE(sin) SLOPE_OF_ONE(cos)
SLOPE_OF_ONE(tan) SLOPE_OF_ONE(asin) SLOPE_OF_ONE(acos) SLOPE_OF_ONE(atan) SLOPE_OF_ONE(sinh)
SLOPE_OF_ONE(cosh) SLOPE_OF_ONE(tanh) SLOPE_OF_ONE(erf)
SLOPE_OF_TWO(pow) SLOPE_OF_TWO(atan2) SLOPE_OF_TWO(hypot)
// clang-format on

}  // namespace slope::math
