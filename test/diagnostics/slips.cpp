// Valid or nearly valid C++ that does not do what it seems to.
// RUN: slopec translate %s --verify
#include <cstdlib>
#include <slope/slope.hpp>

SLOPE_UDF float step(slope::Stencil<float> s) {
  // expected-note@+2 {{use function 'std::abs' instead}}
  // expected-warning@+1 {{using integer absolute value function 'abs' when argument is of floating point type}}
  return static_cast<float>(abs(s(1) - s(0)));
}

void save(const slope::Array<float>& a) {
  // expected-note@+2 {{previous initialization for field 'overwrite' is here}}
  // expected-warning@+1 {{field 'overwrite' will be initialized after field 'layout'}}
  a.save("out.h5", "a", {.overwrite = true, .layout = slope::Layout::view});
}
