// A UDF is fast however it reaches `apply`, and gives what the untranslated build gives. The report names a
// stage only when a kernel was found for it.
// RUN: slopec build %s -o %t -- -Wall -Wextra -Werror && %cxx %s -o %t.reference -lslope
// RUN: %t.reference > %t.want && env SLOPE_REPORT=1 %t 2> %t.report | diff - %t.want
// RUN: FileCheck %s --implicit-check-not "the UDF" < %t.report
// RUN: env CXX=%clangxx slopec build %s -o %t.clang -- -Wall -Wextra -Werror && %t.clang | diff - %t.want
#include <cstdio>
#include <slope/slope.hpp>

using Line = slope::Stencil<float>;

namespace physics {

// Slope has types of these names too.
enum class Edge { low, high };
struct Step {
  static constexpr int size = 2;
};

template <class T, Edge Side, class By>
SLOPE_UDF T flux(slope::Stencil<T> s) {
  return s(Side == Edge::low ? -By::size : By::size) - s(0);
}

SLOPE_UDF float twice(float x) { return 2 * x; }
SLOPE_UDF double twice(double x) { return 2 * x; }

struct Filter {
  SLOPE_UDF static float run(Line s, std::span<const float> taps) {
    float total = 0;
    for (std::size_t k = 0; k < taps.size(); ++k) total += taps[k] * s(k);
    return total;
  }
};

}  // namespace physics

const float scale = std::sqrt(static_cast<float>(std::atoi("2")));
SLOPE_UDF static float left(Line s) { return scale * s(-1); }
SLOPE_UDF static float right(Line s) { return s(1) < 0 ? throw std::range_error("negative") : s(1); }

template <class T>
void show(const slope::Array<T>& a) {
  std::printf("%a\n", static_cast<double>(a.sum()));
}

template <class F>
void through_template(const slope::Array<float>& a, F udf) {
  show(a.apply(udf));
}

template <class T>
void with_lambda(const slope::Array<T>& a, T offset) {
  show(a.apply([offset](slope::Stencil<T> s) { return s(1) / 2 + offset; }));
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const auto a = slope::filled<float>({300}, 0)
                     .apply([](Line s) { return static_cast<float>(s.index(0) % 17) / 3; })
                     .cache();

  // CHECK: cache, flux<float, physics::Edge::high, physics::Step>
  show(a.apply(physics::flux<float, physics::Edge::high, physics::Step>));
  // CHECK: cache, twice
  show(a.apply(static_cast<float (*)(float)>(physics::twice)));
  // CHECK: cache, left
  // CHECK: cache, right
  for (const auto udf : {left, right}) through_template(a, udf);

  // A span's values are copied when apply is called.
  // CHECK: cache, run
  std::vector<float> taps{0.5F, 0.25F, 3};
  const auto filtered = a.apply(physics::Filter::run, taps);
  taps.assign(3, 0);
  show(filtered);

  float weights[] = {1, 2}, gain = 3;
  struct {
    int by;
  } local{argc};
  // CHECK: cache, lambda@[[@LINE+1]]
  const auto named = [=, half = gain / 2](Line s) {
    return weights[0] * s(local.by) + weights[1] * half + gain;
  };
  gain = 100;
  through_template(a, named);

  // CHECK-COUNT-2: lambda@
  with_lambda(a, 0.5F);
  with_lambda(a.apply([](float x) { return static_cast<int>(x); }).cache(), 7);

  // The scalar path, with a capture.
  // CHECK: cache, lambda@[[@LINE+1]]
  show(a.apply([gain](Line s) { return std::vector{s(-2), gain}.at(0); }));
}
