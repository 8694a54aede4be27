// work_saved WORK IN OUT
#include <cstdio>
#include <slope/slope.hpp>

using Field = slope::Stencil<float>;

SLOPE_UDF float spread(Field s) { return s(0, 0) == 0 ? 0 : s(0, 0) + s(-1, 0) + s(0, 1); }
SLOPE_UDF float plus_one(float x) { return x + 1; }
SLOPE_UDF float twice(float x) { return 2 * x; }
SLOPE_UDF float diagonal(Field s) { return s(1, 1); }
SLOPE_UDF std::pair<float, float> order(Field s) { return {std::min(s(0), s(1)), std::max(s(0), s(1))}; }

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::string work = argv[1];
  auto a = slope::open<float>(argv[2], "a");
  if (work == "mirror") a.apply(spread).save(argv[3], "out");
  if (work == "stride") a.apply(plus_one).apply(diagonal).apply(twice).every(5, 3).save(argv[3], "out");
  if (work == "iterate") a.iterate(24, spread).save(argv[3], "out");
  if (work == "sum") std::printf("%.0f\n", a.apply(plus_one).sum());
  if (work == "pair") {
    const auto [low, high] = a.apply(order);
    slope::save(argv[3], {{"low", low}, {"high", high}});
  }
  if (work == "chosen") {
    for (const auto udf : {plus_one, twice, plus_one}) a = a.apply(udf);
    a.every(5, 3).save(argv[3], "out");
  }
}
