/// The names, coordinates and attributes that travel with an array from its file to its result.
#pragma once

#include <memory>
#include <optional>
#include <slope/shape.hpp>
#include <string>

namespace slope::detail {

class Labels;
using LabelsPtr = std::shared_ptr<const Labels>;

/// The graph only says what happened to the axes; the file layer knows what labels hold. Each call reads
/// no file, takes time independent of the array's history, and gives labels that do not point at these.
class Labels {
 public:
  virtual ~Labels() = default;

  /// `count` cells from `start`, `step` apart, remain along `axis`.
  virtual LabelsPtr sliced(int axis, Index start, Index count, Index step) const = 0;
  /// `axis` is gone: taken at one index, or reduced.
  virtual LabelsPtr dropped(int axis, std::optional<Index> at) const = 0;
  /// A nameless axis appears at `axis`.
  virtual LabelsPtr inserted(int axis) const = 0;
  /// The cells are the result of a computation, and no longer a plain copy.
  virtual LabelsPtr computed() const = 0;
  /// Why an array with the `further` labels does not fit the trailing axes of this one. Empty if it may.
  virtual std::string misalignment(const Labels& further) const = 0;
};

}  // namespace slope::detail
