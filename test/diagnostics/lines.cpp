// Each wrong call of scan, lines or reduce gets one message.
// RUN: not %cxx -fsyntax-only -DWRONG %s > %t 2>&1 && FileCheck %s --implicit-check-not=error: < %t
#include <slope/slope.hpp>

using Line = std::span<const float>;
using Pair = std::pair<float, int>;
constexpr auto forward = slope::Direction::forward;

#ifdef WRONG
void wrong(const slope::Array<float>& a) {
  // CHECK-DAG: error: {{.*}}for scan, a UDF takes the state, the cell
  (void)a.scan(0, forward, 0, [](float x) { return x; });
  // CHECK-DAG: error: {{.*}}for scan, a UDF returns the state
  (void)a.scan(0, forward, 0, [](float, float x) { return std::array{x, x}; });
  // CHECK-DAG: error: {{.*}}give it the type that the UDF returns
  (void)a.scan(0, forward, 0, [](int before, float x) { return before + x; });
  // CHECK-DAG: error: {{.*}}takes no Stencil
  (void)a.scan(0, forward, 0, [](float before, slope::Stencil<float> s) { return before + s(0); });
  // CHECK-DAG: error: {{.*}}the initial value of a scan must convert
  (void)a.scan(0, forward, 0, [](Pair before, float) { return before; });
  // CHECK-DAG: error: {{.*}}only a state of one number can start from an array
  (void)a.scan(0, forward, a, [](Pair before, float) { return before; });
  // CHECK-DAG: error: {{.*}}for lines, a UDF takes the line, the line to fill
  (void)a.lines(0, [](Line in) { return in[0]; });
  // CHECK-DAG: error: {{.*}}a std::span<U> of numbers that are not const
  (void)a.lines(0, [](Line, Line) {});
  // CHECK-DAG: error: {{.*}}for lines, a UDF returns nothing
  (void)a.lines(0, 3, [](Line, std::span<float>) { return 0; });
  // CHECK-DAG: error: {{.*}}binds to a std::span<const T>
  (void)a.lines(0, [](std::span<const double>, std::span<float>) {});
  // CHECK-DAG: error: {{.*}}for reduce, a UDF returns a number, a std::array
  (void)a.reduce(0, [](Line) { return slope::Block<float, 2>(); });
}
#endif
