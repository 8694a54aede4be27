// The Laplacian in two and in three axes.
#pragma once

#include <slope/slope.hpp>

SLOPE_UDF inline float laplace2(slope::Stencil<float> s) {
  return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1));
}

SLOPE_UDF inline float laplace3(slope::Stencil<float> s) {
  return 6 * s(0, 0, 0) - (s(-1, 0, 0) + s(1, 0, 0) + s(0, -1, 0) + s(0, 1, 0) + s(0, 0, -1) + s(0, 0, 1));
}
