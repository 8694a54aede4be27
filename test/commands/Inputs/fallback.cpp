// Each macro brings in another kind of failure.
#include <cstdio>
#include <slope/slope.hpp>

#if defined(CRASH) && defined(SLOPE_TRANSLATING)
#pragma clang __debug crash
#endif

#ifdef UNDEFINED
float missing(float x);
#else
float missing(float x) { return x; }
#endif

SLOPE_UDF float twice(float x) {
#ifdef IMPURE
  static int calls = 0;
  ++calls;
#endif
  return 2 * x;
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  std::printf("sum %g\n", slope::filled<float>({3}, missing(7)).apply(twice).sum());
}
