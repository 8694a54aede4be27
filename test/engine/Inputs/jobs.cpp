// jobs JOB ...: whole programs, for what only another process can observe.
#include <cstdio>
#include <slope/slope.hpp>

using Field = slope::Stencil<int>;

SLOPE_UDF int start(Field s) { return static_cast<int>(s.index(0) * 7 + s.index(1)) % 100; }
SLOPE_UDF int mix(Field s) { return (s(-1, 0) + s(0, 1) + 1) % 1000; }
SLOPE_UDF int strict(Field s) { return s.index(0) == 99 ? throw std::domain_error("the last row") : 0; }

int main(int argc, char** argv) {
  if (argc == 1) return slope::filled<int>({3}, 0).sum() == 0 ? 0 : 3;
  const slope::Runtime runtime(argc, argv);
  const std::string job = argv[1];
  const slope::Index side = std::stoll(argv[2]);
  auto a = argc > 4 ? slope::open<int>(argv[4], "a") : slope::filled<int>({side, side}, 0).apply(start);
  if (job == "throw") a = a.cache().apply(strict);
  if (job == "alone" && runtime.rank() == runtime.ranks() - 1) throw slope::Error("only the last rank");
  if (job == "large") {
    a = a.cache().iterate(30, mix).cache();
    a.sweep(slope::Direction::backward, mix);
    a = a.apply([](int x, slope::Index total) { return x + static_cast<int>(total % 5); }, a.sum(0));
  }
  if (job == "resume") {
    slope::Checkpoint checkpoint(argv[3], {.every = 1});
    for (auto step = checkpoint.restore(a); step < side; ++step)
      checkpoint.offer(step + 1, a = a.apply(mix).cache());
  }
  const auto total = a.sum();
  if (runtime.rank() == 0) std::printf("%lld\n", static_cast<long long>(total));
}
