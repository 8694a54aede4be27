/// An array that is put together from parts of others, as a virtual dataset is.
#pragma once

#include <slope/error.hpp>

#include "storage/cells/mapping.hpp"
#include "storage/cells/stored_cells.hpp"

namespace slope::detail {

/// An error that already says which source it comes from, and passes unchanged through the arrays above.
class SourceError : public Error {
 public:
  using Error::Error;
};

/// Where mappings overlap the later one holds, and where there is none, `fill_value`.
NodePtr mapped_cells(const Coords& shape, Scalar fill_value, std::vector<Mapping> mappings);

}  // namespace slope::detail
