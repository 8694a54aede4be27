// RUN: slopec explain %s | FileCheck %s
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float blur(Field s) { return s(-1, 0) + s(1, 0); }
SLOPE_UDF float dx(Field s) { return s(0, 1) - s(0, -1); }
SLOPE_UDF float dy(Field s) { return s(1, 0) - s(-1, 0); }
SLOPE_UDF float size(float x, float y) { return x * x + y * y; }
SLOPE_UDF float strict(float x) { return x < 0 ? throw 1 : x; }
SLOPE_UDF float at(float i, slope::Lookup<float> table) { return table(static_cast<int>(i), 0); }
SLOPE_UDF std::array<float, 2> both(Field s) { return {s(0, 0), s(0, 1)}; }

// CHECK: Loop nests:
void use(const slope::Array<float>& a) {
  // CHECK-NEXT: blur + dx + dy + size + lambda@[[@LINE+3]]{{$}}
  const auto smooth = a.apply(blur).edges(slope::Edge::wrap);
  auto edges = smooth.apply(dx).apply(size, smooth.apply(dy));
  edges = edges.apply([](float x) { return x + 1; });

  // CHECK-NEXT: blur (not fused with what follows, because its result is also used elsewhere)
  // CHECK-NEXT: dx{{$}}
  const auto kept = a.apply(blur);
  slope::save("out.h5", {{"kept", kept}, {"dx", kept.apply(dx)}});

  // CHECK-NEXT: dy (not fused with what follows, because some cells of strict may need the checked path)
  // CHECK-NEXT: strict
  (void)a.apply(dy).apply(strict);

  // CHECK-NEXT: dx (not fused with what follows, because at reads it as a Lookup)
  // CHECK-NEXT: at
  (void)a.apply(at, a.apply(dx));

  // CHECK-NEXT: both (not fused with what follows, because dx reads along its new axis)
  (void)a.apply(both).apply(dx);
}
