// RUN: slopec translate %s --verify
// RUN: slopec translate %s -o %t.cpp -- -fdiagnostics-parseable-fixits 2>&1 | FileCheck %s
#include <slope/slope.hpp>

using Line = slope::Stencil<int>;

// CHECK-DAG: fix-it:"{{.*}}slow_paths.cpp":{[[@LINE+1]]:1-[[@LINE+1]]:1}:"SLOPE_UDF "
int unmarked(Line s) { return s(1); }  // expected-note {{mark it to have it vectorised}}

SLOPE_UDF int unbounded(Line s) {
  // expected-note@+2 {{to make it fast, bound the offset with std::clamp, or read by position through a Lookup}}
  // expected-warning@+1 {{'unbounded' runs on the checked path, which is slow, because an offset of 's' has no bound}}
  return s(s(0));
}

int elsewhere(Line s);
// expected-note@+1 {{to make it fast, read the cells in the UDF, or in helpers whose bodies are in sight}}
SLOPE_UDF int hidden(Line s) { return elsewhere(s); }  // expected-warning {{its stencil goes to 'elsewhere'}}

struct Shift {
  SLOPE_UDF int operator()(Line s) const { return s(1); }
};

int twin(int);
namespace {
[[maybe_unused]] SLOPE_UDF int twin(Line s) { return s(1); }
}  // namespace

struct Gain {
  // expected-note@+2 {{write it as a SLOPE_UDF function at namespace scope}}
  // expected-warning@+1 {{generated code cannot name it}}
  friend SLOPE_UDF int befriended(Line s, Gain) { return s(1); }
};

// expected-warning@+1 {{'nothing' is marked SLOPE_UDF, but cannot be applied: it does not return a number}}
SLOPE_UDF void nothing(Line) {}

// These must stay silent: a marked helper, a UDF of another file, and one that throws.
SLOPE_UDF int reach(Line s, int distance) { return s(distance); }
SLOPE_UDF int declared_only(Line s);
SLOPE_UDF int throwing(Line s) { return s(0) < 0 ? throw 1 : reach(s, 2); }

void use(const slope::Array<int>& a) {
  (void)a.apply(
      unmarked);  // expected-warning {{'unmarked' is not marked SLOPE_UDF, so it runs on the checked path}}
  (void)a.apply(unbounded).apply(hidden).apply(Shift{}).apply(declared_only).apply(throwing);
}
