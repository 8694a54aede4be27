// small_arrays hdf5|single|batch FILE QUERIES: reads the arrays named on each line of QUERIES, and prints the
// seconds that took, opening included.
#include <chrono>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <slope/collection.hpp>
#include <slope/runtime.hpp>
#include <sstream>

#include "formats/hdf5/library/calls.hpp"

namespace {

using Queries = std::vector<std::vector<std::string>>;

double ends(const std::vector<float>& values) { return double{values.front()} + values.back(); }

double read_datasets(const char* path, const Queries& queries) {
  using slope::detail::h5::check;
  const std::string doing = std::string("cannot read ") + path;
  const hid_t file = check(H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT), doing);
  double sum = 0;
  for (const auto& names : queries)
    for (const std::string& name : names) {
      const hid_t dataset = check(H5Dopen2(file, name.c_str(), H5P_DEFAULT), doing);
      const hid_t space = check(H5Dget_space(dataset), doing);
      std::vector<float> values(check(H5Sget_simple_extent_npoints(space), doing));
      check(H5Dread(dataset, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()), doing);
      check(H5Sclose(space), doing);
      check(H5Dclose(dataset), doing);
      sum += ends(values);
    }
  check(H5Fclose(file), doing);
  return sum;
}

double read_pack(const char* path, const Queries& queries, bool in_batches) {
  const slope::Collection collection(path);
  double sum = 0;
  for (const auto& names : queries) {
    if (in_batches)
      for (const auto& array : collection.read<float>(names)) sum += ends(array.values);
    else
      for (const std::string& name : names) sum += ends(collection.read<float>(name).values);
  }
  return sum;
}

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  if (argc != 4) throw slope::Error("usage: small_arrays hdf5|single|batch FILE QUERIES");
  Queries queries;
  std::ifstream lines(argv[3]);
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    queries.emplace_back(std::istream_iterator<std::string>(words), std::istream_iterator<std::string>());
  }
  const std::string how = argv[1];
  const auto start = std::chrono::steady_clock::now();
  const double sum =
      how == "hdf5" ? read_datasets(argv[2], queries) : read_pack(argv[2], queries, how == "batch");
  std::printf("{\"seconds\": %.6f, \"check\": %.17g}\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(), sum);
}
