// compressed IN OUT: the Laplacian of the dataset "a".
#include <slope/slope.hpp>

SLOPE_UDF float laplace(slope::Stencil<float> s) {
  return 4 * s(0, 0) - (s(-1, 0) + s(1, 0) + s(0, -1) + s(0, 1));
}

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  if (argc != 3) return 2;
  slope::open<float>(argv[1], "a").apply(laplace).save(argv[2], "a");
}
