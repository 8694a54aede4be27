// On a tile of whole rows a kernel applies the last axis's edge rules itself, and gets the reference's bits.
// RUN: slopec translate %s -o - | FileCheck %s
// RUN: slopec build %s -o %t && %cxx %s -o %t.reference -lslope && %t.reference > %t.want
// RUN: %t | diff - %t.want
// RUN: env SLOPE_CHUNK=2,3,9999 SLOPE_CPU_CACHE=1K %t | diff - %t.want
// RUN: env SLOPE_CHUNK=50 %t | diff - %t.want
#include "../random/Inputs/prelude.hpp"

// CHECK-LABEL: {{^}}void lopsided_(
// CHECK: RowEnds<int, 2, 1>
SLOPE_UDF int lopsided(slope::Stencil<int> s) {
  return (3 * s(0, 0, -2) + s(0, 0, 1) - s(0, -1, 1) + 2 * s(1, 0, 0) - s(-1, 1, -1)) % 1009;
}

SLOPE_UDF int thin(slope::Stencil<int> s) {
  return (s(0, 0, -1) - 2 * s(0, 0, 1) + s(0, 1, 0) + 3 * s(-1, 0, 0) + s(1, -1, 0)) % 1013;
}

// Generated code has these names too.
SLOPE_UDF int both(slope::Stencil<int> turn1, slope::Stencil<int> RowEnds) {
  return turn1(0, -1) * 2 - RowEnds(1, 1);
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::array rules{Edge::clamp, Edge::wrap, Edge::reflect, Edge::reflect101, Edge::constant(7)};
  int number = 0;
  // The longest rows are too long to be copied.
  for (const slope::Index width : {1, 2, 97, 256, 2048, 2049})
    for (std::size_t n = 0; n < rules.size(); ++n) {
      const Edge rule = rules[n], other = rules[(n + 1) % rules.size()];
      const auto a = input<int>({7, 9, width}, width).edges(other, Edge::wrap, rule);
      print(number++, a.apply(lopsided));
      print(number++, a.iterate(5, thin));
      print(number++, a.iterate(3, lopsided));
      // The steps of one kernel have different rules, and then two readers of one step do.
      print(number++, a.apply(thin).edges(other).apply(lopsided));
      print(number++, a.apply(both, a).apply(lopsided));
      const auto shared = a.apply(thin);
      print(number++, shared.edges(rule).apply(both, shared.edges(other)));
    }
}
