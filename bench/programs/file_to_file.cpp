// file_to_file IN OUT: the Laplacian of "a", in 2 or 3 axes. The harness times the whole process.
#include <slope/slope.hpp>

SLOPE_UDF float laplace2(slope::Stencil<float> s) {
  return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1));
}

SLOPE_UDF float laplace3(slope::Stencil<float> s) {
  return 6 * s(0, 0, 0) - (s(-1, 0, 0) + s(1, 0, 0) + s(0, -1, 0) + s(0, 1, 0) + s(0, 0, -1) + s(0, 0, 1));
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  const auto a = slope::open<float>(argv[1], "a");
  a.apply(a.shape().size() == 2 ? laplace2 : laplace3).save(argv[2], "out");
}
