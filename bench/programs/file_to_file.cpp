// file_to_file IN OUT [cnn]: the Laplacian of "a", in 2 or 3 axes, or its convolution. The harness times the
// whole process.
#include "convolution.hpp"
#include "laplacians.hpp"

int main(int argc, char** argv) {
  slope::Runtime runtime(argc, argv);
  const auto a = slope::open<float>(argv[1], "a");
  if (argc > 3 && std::string(argv[3]) == "cnn")
    convolution(a).save(argv[2], "out");
  else
    a.apply(a.shape().size() == 2 ? laplace2 : laplace3).save(argv[2], "out");
}
