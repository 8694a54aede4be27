// moving_average IN NAME OUT DAYS: the mean of the last DAYS values along the last axis.
#include <slope/slope.hpp>
#include <string>

// The halo follows from `days`, which is known only at run time.
SLOPE_UDF float trailing_mean(slope::Stencil<float> s, int days) {
  float total = 0;
  for (int back = 0; back < days; ++back) total += s(-back);
  return total / static_cast<float>(days);
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 5) throw slope::Error("usage: moving_average IN NAME OUT DAYS");
  slope::open<float>(argv[1], argv[2]).apply(trailing_mean, std::stoi(argv[4])).save(argv[3], "average");
}
