// `slope index`: stores the bitmap indexes of datasets beside their file.
#include <iostream>

#include "comm/collective.hpp"
#include "command.hpp"
#include "core/text.hpp"
#include "query/files/index_file.hpp"

namespace slope::tool {
namespace {

std::string path;
std::vector<std::string> names;

int run() {
  // A wrong name is found before any index is made.
  std::vector<detail::query::Dataset> datasets;
  for (const std::string& name : names) datasets.push_back(detail::query::open_dataset(path, name));
  for (const detail::query::Dataset& dataset : datasets) {
    const Index bytes = detail::query::store_index(dataset);
    if (detail::comm::rank() == 0)
      std::cout << dataset.index_path() << ": " << detail::bytes_text(bytes) << std::endl;
  }
  return 0;
}

const Registration registration({
    .name = "index",
    .summary = "Stores bitmap indexes beside a file, for 'slope query'.",
    .examples = "  slope index particles.h5 energy x y",
    .arguments = {{"FILE", &path, "An HDF5 or netCDF file, which is only read", true},
                  {"NAME", &names, "The datasets to index", true}},
    .run = run,
});

}  // namespace
}  // namespace slope::tool
