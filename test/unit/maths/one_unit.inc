// The functions for one vector unit, included as generated code includes them.

template <class Mask>
bool any(Mask mask) {
  for (unsigned lane = 0; lane < sizeof mask / sizeof mask[0]; ++lane)
    if (mask[lane] != 0) return true;
  return false;
}

#include <slope/detail/vector_maths.inc>

/// One vector of results for each function in turn.
template <class T, int Bytes>
void all_functions(const T* xs, const T* ys, T* results) {
  typedef T V __attribute__((vector_size(Bytes)));
  V x, y;
  __builtin_memcpy(&x, xs, Bytes);
  __builtin_memcpy(&y, ys, Bytes);
#define ONE(name) math::name(x),
#define TWO(name) math::name(x, y),
  const V all[] = {EACH_FUNCTION(ONE, TWO)};
#undef ONE
#undef TWO
  __builtin_memcpy(results, all, sizeof all);
}
