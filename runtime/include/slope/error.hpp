/// The one exception that Slope throws.
#pragma once

#include <stdexcept>

namespace slope {

/// Names the file, dataset, UDF or value at fault, and the remedy. A failure on one rank is raised on all.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace slope
