/// Finds the variables that describe another, by the CF conventions.
#pragma once

#include "formats/reading.hpp"

namespace slope::detail {

/// Prints a warning on rank 0, unless one with the same `key` has been printed: once is enough for thousands
/// of files.
void warn_once(const std::string& key, const std::string& message);

/// The labels of a variable, as they hold for its stored cells or else for the decoded ones.
std::shared_ptr<DatasetLabels> read_labels(const Variable& variable, bool raw);

}  // namespace slope::detail
