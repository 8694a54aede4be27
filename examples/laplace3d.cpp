// laplace3d IN NAME OUT: the 7-point Laplacian of a periodic volume.
#include <slope/slope.hpp>

SLOPE_UDF double laplace(slope::Stencil<double> s) {
  return s(-1, 0, 0) + s(1, 0, 0) + s(0, -1, 0) + s(0, 1, 0) + s(0, 0, -1) + s(0, 0, 1) - 6 * s(0, 0, 0);
}

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: laplace3d IN NAME OUT");
  slope::open<double>(argv[1], argv[2]).edges(slope::Edge::wrap).apply(laplace).save(argv[3], "laplacian");
}
