/// A dataset as a leaf of the graph: its stored numbers, decoded and converted.
#pragma once

#include "coordinates/decoding.hpp"
#include "core/text.hpp"
#include "formats/reading.hpp"

namespace slope::detail {

/// What the user asked for, and can be asked for again.
struct DatasetRequest {
  std::string path, name;
  Wanted wanted;
  std::optional<Index> version = {};

  /// `'sst' in 'ocean.nc'`
  std::string title() const;
};

/// The file that holds what is asked for, and its name there. The caller holds the LibraryLock.
std::pair<ContainerPtr, std::string> resolve(const DatasetRequest& request);

/// The variable there, with an old version's cells checked as they are read. The caller holds the
/// LibraryLock.
Variable find_variable(const DatasetRequest& request);

/// Runs `body`, and puts the dataset and the file in front of the cause that it throws.
template <class Body>
decltype(auto) naming(const char* action, const DatasetRequest& request, Body&& body) {
  try {
    return body();
  } catch (const Error& error) {
    fail("cannot ", action, " ", request.title(), ": ", error.what());
  }
}

/// It holds no handle, lock or descriptor. After this program has saved into one of its files it finds the
/// variable again, and goes on only if the cells are still the same.
NodePtr file_node(DatasetRequest request, const Variable& variable, Decoding decoding, Type type);

}  // namespace slope::detail
