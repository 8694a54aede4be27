/// Compiles a loop once per vector unit and picks among the copies at run time, because the machine that
/// builds a program is often not the one that runs it.
#pragma once

namespace slope::detail {

enum class VectorUnit { baseline, avx2, avx512, sve };

/// The widest unit of this machine, or a narrower one named by SLOPE_VECTOR_UNIT.
VectorUnit vector_unit();

#define SLOPE_AVX2_FEATURES "avx2,fma,bmi,bmi2,f16c"
#define SLOPE_AVX512_FEATURES "avx2,fma,bmi,bmi2,f16c,avx512f,avx512bw,avx512dq,avx512vl"

// Selects are branches to g++ until it vectorises. Threading jumps through them hides each min and max, and
// moving loads into them takes masks. Before version 12 the attribute also dropped the options of the command
// line.
// For AVX-512, version 12 crashes on a masked min or max of narrow integers into which it has moved an
// aligned load. Without "tree-ter" it joins the two later, and only where it can.
#if !defined(__clang__) && __GNUC__ >= 12
#define SLOPE_KEEPS_SELECTS_AVX512 gnu::optimize("no-thread-jumps", "no-tree-pre", "no-tree-ter")
#ifdef __AVX512BW__
#define SLOPE_KEEPS_SELECTS SLOPE_KEEPS_SELECTS_AVX512
#else
#define SLOPE_KEEPS_SELECTS gnu::optimize("no-thread-jumps", "no-tree-pre")
#endif
#else
#define SLOPE_KEEPS_SELECTS
#define SLOPE_KEEPS_SELECTS_AVX512
#endif

template <auto Body, class Function = decltype(Body)>
struct Copies;

template <auto Body, class Result, class... Arguments>
struct Copies<Body, Result (*)(Arguments...)> {
  [[SLOPE_KEEPS_SELECTS]] static Result baseline(Arguments... arguments) { return Body(arguments...); }
#if defined(__x86_64__)
  [[SLOPE_KEEPS_SELECTS, gnu::target(SLOPE_AVX2_FEATURES)]] static Result avx2(Arguments... arguments) {
    return Body(arguments...);
  }
  [[SLOPE_KEEPS_SELECTS_AVX512, gnu::target(SLOPE_AVX512_FEATURES)]] static Result avx512(
      Arguments... arguments) {
    return Body(arguments...);
  }
#elif defined(__aarch64__)
  [[SLOPE_KEEPS_SELECTS, gnu::target("+sve")]] static Result sve(Arguments... arguments) {
    return Body(arguments...);
  }
#endif
};

/// `Body`, which must be `always_inline`, compiled for this machine's vector unit.
/// A program that will run only where it is built may save the time of compiling the other copies, with the
/// private option -DSLOPE_ONLY_UNIT=avx2, say. It then heeds neither the machine nor SLOPE_VECTOR_UNIT.
template <auto Body>
decltype(Body) widest() {
#ifdef SLOPE_ONLY_UNIT
  return Copies<Body>::SLOPE_ONLY_UNIT;
#else
#if defined(__x86_64__)
  if (vector_unit() == VectorUnit::avx512) return Copies<Body>::avx512;
  if (vector_unit() == VectorUnit::avx2) return Copies<Body>::avx2;
#elif defined(__aarch64__)
  if (vector_unit() == VectorUnit::sve) return Copies<Body>::sve;
#endif
  return Copies<Body>::baseline;
#endif
}

}  // namespace slope::detail
