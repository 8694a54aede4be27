#include <cstdio>

#include "udfs.hpp"

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const std::vector<int> cells{1, 2, 3, 4};
  const auto result = slope::from_memory(std::span(cells), {4}).apply(ahead, 100).to_vector();
  std::printf("%s: %d\n", LABEL, result[0]);
}
