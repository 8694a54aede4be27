/// The one exception that Slope throws.
#pragma once

#include <stdexcept>

namespace slope {

/// `what()` names the file, dataset, UDF or value at fault, and the remedy. A failure on one rank is raised
/// on all, so they can catch it together and go on. Arrays are lazy: a fault in the cells is thrown by the
/// call that computes them, such as `save`, not by the one that built the array.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace slope
