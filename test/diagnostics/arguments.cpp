// Each wrong call gets one message, from slopec and from the compiler alike.
// RUN: not slopec translate %s -o - -- -DWRONG 2>&1 | FileCheck %s --implicit-check-not=error:
// RUN: not %cxx -fsyntax-only -DWRONG %s 2>&1 | grep -c error: | grep -x 13
#include <slope/slope.hpp>

SLOPE_UDF float scale(slope::Stencil<float> s, float by) { return by * s(0); }
SLOPE_UDF float pair(slope::Stencil<float> a, slope::Stencil<float> b) { return a(0) + b(0); }

#ifdef WRONG
void wrong(slope::Array<float> a, const slope::Array<double>& doubles) {
  // CHECK-DAG: error: {{.*}}the UDF needs one argument for each of its parameters after the first
  // CHECK-DAG: arguments.cpp:[[@LINE+1]]:{{.*}} requested here
  (void)a.apply(scale);
  // CHECK-DAG: error: {{.*}}of the same T; convert it with .as<T>()
  (void)doubles.apply(scale, 1);
  // CHECK-DAG: error: {{.*}}a Stencil or Lookup parameter needs an Array as its argument
  (void)a.apply(pair, 1.0F);
  // CHECK-DAG: error: {{.*}}an argument does not convert to the type of the UDF's parameter
  (void)a.apply(scale, "two");
  // CHECK-DAG: error: {{.*}}an integer parameter would cut the fraction off its argument
  (void)a.apply([](float x, int k) { return k * x; }, 0.5);
  // CHECK-DAG: error: {{.*}}with its parameter types spelled out (no auto)
  (void)a.apply([](auto x) { return x; });
  // CHECK-DAG: error: {{.*}}by value or by const reference
  (void)a.apply([](float& x) { return x; });
  // CHECK-DAG: error: {{.*}}a UDF returns a number
  (void)a.apply([](float) { return "text"; });
  // CHECK-DAG: error: {{.*}}for reduce, a std::span<const T>
  (void)a.reduce(0, [](float x) { return x; });
  // CHECK-DAG: error: {{.*}}iterate needs a UDF that returns the array's own type
  (void)a.iterate(2, [](float x) { return 0.5 * x; });
  // CHECK-DAG: error: {{.*}}makes a Query, which needs #include <slope/query.hpp>
  (void)(a > 300);
  // CHECK-DAG: error: {{.*}}makes a Query
  (void)(a == 300);
  // CHECK-DAG: error: {{.*}}arithmetic goes in a UDF: a.apply([](float x) { return x - 2; })
  (void)(a - 273.15F);
}
#endif
