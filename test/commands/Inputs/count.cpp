#include <cstdio>

#include "step.hpp"

// Generated code uses these words too.
#define width 3
#define out 1

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const auto total = slope::filled<int>({2, width}, out).apply(step).apply([](int x) { return x; }).sum();
  if (runtime.rank() > 0) return 0;
  std::printf("%d ranks: %d", runtime.ranks(), static_cast<int>(total));
  for (int n = 1; n < argc; ++n) std::printf(" %s", argv[n]);
  std::printf("\n");
}
