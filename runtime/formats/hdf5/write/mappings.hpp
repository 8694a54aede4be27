/// Builds virtual datasets. The caller holds the Lock.
#pragma once

#include <span>
#include <string>

#include "core/view.hpp"
#include "formats/hdf5/library/calls.hpp"

namespace slope::detail::saving {

/// A dataset, in the same file unless another is named.
struct Source {
  std::string dataset;
  Coords shape;
  std::string file = ".";
};

class Mappings {
 public:
  explicit Mappings(const Coords& shape);

  /// The cells of `boxes` are those of `from` in the source, both taken in row-major order. The boxes of
  /// each list ascend. There may be more than one only where no position needs more than 32 bits.
  void add(std::span<const Box> boxes, const Source& source, std::span<const Box> from);
  void add(const Box& box, const Source& source, const Box& from) { add({&box, 1}, source, {&from, 1}); }

  /// It has no name until it is linked.
  h5::Id create(hid_t file, Type type) const;

 private:
  Coords shape_;
  h5::Id properties_;
};

}  // namespace slope::detail::saving
