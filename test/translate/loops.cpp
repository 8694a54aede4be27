// The telling lines of generated code. test/language and test/random check what it computes.
// RUN: slopec translate %s -o %t.cpp && FileCheck %s < %t.cpp
// RUN: test $(wc -l < %t.cpp) -lt 1200
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// A cheap sweep has no branch to mispredict.
// CHECK-LABEL: {{^}}namespace spread_kernel
// CHECK: for (Index j = 0; j != last; j += step) {
// CHECK: changed_ += update<int>(cells_[j], pick(
SLOPE_UDF int spread(slope::Stencil<int> s) { return s(0) == 0 ? 0 : s(-1) + 1; }
slope::Index runs(slope::Array<int>& a) { return a.sweep(slope::Direction::forward, spread); }

// CHECK-LABEL: {{^}}namespace laplace_kernel
// CHECK: {{^}}#pragma omp simd
// CHECK-NEXT: {{^}}#line [[@LINE+7]] "{{.*}}loops.cpp"
// CHECK-NEXT: for (Index j = first; j < last; ++j) {
// CHECK-NEXT: strip_[j - first] = 4.0f * [[ROW:s_0_padded_]][j] - (s_m1_[j] + s_p1_[j] + [[ROW]][j - 1] + [[ROW]][j + 1]);
// CHECK-NEXT: }
// CHECK: void chunk_loop(
// CHECK: #pragma omp parallel
// CHECK: .rows = widest<rows>()
SLOPE_UDF float laplace(Field s) { return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)); }

// The rows of a median are sorted once for the five cells that use them.
// CHECK-LABEL: {{^}}namespace median_kernel
// CHECK-NOT: nth_element
// CHECK: // shared by neighbouring cells
// CHECK: lesser(
SLOPE_UDF std::uint8_t median(slope::Stencil<std::uint8_t> s) {
  std::array<std::uint8_t, 25> window{};
  for (int n = 0; n < 25; ++n) window[n] = s(n / 5 - 2, n % 5 - 2);
  std::nth_element(window.begin(), window.begin() + 12, window.end());
  return window[12];
}

// CHECK-LABEL: {{^}}namespace roots_kernel
// CHECK-COUNT-1: std::sqrt(
// CHECK-NOT: std::sqrt(
// CHECK: void chunk_loop(
SLOPE_UDF float roots(Field s) { return std::sqrt(s(-1)) + std::sqrt(s(0)) + std::sqrt(s(1)); }

// CHECK-LABEL: {{^}}namespace wide_kernel
// CHECK: for (Index n_ = 0; n_ < 31; ++n_) {
SLOPE_UDF float wide(Field s) {
  float total = 0;
  for (int i = -15; i <= 15; ++i)
    for (int j = -15; j <= 15; ++j) total += s(i, j);
  return total;
}

// CHECK-LABEL: {{^}}namespace cube_kernel
// CHECK: for (Index n_ = 0; n_ < 7; ++n_) {
SLOPE_UDF float cube(Field s) {
  float most = 0;
  for (int n = -3; n <= 3; ++n)
    for (int i = -3; i <= 3; ++i)
      for (int j = -3; j <= 3; ++j) most = std::max(most, s(n, i, j));
  return most;
}

// CHECK-LABEL: {{^}}namespace strict_kernel
// CHECK: .scalar = flattened<CellLoopsOf<Inlined<::{{.*}}>, 's'>::apply<false>>
SLOPE_UDF float strict(Field s) { return static_cast<float>(s(1) * 0.1L); }

SLOPE_UDF float relu(float x) { return std::max(x, 0.0F); }

// The first stencil gets a ring of three rows, with the pointwise step inlined into it.
// CHECK-LABEL: {{^}}namespace laplace_relu_laplace_kernel
// CHECK: Lines<float, 2> relu_(tile, 3, {1}, {1});
// CHECK: // laplace, relu
// CHECK: relu_row_[j] = greater(
slope::Array<float> chain(const slope::Array<float>& a) {
  return a.apply(laplace).apply(relu).apply(laplace);
}

// CHECK-LABEL: {{^}}namespace laplace_relu_kernel
// CHECK-NOT: Lines<
// CHECK: s_0_[3 * j - 1]
slope::Array<float> thinned(const slope::Array<float>& a) { return a.apply(laplace).apply(relu).every(2, 3); }
