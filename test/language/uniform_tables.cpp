// Elements of a uniform that the data chooses, on the vector path.
// RUN: slopec explain %s | grep -c "vector path" | grep -x 6
// RUN: slopec build %s -o %t -- -Wall -Wextra -Werror && %t | FileCheck %s
#include <cstdio>
#include <slope/slope.hpp>

using Table = std::vector<float>;

struct [[gnu::packed]] Entry {
  char tag;
  float values[2];
};

SLOPE_UDF float larger(float x, const Table& t) {
  const int n = static_cast<int>(x) & 1;
  return std::max(t[n], t[n + 1]);
}

SLOPE_UDF float either(float x, const Table& t) {
  const int n = static_cast<int>(x) & 1;
  return x * (x > 0 ? t[n] : t[n + 1]);
}

SLOPE_UDF float next_level(float x, std::array<float, 4> t) {
  return *std::lower_bound(t.begin(), t.end() - 1, 5 * x);
}

SLOPE_UDF float walked(float x, const Table& t) {
  const float* place = t.data();
  if (x > 0) ++place;
  if (x > 4) ++place;
  return *place;
}

SLOPE_UDF float packed(float x, Entry e) { return e.values[static_cast<int>(x) & 1]; }
SLOPE_UDF float packed_rows(float x, const std::vector<Entry>& rows) {
  return rows[static_cast<int>(x) & 1].values[1];
}

float halved(float x) { return x / 2; }

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::vector<float> cells{5, -2, 2, -1};
  const auto show = [&](auto udf, const auto& uniform) {
    for (const float cell : slope::from_memory(std::span(cells), {4}).apply(udf, uniform).to_vector())
      std::printf("[%g]", cell);
    std::puts("");
  };
  const Table table{10, 20, 30};
  show(larger, table);                                              // CHECK: [30][20][20][30]
  show(either, table);                                              // CHECK-NEXT: [100][-40][20][-30]
  show(next_level, std::array<float, 4>{0, 10, 20, 40});            // CHECK-NEXT: [40][0][10][0]
  show(walked, table);                                              // CHECK-NEXT: [30][10][20][10]
  show(packed, Entry{1, {4, 5}});                                   // CHECK-NEXT: [5][4][4][5]
  show(packed_rows, std::vector<Entry>{{1, {4, 5}}, {2, {6, 7}}});  // CHECK-NEXT: [7][5][5][7]
  // A function is a uniform too.
  show([](float x, float (*f)(float)) { return f(x); }, halved);  // CHECK-NEXT: [2.5][-1][1][-0.5]
}
