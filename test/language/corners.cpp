// Corners of C++ where the compiler's short cuts must not show. The untranslated build says what is right.
// RUN: slopec build %s -o %t && %cxx %s -o %t.reference -lslope
// RUN: %t.reference > %t.want && %t | diff - %t.want
// RUN: slopec explain %s | FileCheck %s
#include <climits>
#include <cstdio>
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

constexpr float table[] = {1, 2, 3, 5, 8, 13, 21, 34, 55, 89};

// CHECK: counted {{.*}}: vector path
SLOPE_UDF float counted(float x, const std::vector<int>& counts) {
  int turns = 0, total = 0;
  for (const int count : counts) turns += count;
  for (int n = 0; n < turns; ++n) total += 2;
  return x * static_cast<float>(total);
}

// CHECK: steered {{.*}}: vector path
SLOPE_UDF float steered(Field s, int radius) {
  float lean = 0, total = 0;
  for (int n = -radius; n <= radius; ++n) lean += s(0, n);
  const int side = lean > 0 ? 1 : -1;
  for (int n = -radius; n <= radius; ++n)
    if (s(0, n) > 0) total += s(side, 0);
  return total;
}

// CHECK: steered_far {{.*}}: vector path
SLOPE_UDF float steered_far(Field s) {
  float lean = 0;
  for (int n = -40; n <= 40; ++n) lean += s(0, n);
  return s(lean > 0 ? 1 : -1, 0);
}

SLOPE_UDF float stopped(float x, int count, int stop) {
  float total = 0;
  for (int n = 0; n < count && n != stop; n += 2) total += x;
  return total;
}

// CHECK: limited {{.*}}: vector path
SLOPE_UDF float limited(float x, const std::vector<float>& weights, std::size_t most) {
  float total = 0;
  for (std::size_t n = 0; n < weights.size() && n < most; ++n) total += x * weights[n];
  return total;
}

SLOPE_UDF float unlimited(Field s, std::size_t most) {
  float total = 0;
  for (std::size_t n = 0; n < most; ++n) {
    if (n == 3) break;
    total += s(n, 0);
  }
  return total;
}

SLOPE_UDF float prepared(Field s) {
  if (s(0, 0) > 1e9F) throw 1;
  float total = 0;
  constexpr int offsets[] = {0, 1};
  for (const float gain = s(2, 0); const int n : offsets) total += gain * s(0, n);
  return total;
}

// CHECK: everyday {{.*}}: vector path
SLOPE_UDF float everyday(Field s, const std::vector<int>& radii, int most) {
  int radius = 0, seen = 0, size = 0;
  for (auto next = radii.begin(); next != radii.end() && seen < most; ++next, ++seen)
    radius = std::max(radius, *next);
  std::pair<float, int> list[3];
  for (int n = -1; n <= 1; ++n) list[size++] = {s(n, 0), n};
  float total = list[2].first;
  for (int n = -radius; n <= radius; ++n) total += s(0, n);
  return total;
}

// CHECK: narrowed {{.*}}: vector path
SLOPE_UDF float narrowed(float x, const std::vector<std::uint64_t>& codes) {
  float total = 0;
  for (const std::uint64_t code : codes)
    total += x * table[5 + static_cast<int>(static_cast<unsigned>(code) - 3)];
  return total;
}

// CHECK: wrapped {{.*}}: vector path
SLOPE_UDF float wrapped(slope::Stencil<int> s) { return table[s(0, 1) - s(0, 0)]; }

struct Offsets {
  int down, across;
};

SLOPE_UDF float unpacked(Field s) {
  auto [down, across] = Offsets{0, 0};
  if (s(0, 0) > 1e9F) throw 1;
  across += 40;
  return s(down, across);
}

struct Counter {
  mutable int count = 0;
  void tick() const { ++count; }
};

SLOPE_UDF float ticked(Field s) {
  const Counter counter;
  if (s(0, 0) > 1e9F) throw 1;
  counter.tick();
  return s(counter.count, counter.count);
}

SLOPE_UDF float optional_gain(float x, std::span<const float> gain) {
  return gain.data() != nullptr ? x * gain[0] : x;
}

SLOPE_UDF float appended(float x) {
  std::pair<float, float> list[2] = {};
  int size = 0;
  list[size++] = std::pair{x, static_cast<float>(size)};
  return list[0].second;
}

struct Both : Offsets, Counter {};

SLOPE_UDF float null_base(float x) {
  Both both{};
  Both* whole = x > 0 ? &both : nullptr;
  const Counter* part = whole;
  return part != nullptr ? 1 : -1;
}

SLOPE_UDF float beside_pointers(float x, int slot) {
  const float one = 1, two = 2;
  struct {
    const float* places[2];
    long numbers[2];
  } mixed{{&one, &one}, {10, 20}};
  mixed.places[slot] = &two;
  return static_cast<float>(mixed.numbers[static_cast<int>(x) & 1]) + *mixed.places[0];
}

SLOPE_UDF float sign_of_nan(float x) {
  return std::isnan(x) ? std::copysign(1.0F, x) : std::sqrt(std::fabs(x)) * 3 + x * x;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const auto show = [](const slope::Array<float>& result) {
    for (const float cell : result.to_vector()) std::printf("%a ", cell);
    std::puts("");
  };
  const auto places =
      slope::filled<int>({5, 150}, 0)
          .apply([](slope::Stencil<int> s) { return static_cast<int>(s.index(0) * 150 + s.index(1)); })
          .cache();
  const auto a = places.apply([](int n) { return static_cast<float>(n * 37 % 23 - 11); }).cache();
  show(a.apply(counted, std::vector{1, 2, 3}));
  show(a.apply(steered, 2));
  show(a.apply(steered_far));
  show(a.apply(stopped, 10, 3));
  show(a.apply(limited, std::vector{1.0F, 2.0F}, SIZE_MAX));
  show(a.apply(unlimited, SIZE_MAX));
  show(a.apply(prepared));
  show(a.apply(everyday, std::vector{1, 3, 9}, 2));
  show(a.apply(narrowed, std::vector<std::uint64_t>{1, std::uint64_t{1} << 32 | 4}));
  show(places.apply([](int n) { return INT_MAX - 9 + 2 * n; }).cache().apply(wrapped));
  show(a.apply(unpacked));
  show(a.apply(ticked));
  show(a.apply(optional_gain, std::vector<float>()));
  show(a.apply(appended));
  show(a.apply(null_base));
  show(a.apply(beside_pointers, 0));
  show(slope::filled<float>({5, 150}, -NAN).cache().apply(sign_of_nan));
}
