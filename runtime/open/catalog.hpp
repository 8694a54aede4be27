/// What a file holds.
#pragma once

#include <slope/open_options.hpp>
#include <string>
#include <vector>

#include "formats/reading.hpp"

namespace slope::detail {

/// Every dataset and link, by name, without the stand-ins for netCDF's dimensions. Not collective.
std::vector<DatasetInfo> list_datasets(const std::string& path);

/// One dataset, or member, as `open` would find it. Not collective.
DatasetInfo inspect_dataset(const std::string& path, const std::string& name,
                            const OpenOptions& options = {});

}  // namespace slope::detail
