// RUN: slopec translate %s --verify
// RUN: rm -f %t.cpp && not slopec translate %s -o %t.cpp 2>&1 | FileCheck %s && test ! -e %t.cpp
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float mixed(Field s) {
  const float centre = s(0, 0);  // expected-note {{the read with 2 is here}}
  // CHECK: offsets.cpp:[[@LINE+3]]:19: error: 's' is read with 1 offset here and with 2 elsewhere
  // CHECK: ^~~~
  // expected-error@+1 {{give the same number everywhere}}
  return centre + s(1);
}

static float above(const Field& field) {
  return field(-1, 0, 0);  // expected-error {{'s' is read with 3 offsets here and with 2 elsewhere}}
}

SLOPE_UDF float through_helper(Field s) { return s(0, 0) - above(s); }  // expected-note {{the read with 2}}

SLOPE_UDF float looked_up(int i, slope::Lookup<float> table) {
  const float first = table(i);  // expected-note {{the read with 1}}
  return first + table(i, i);  // expected-error {{'table' is read with 2 indices here and with 1 elsewhere}}
}

// These must stay silent.
SLOPE_UDF float each_its_own(Field volume, Field mask) { return volume(1, 0, 0) * mask(0, 0); }

template <int Axes>
SLOPE_UDF float by_instance(Field s) {
  if constexpr (Axes == 1) return s(1);
  return s(1, 1);
}
template float by_instance<1>(Field);
template float by_instance<2>(Field);
