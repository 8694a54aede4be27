/// Turns an array's stored bytes into cells, by the rules of `open`.
#pragma once

#include <span>

#include "coordinates/decoding.hpp"
#include "formats/hdf5/library/datatype.hpp"

namespace slope::detail::pack {

/// Its errors give only the cause.
class Decoder {
 public:
  /// For all datasets of this type and these attributes. The caller holds the LibraryLock.
  Decoder(hid_t type, const Attributes& attributes, bool default_fill, Type wanted);
  /// For cells that are stored as they lie in memory.
  Decoder(Type stored, Type wanted);

  /// Those of the dataset at `path` that say how to decode it, which is not opened. The caller holds the
  /// Lock.
  static Attributes attributes_at(hid_t file, const std::string& path);
  /// The group of a pack that has copies of those of its array `example`, if one of them is text.
  static std::string copies_for(Index example);
  /// What a Decoder takes from the dataset's attributes. The caller holds the LibraryLock.
  static std::string signature(hid_t dataset);

  /// Room to decode in.
  struct Scratch {
    std::vector<std::byte> numbers, cells;
  };

  /// The cells lie in `scratch`, or are `stored` itself. `shape` is only for errors.
  const void* decode(std::string_view stored, std::span<const Index> shape, Scratch& scratch) const;
  Index cell_bytes() const { return element_.size; }
  Index cells_in(std::string_view stored) const { return std::ssize(stored) / element_.size; }

 private:
  Type wanted_;
  Element element_;
  Decoding decoding_;
};

}  // namespace slope::detail::pack
