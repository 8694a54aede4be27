// RUN: slopec translate %s --verify
// RUN: not slopec translate %s -o - -- -fdiagnostics-parseable-fixits 2>&1 | FileCheck %s
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <random>
#include <slope/slope.hpp>

int calls;  // expected-note 2 {{'calls' is declared here}}
// CHECK-DAG: fix-it:"{{.*}}purity.cpp":{[[@LINE+1]]:1-[[@LINE+1]]:1}:"const "
float gain = 2;           // expected-note 2 {{'gain' is declared here}}
std::vector<float> seen;  // expected-note {{declared here}}

SLOPE_UDF float counts(float x) {
  ++calls;  // expected-error {{the UDF has a side effect: it modifies 'calls'}}
  return x;
}

SLOPE_UDF float keeps(float x) {
  seen.push_back(x);  // expected-error {{it modifies 'seen'}}
  return x;
}

SLOPE_UDF float remembers(float x) {
  static float last = 0;  // expected-note {{'last' is declared here}}
  return last += x;       // expected-error {{it modifies 'last'}}
}

SLOPE_UDF float scales(float x) { return gain * x; }  // expected-error {{reads 'gain', which can change}}

// expected-error@+1 {{make it const, or pass it as an argument}}
static float helper(float x) { return gain * x; }
// expected-note@+1 {{'indirect' gets there through this call}}
SLOPE_UDF float indirect(float x) { return helper(x); }

#define COUNT() (calls += 1)
SLOPE_UDF int in_macro(int x) { return x + COUNT(); }  // expected-error {{it modifies 'calls'}}

SLOPE_UDF float prints(float x) {
  std::printf("%f", x);  // expected-error {{the UDF has a side effect: it uses 'printf'}}
  std::cout << x;        // expected-error {{it uses 'cout'}}
  return x;
}

SLOPE_UDF int rolls(int x) { return x + std::rand(); }  // expected-error {{it uses 'rand'}}
SLOPE_UDF unsigned draws(unsigned x) {
  return x + std::random_device()();  // expected-error {{it uses 'random_device'}}
}

SLOPE_UDF float leaks(float x, float* out) {
  out[0] = x;  // expected-error {{it writes through 'out'}}
  return x;
}

struct Model {
  float rate = 1;
  auto step(const slope::Array<float>& a) const {
    return a.apply([this](float x) { return rate * x; });  // expected-error {{captures 'this' by reference}}
  }
};

void captures(const slope::Array<float>& a, float offset) {
  // CHECK-DAG: fix-it:"{{.*}}purity.cpp":{[[@LINE+2]]:18-[[@LINE+2]]:19}:""
  // expected-error@+1 {{captures 'offset' by reference}}
  (void)a.apply([&offset](float x) { return x + offset; });
  // CHECK-DAG: fix-it:"{{.*}}purity.cpp":{[[@LINE+1]]:18-[[@LINE+1]]:19}:"="
  (void)a.apply([&](float x) { return x + offset; });  // expected-error {{capture it by value}}

  // These must stay silent.
  (void)a.apply([&](float x) { return x + 1; });
  (void)a.apply([offset](float x) {
    float total = 0;
    const auto add = [&](float value) { total += value + offset; };
    add(x);
    return total + sizeof(calls);
  });
}

const float fixed = std::sqrt(2.0F);
SLOPE_UDF float constants(float x) {
  static constexpr float half = 0.5F;
  return half * fixed * x;
}
