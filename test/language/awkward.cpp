// C++ that is easy to misread. Whichever path a UDF takes, it gives the bits of the untranslated build.
// RUN: slopec build %s -o %t && slopec build %s -o %t.reference --reference
// RUN: %t.reference > %t.want && env SLOPE_CHECK=0 %t | diff - %t.want
// RUN: slopec explain %s | FileCheck %s
#include <climits>
#include <tuple>

#include "Inputs/digest.hpp"

using Field = slope::Stencil<float>;

SLOPE_UDF int marked_labels(float x) {
  switch (static_cast<int>(x) & 3) {
    [[unlikely]] case 1:
      return 5;
    case 2:
      [[fallthrough]];
    [[likely]] default:
      return 7;
    case 3: return 9;
  }
}

SLOPE_UDF float through_pointer(float x) {
  float (*const halve)(float) = [](float y) { return y / 2; };
  return halve(x);
}

enum class Rank : std::uint8_t {};
static bool operator<(Rank a, Rank b) { return static_cast<int>(a) > static_cast<int>(b); }

SLOPE_UDF int best_rank(Field s) {
  Rank ranks[3];
  for (int n = 0; n < 3; ++n) ranks[n] = static_cast<Rank>(s(0, n) + 20);
  std::sort(ranks, ranks + 3);
  return static_cast<int>(ranks[0]);
}

constexpr int when() { return std::is_constant_evaluated() ? 3 : 4; }

SLOPE_UDF float at_either_time(float x) {
  const int early = when();
  int late = 0;
  late += when();
  return x * early + static_cast<float>(late);
}

// CHECK: ordered {{.*}}: scalar path, because one operand changes a variable that another uses
SLOPE_UDF float ordered(Field s) {
  std::pair<float, float> pairs[3] = {{s(0, 0), 1}, {s(0, 1), 2}, {s(0, 2), 3}};
  int n = 0;
  pairs[n++] = pairs[n++];
  return pairs[0].first * pairs[1].second;
}

SLOPE_UDF float wrapping(Field s, int start) {
  float total = 0;
  for (int n = start; n != start + 4; ++n) total += s(0, static_cast<signed char>(n));
  return total;
}

SLOPE_UDF float loosely_limited(Field s) {
  return s(0, static_cast<int>(std::clamp(s(0, 0), -INFINITY, 2.0F)));
}

SLOPE_UDF float powers(float x) {
  float total = 0;
  for (int n = -1; n <= 2; ++n) total += std::pow(std::abs(x) + 0.1F, static_cast<float>(n));
  return total;
}

SLOPE_UDF float from_zero(float x) {
  float total = 0;
  total -= static_cast<float>(static_cast<int>(x));
  const float negated = -std::abs(std::trunc(x / 2));
  return x > 0 ? total : negated + 0.0F;
}

// CHECK: exchanged {{.*}}: vector path
SLOPE_UDF float exchanged(Field s) {
  float a = 1, b = 2, *one = &a, *other = &b;
  for (int n = 0; n < 50; ++n)
    if (s(0, n % 7) > static_cast<float>(n % 5)) std::swap(one, other);
  return *one - 3 * *other;
}

static int calls(int depth) { return depth == 0 ? 1 : calls(depth - 1) + calls(depth - 1); }

// CHECK: laborious {{.*}}: scalar path, because following it takes too long
SLOPE_UDF int laborious(float x) { return x > 100 ? calls(40) : 1; }

SLOPE_UDF float without_effects(float x) {
  if constexpr (sizeof(x) == 1) std::puts("never");
  float kept = 0;
  std::tie(kept, std::ignore) = std::pair(x + 1, x);
  return kept;
}

struct Doubler {
  ~Doubler() { *target *= 2; }
  float* target;
};

// CHECK: destroyed {{.*}}: scalar path, because it makes a 'Doubler'
SLOPE_UDF float destroyed(float x) {
  Doubler{&x};
  return x;
}

// CHECK: repeated {{.*}}: scalar path, because it has a goto that leads back
SLOPE_UDF float repeated(float x) {
again:
  x /= 2;
  if (std::abs(x) > 1) goto again;
  return x;
}

// CHECK: roomy {{.*}}: scalar path, because it asks for the capacity
SLOPE_UDF int roomy(float x) { return static_cast<int>(std::vector{x, x}.capacity()); }

SLOPE_UDF float reused(float x) {
  std::vector<float> from{x}, to;
  if (x > 0) to = std::move(from);
  from.assign(2, 5);
  to.push_back(1);
  return from[1] * to.front() + static_cast<float>(to.size());
}

SLOPE_UDF std::array<float, 2> split(float x) { return {x + 1, x / 2}; }

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const slope::Array<float> a = uneven();
  digest("marked_labels", a.apply(marked_labels));
  digest("through_pointer", a.apply(through_pointer));
  digest("best_rank", a.apply(best_rank));
  digest("at_either_time", a.apply(at_either_time));
  digest("ordered", a.apply(ordered));
  for (const int start : {-2, 126, INT_MAX - 1}) digest("wrapping", a.apply(wrapping, start));
  digest("loosely_limited", a.apply(loosely_limited));
  digest("powers", a.apply(powers));
  digest("from_zero", a.apply(from_zero));
  digest("exchanged", a.apply(exchanged));
  digest("laborious", a.apply(laborious));
  digest("without_effects", a.apply(without_effects));
  digest("destroyed", a.apply(destroyed));
  digest("repeated", a.apply(repeated));
  digest("roomy", a.apply(roomy));
  digest("reused", a.apply(reused));

  slope::Array<float> grown = a;
  for (int n = 0; n < 4; ++n) grown = grown.apply(split);
  digest("split", grown);

  const auto plus_one = [](float x) { return x + 1; };
  struct Derived : decltype(plus_one) {
    float operator()(float x) const { return x - 1; }
  };
  digest("lambda", a.apply(plus_one));
  digest("its pointer", a.apply(+plus_one));
  digest("derived from it", a.apply(Derived{}));
}
