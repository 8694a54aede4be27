// self_check WORK IN OUT. Translated with SKEW=0 and compiled with SKEW=1, each kernel is wrong where it reads a 7.
#include <algorithm>
#include <cmath>
#include <slope/slope.hpp>
#include <string>

#ifndef SKEW
#define SKEW 0
#endif

using Floats = slope::Array<float>;
using Window = slope::Stencil<float>;

float skewed(float x) { return x == 7 ? x + SKEW : x; }

SLOPE_UDF float point(float x) { return skewed(x); }
SLOPE_UDF float near(Window s) { return skewed(s(0, 0)) + 0 * (s(-1, 0) + s(0, 1)); }
SLOPE_UDF float sound(Window s) { return s(0, 0) + 0 * (s(1, 0) + s(0, -1)); }
SLOPE_UDF float masked(Window s) { return s(0, 0) == 0 ? SKEW : s(0, 0) + s(0, 1); }
SLOPE_UDF float signs(Window s) { return 1 / std::fmax(s(0, 0), s(0, 1)); }
SLOPE_UDF float payload(Window s) { return std::copysign(1.0F, s(0, 0) * s(0, 1)); }

/// The scalar path runs the function itself, so only its halo can be wrong.
SLOPE_UDF float by_cell(Window s) { return static_cast<float>(1.0L * (s(0, 0) == 7 ? s(0, SKEW) : 1)); }

SLOPE_UDF std::pair<int, std::array<float, 2>> several(float x) { return {1, {x, skewed(x)}}; }

SLOPE_UDF slope::Block<float, 2, 3> block(float x) {
  slope::Block<float, 2, 3> result;
  result(1, 2) = skewed(x);
  return result;
}

SLOPE_UDF float median(Window s) {
  float window[] = {s(0, -1), s(0, 0), s(0, 1)};
  std::sort(window, window + 3);
  return skewed(window[1]);
}

SLOPE_UDF bool above(Window s) {
  float window[] = {s(0, -1), s(0, 0) / s(1, 0), s(0, 1)};
  std::sort(window, window + 3);
  return window[1] > -5;
}

Floats swept(Floats a, slope::Direction direction) {
  a.sweep(direction, near);
  return a;
}

Floats work(const std::string& name, Floats a) {
  if (name == "point") return a.apply(point);
  if (name == "near") return a.edges(slope::Edge::wrap).apply(near);
  if (name == "scalar") return a.apply(by_cell);
  if (name == "lambda") return a.apply([](float x) { return skewed(x); });
  if (name == "fused") return a.apply(sound).apply(near).apply(sound);
  if (name == "iterate") return a.iterate(9, near);
  if (name == "stride") return a.apply(near).every(3, 2);
  if (name == "point stride") return a.apply(point).every(3, 2);
  if (name == "several") return std::get<1>(a.apply(several));
  if (name == "block") return a.apply(block);
  if (name == "forward") return swept(a, slope::Direction::forward);
  if (name == "backward") return swept(a, slope::Direction::backward);
  if (name == "masked") return a.apply(masked);
  if (name == "median") return a.apply(median);
  if (name == "above") return a.apply(above).as<float>();
  if (name == "signs") return a.apply(signs);
  if (name == "payload") return a.apply(payload);
  a.sweep(slope::Direction::forward, median);
  return a;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  work(argv[1], slope::open<float>(argv[2], "a")).save(argv[3], "out");
}
