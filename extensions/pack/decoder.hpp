/// Turns an array's stored bytes into cells, by the rules of `open`.
#pragma once

#include <span>

#include "io/dataset/decoding.hpp"
#include "io/storage/datatype.hpp"

namespace slope::detail::pack {

/// Its errors give only the cause.
class Decoder {
 public:
  /// For `dataset`, and all others of its type and signature. The caller holds the Lock.
  Decoder(hid_t dataset, bool default_fill, Type wanted);
  /// For cells that are stored as they lie in memory.
  Decoder(Type stored, Type wanted);

  /// What a Decoder takes from the dataset's attributes. The caller holds the Lock.
  static std::string signature(hid_t dataset);

  /// Room to decode in.
  struct Scratch {
    std::vector<std::byte> numbers, cells;
  };

  /// The cells lie in `scratch`, or are `stored` itself. `shape` is only for errors.
  const void* decode(std::string_view stored, std::span<const Index> shape, Scratch& scratch) const;
  Index cells_in(std::string_view stored) const { return std::ssize(stored) / element_.size; }

 private:
  Type wanted_;
  Element element_;
  Decoding decoding_;
};

}  // namespace slope::detail::pack
