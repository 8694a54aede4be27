// batches PACK: for each line of names on standard input, prints the sums of those arrays on one line.
#include <iostream>
#include <iterator>
#include <numeric>
#include <slope/collection.hpp>
#include <slope/runtime.hpp>
#include <sstream>

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const slope::Collection collection(argv[1]);
  for (std::string line; std::getline(std::cin, line); std::cout << std::endl) {
    std::istringstream words(line);
    const std::vector<std::string> names(std::istream_iterator<std::string>(words), {});
    for (const auto& array : collection.read<slope::Index>(names))
      std::cout << std::accumulate(array.values.begin(), array.values.end(), slope::Index{0}) << ' ';
  }
}
