// cutouts PACK: scores every 21 x 21 cut-out of a sky survey by how much it looks like a point source, and
// prints the ten best. Make the pack with `slope pack cutouts/ -o PACK`.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <slope/collection.hpp>
#include <slope/slope.hpp>

// How far a pixel stands above the ring two pixels away.
SLOPE_UDF float peak(slope::Stencil<float> s) {
  return s(0, 0) - (s(-2, 0) + s(2, 0) + s(0, -2) + s(0, 2)) / 4;
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 2) throw slope::Error("usage: cutouts PACK");
  const slope::Collection survey(argv[1]);
  std::vector<std::string> names = survey.names();
  std::erase_if(names, [&](const std::string& name) { return survey.shape(name) != slope::Shape{21, 21}; });

  // The stack is (cut-out, y, x), and a 2-D stencil runs on each cut-out by itself.
  const std::vector<float> scores = survey.stack<float>(names).apply(peak).max(-1).max(-1).to_vector();

  std::vector<std::size_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t n) { return std::isnan(scores[n]); });
  std::ranges::sort(order, {}, [&](std::size_t n) { return std::pair(-scores[n], n); });
  order.resize(std::min<std::size_t>(order.size(), 10));
  if (runtime.rank() == 0)
    for (const std::size_t n : order) std::printf("%s %g\n", names[n].c_str(), scores[n]);
}
