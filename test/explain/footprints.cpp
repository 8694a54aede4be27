// RUN: slopec explain %s --json 2>/dev/null | FileCheck %s
#include <deque>
#include <numeric>
#include <slope/slope.hpp>

using Line = slope::Stencil<int>;
using Field = slope::Stencil<float>;

// CHECK: "name":"by_switch","path":"vector"{{.*}}"offsets":{{\[\[}}-4],[0],[1],[6]],"halo":{{\[\[}}4,6]]
SLOPE_UDF int by_switch(Line s) {
  switch (s(0)) {
    case 1: return s(-4);
    case 2: break;
    default: return s(6);
  }
  return s(1);
}

// CHECK: "name":"by_struct","path":"vector"{{.*}}"offsets":{{\[\[}}-1,2],[3,0]],"halo":{{\[\[}}1,3],[0,2]]
struct Tap {
  int i, j;
  float weight;
};
SLOPE_UDF float by_struct(Field s) {
  const std::array<Tap, 2> taps{{{-1, 2, 0.5F}, {3, 0, 2}}};
  return std::accumulate(taps.begin(), taps.end(), 0.0F,
                         [&](float sum, const Tap& tap) { return sum + tap.weight * s(tap.i, tap.j); });
}

// CHECK: "name":"by_remainder","path":"vector"{{.*}}"offsets":null,"halo":{{\[\[}}4,4]]
SLOPE_UDF int by_remainder(Line s) { return s(s(0) % 5); }

// CHECK: "name":"by_choice","path":"vector"{{.*}}"offsets":{{\[\[}}-7],[0],[2]],"halo":{{\[\[}}7,2]]
SLOPE_UDF int by_choice(Line s) { return s(s(0) > 0 ? -7 : 2); }

// CHECK: "name":"by_guard","path":"vector"{{.*}}"halo":{{\[\[}}3,3]]
SLOPE_UDF int by_guard(Line s) {
  const int k = s(0);
  if (std::abs(k) > 3) return 0;
  return s(k);
}

// CHECK: "name":"by_float","path":"vector"{{.*}}"halo":{{\[\[}}2,2]]
SLOPE_UDF float by_float(Field s) { return s(static_cast<int>(std::floor(std::clamp(s(0), -1.5F, 2.5F)))); }

// CHECK: "name":"by_table","path":"vector"{{.*}}"halo":{{\[\[}}9,8]]
constexpr int jumps[] = {-9, 1, 0, 8, 2, 2, -1, 3};
SLOPE_UDF int by_table(Line s) { return s(jumps[s(0) & 7]); }

// Wrapping around zero is not a small offset.
// CHECK: "name":"by_unsigned","path":"checked"
SLOPE_UDF int by_unsigned(Line s) { return s((static_cast<unsigned>(s(0)) & 3U) - 1U); }

// Large unsigned cells become negative.
// CHECK: "name":"by_wrapping","path":"vector"{{.*}}"halo":{{\[\[}}2,3]]
SLOPE_UDF unsigned by_wrapping(slope::Stencil<unsigned> s) {
  return s(std::clamp(static_cast<int>(s(0)), -2, 3));
}

// CHECK: "name":"by_wide_wrapping","path":"vector"{{.*}}"halo":{{\[\[}}2,3]]
SLOPE_UDF unsigned long by_wide_wrapping(slope::Stencil<unsigned long> s) {
  return s(std::clamp(static_cast<long>(s(0)), -2L, 3L));
}

// A disc of 31 x 31 is exact, although its loop is not unrolled.
// CHECK: "name":"disc","path":"vector"{{.*}}"offsets":{{\[\[}}-15,0],[-14,-5],{{.*}}"halo":{{\[\[}}15,15],[15,15]]
SLOPE_UDF float disc(Field s) {
  float total = 0;
  for (int i = -15; i <= 15; ++i)
    for (int j = -15; j <= 15; ++j)
      if (i * i + j * j <= 225) total += s(i, j);
  return total;
}

// CHECK: "name":"endless","path":"vector"{{.*}}"halo":{{\[\[}}2,1]]
SLOPE_UDF int endless(Line s) {
  int turns = 0;
  for (int x = s(1); x > 1; x = x % 2 == 0 ? x / 2 : 3 * x + 1)
    for (int k = 0; k < 3; ++k) turns += s(-k);
  return turns;
}

// CHECK: "name":"recursive","path":"scalar","reason":"{{.*}}more than{{.*}}"halo":{{\[\[}}0,1]]
static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }
SLOPE_UDF int recursive(Line s) { return fibonacci(s(1)); }

// CHECK: "name":"on_the_heap","path":"scalar"{{.*}}"halo":{{\[\[}}1,1],[5,5]]
SLOPE_UDF float on_the_heap(Field s) {
  std::deque<float> known;
  const auto keep = [&](int i, int j) { known.push_back(s(i, j)); };
  for (int i = -1; i <= 1; ++i)
    for (const int j : {-5, 5}) keep(i, j);
  return known[1];
}

// A counter that the body changes has no range.
// CHECK: "name":"jumpy","path":"checked"
SLOPE_UDF int jumpy(Line s) {
  std::vector<int> seen;
  for (int k = 0; k < 3; ++k) {
    k += s(0);
    seen.push_back(s(k));
  }
  return seen[0];
}

// CHECK: "name":"billions","path":"vector"
SLOPE_UDF float billions(float x) {
  for (long n = 0; n < 2000000000; ++n) x = x * 0.5F + 1;
  return x;
}

// CHECK: "name":"smooth","path":"scalar","reason":"it calls exp, {{.*}} slope::math::exp {{.*}}--fast-math"
SLOPE_UDF float smooth(float x) { return std::exp(x); }

// CHECK: "name":"smoother","path":"vector"
SLOPE_UDF double smoother(float x, int n) {
  return slope::math::exp(x) + slope::math::pow(x, n) + slope::math::log(n);
}

// What runs at the end of a variable's life is not in the body's statements.
// CHECK: "name":"destructor","path":"scalar","reason":"it makes a {{.*}}Doubler
struct Doubler {
  float& x;
  ~Doubler() { x *= 2; }
};
SLOPE_UDF float destructor(float x) {
  {
    const Doubler at_the_end{x};
  }
  return x;
}

// CHECK: "name":"cleanup","path":"scalar"
static void twice(float** x) { **x *= 2; }
SLOPE_UDF float cleanup(float x) {
  {
    [[gnu::cleanup(twice)]] float* at_the_end = &x;
  }
  return x;
}

// Folding the first value of a mutable member would leave the one offset 0.
// CHECK: "name":"retuned","path":"vector"{{.*}}"offsets":null
constexpr struct {
  mutable int reach;
} tuning{0};
SLOPE_UDF int retuned(Line s) { return s(std::clamp(tuning.reach, 0, 2)); }
