/// The format of a checkpoint, which docs/engine.md describes.
#pragma once

#include <optional>

#include "core/file.hpp"

namespace slope::detail {

/// Every array lies whole and row-major in the file, so that any number of ranks can write it or read it.
struct CheckpointHeader {
  struct Entry {
    Type type;
    Coords shape;
    /// Of the array that the run started from.
    std::uint64_t origin = 0;
    std::uint64_t checksum = 0;
  };

  Index step = 0;
  std::string key;
  std::vector<Entry> arrays;

  /// Where an array's cells start. For the number of arrays, the size of the file.
  Index offset_of(std::size_t array) const;
  void write(const File& file) const;
  /// Nothing when there is no such file. Throws for one that is no checkpoint, damaged, or of a newer format.
  static std::optional<CheckpointHeader> read(const std::string& path);
};

/// The part of an array's checksum that `cells` give. The parts add up, however the array was divided.
std::uint64_t checksum_of(const View& cells, const Coords& shape);

}  // namespace slope::detail
