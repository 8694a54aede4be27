// The telling lines of generated code. test/passes has the IR behind them, and test/language and test/random
// check what they compute.
// RUN: slopec translate %s -o %t.cpp && FileCheck %s < %t.cpp
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

// CHECK-LABEL: {{^}}SLOPE_BEGIN_UNIT(baseline)
// CHECK-LABEL: {{^}}void laplace_(
// CHECK: {{^}}#line [[@LINE+3]] "{{.*}}loops.cpp"
// CHECK-NEXT: for (Index j_ = first_; j_ < last_; j_ += 4) {
// CHECK: store(strip_ + {{.*}}, all_4_ * load<f32x4>(s_padded_ + j_) -
SLOPE_UDF float laplace(Field s) { return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1)); }

// A function of the library is called for each lane, with the constant that the user wrote.
// CHECK-LABEL: {{^}}void power_(
// CHECK: each_lane<f32x4>([&](float x0) { return std::pow(x0, 1.5f); },
SLOPE_UDF float power(float x) { return std::pow(x, 1.5F); }

// CHECK-LABEL: {{^}}SLOPE_BEGIN_UNIT(avx2)
// CHECK: load<f32x8>(
// CHECK-LABEL: {{^}}SLOPE_BEGIN_UNIT(avx512)
// CHECK: load<f32x16>(

// CHECK-LABEL: {{^}}namespace laplace_kernel_
// CHECK: void chunk_loop(
// CHECK: #pragma omp parallel
// CHECK: .rows = SLOPE_WIDEST(laplace_)

// CHECK-LABEL: {{^}}namespace strict_kernel_
// CHECK: .scalar = flattened<CellLoopsOf<Inlined<::{{.*}}>, 's'>::apply<false>>
SLOPE_UDF float strict(Field s) { return static_cast<float>(s(1) * 0.1L); }
