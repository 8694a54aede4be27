// Loops over several fields, which run as cascades, give the reference's bits under every edge rule and layout.
// RUN: slopec build %s -o %t && %cxx -O0 %s -o %t.reference -lslope && %t.reference > %t.want
// RUN: env SLOPE_REPORT=1 %t 2>%t.report | diff - %t.want
// RUN: FileCheck %s < %t.report
// RUN: env SLOPE_CHECK=1 SLOPE_CHUNK=3,7,45 SLOPE_CPU_CACHE=1K SLOPE_VECTOR_UNIT=baseline %t | diff - %t.want
// RUN: env SLOPE_CHECK=0 SLOPE_MEMORY=1M %mpirun -n 3 %t | diff - %t.want
// RUN: env SLOPE_CHECK=1 %t long | FileCheck %s --check-prefix=LONG
#include <cstdio>
#include <random>
#include <slope/slope.hpp>

using slope::Edge;
using Field = slope::Stencil<int>;
using Array = slope::Array<int>;

SLOPE_UDF std::pair<int, std::int16_t> push(Field h, int u, slope::Stencil<std::int16_t> v) {
  return {(u + h(0, 1) - 3 * h(-2, 0)) % 1009, static_cast<std::int16_t>((v(1, -1) + h(1, 0)) % 1013)};
}

SLOPE_UDF int pull(int h, Field u, Field v, int depth) { return (h + depth * u(0, -3) - v(-1, 1)) % 1019; }

SLOPE_UDF int deep(Field now, int before) {
  return (now(-1, 0, 0) + 2 * now(2, 1, 0) - now(0, -1, 2) + now(0, 0, -1) - before) % 1021;
}

SLOPE_UDF int placed(Field s, slope::Lookup<int> table) {
  return (s(1) - s(-1) + table(s(0) % 7) + static_cast<int>(s.index(0) + 3 * s.index(-1))) % 1031;
}

SLOPE_UDF std::pair<int, int> turn(int x, int y) { return {(x + y) % 1033, x}; }

Array noise(const slope::Shape& shape, std::mt19937& random) {
  slope::Index size = 1;
  for (const slope::Index extent : shape) size *= extent;
  std::vector<int> cells(size);
  for (int& cell : cells) cell = static_cast<int>(random() % 1000);
  return slope::from_memory(std::span(cells), shape).cache();
}

Array with_random_edges(const Array& a, std::mt19937& random) {
  const Edge rules[] = {Edge::clamp,      Edge::wrap,        Edge::reflect,
                        Edge::reflect101, Edge::constant(5), Edge::constant(-8)};
  const Edge x = rules[random() % 6], y = rules[random() % 6], z = rules[random() % 6];
  return a.shape().size() == 1 ? a.edges(x) : a.shape().size() == 2 ? a.edges(x, y) : a.edges(x, y, z);
}

void show(const slope::Runtime& runtime, const char* name, const Array& a) {
  std::uint64_t hash = 0;
  for (const int cell : a.to_vector()) hash = hash * 1000003 + cell;
  if (runtime.rank() == 0) std::printf("%s %lx\n", name, hash);
}

void try_shape(const slope::Runtime& runtime, const slope::Shape& shape, std::mt19937& random) {
  const Array start = with_random_edges(noise(shape, random), random), table = noise({7}, random);
  Array line = start, x = start, y = noise(shape, random);
  for (int step = 0; step < 5; ++step) line = line.apply(placed, table);
  show(runtime, "placed", line);
  for (int step = 0; step < 12; ++step) std::tie(x, y) = x.apply(turn, y);
  show(runtime, "turned", y);
  if (shape.size() < 2) return;

  // Now and then the fields differ in their rules, and the loop is watched from the side.
  Array h = start, u = start, total = start;
  auto v = noise(shape, random).as<std::int16_t>();
  const Array depth = noise({shape.back()}, random);
  for (int step = 0; step < 6; ++step) {
    std::tie(u, v) = h.apply(push, u, v);
    h = h.apply(pull, random() % 8 == 0 ? with_random_edges(u, random) : u, v.as<int>(), depth);
    total = total.apply([](int sum, int now) { return sum + now; }, h);
  }
  const auto [held, flow, sums] = slope::cache(h, u, total.max(0));
  show(runtime, "h", held);
  show(runtime, "u", flow);
  show(runtime, "total", sums);
  if (shape.size() < 3) return;

  Array now = start, before = start;
  for (int step = 0; step < 5; ++step) before = std::exchange(now, now.apply(deep, before));
  show(runtime, "deep", now);
}

// CHECK-DAG: steps of placed
// CHECK-DAG: steps of turn
// CHECK-DAG: steps of {{.*}}push, as<int32>, pull
// CHECK-DAG: steps of deep
int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  std::mt19937 random(1);
  if (argc > 1) {
    // Planning takes no deep recursion, and no call is computed again for each way that leads to it.
    Array h = slope::filled<int>({9, 40}, 0), u = h;
    auto v = u.as<std::int16_t>();
    for (int step = 0; step < 10000; ++step) {
      std::tie(u, v) = h.apply(push, u, v);
      h = h.apply(pull, u, v.as<int>(), u);
    }
    // LONG: 360 cells
    std::printf("%ld cells\n", h.count());
    return 0;
  }
  for (int round = 0; round < 5; ++round)
    for (const slope::Shape& shape : {slope::Shape{300}, {1, 2}, {23, 70}, {5, 9, 41}, {2, 3, 2, 33}})
      try_shape(runtime, shape, random);
  try_shape(runtime, {70, 600}, random);
}
