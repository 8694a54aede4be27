// --fast-math vectorises the maths library, stays close to the exact result, and keeps NaN.
// RUN: slopec explain %s --fast-math | grep "soften .*: vector path"
// RUN: slopec build %s -o %t --fast-math && %t | FileCheck %s
// RUN: test $(uname -m) != x86_64 || nm %t | grep _ZGV.*expf
#include <cstdio>
#include <slope/slope.hpp>

SLOPE_UDF float soften(slope::Stencil<float> s) {
  return std::isnan(s(0)) ? -1 : std::exp(s(1) * 0.5F + s(0));
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  std::vector<float> cells(100, 1);
  cells[0] = NAN;
  const auto result = slope::from_memory(std::span(cells), {100}).apply(soften).to_vector();
  // CHECK: -1.0000 4.4817
  std::printf("%.4f %.4f\n", result[0], result[50]);
}
