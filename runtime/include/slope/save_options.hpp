/// How arrays are written.
#pragma once

#include <slope/detail/type.hpp>
#include <slope/shape.hpp>
#include <string>
#include <utility>
#include <vector>

namespace slope {

/// Made by `gzip`. The default is none.
struct Compression {
  /// 0 stores the cells as they are.
  int gzip_level = 0;
};

/// Shuffle, then deflate at a level from 1 to 9, which any HDF5 program reads. Every thread compresses, and
/// that takes far longer than most stencils. `save` throws for a level below 0 or above 9.
inline Compression gzip(int level = 4) { return {level}; }

/// Which files the ranks write. docs/saving.md compares them.
enum class Layout {
  single,       ///< all write the one file
  partitioned,  ///< each writes its own in `PATH.parts/`, and Slope's `open(PATH, ...)` joins them
  view,         ///< the same, with a virtual dataset in `PATH` that any HDF5 program reads
};

/// What a save keeps of the dataset that it replaces. To compare them it reads the old cells too. `save`
/// throws unless the layout is `single`. docs/versions.md has the costs.
enum class Versions {
  none,       ///< nothing, unless the dataset has a history already: then as `automatic`
  full,       ///< all of it
  mosaic,     ///< the chunks that changed
  delta,      ///< the cells that changed
  automatic,  ///< for each chunk, its changed cells if that saves much, or else the chunk
};

/// A name with a text, a number, or a list of numbers, which it copies: `{"units", "K"}`, `{"level", 850}`.
/// `save` throws for a name that netCDF cannot read, or that HDF5, netCDF or Slope keeps for itself.
struct Attribute {
  Attribute(std::string key, std::string value) : name(std::move(key)), text(std::move(value)) {}

  template <detail::Number T>
  Attribute(std::string key, T value) : Attribute(std::move(key), std::vector<T>{value}) {}

  template <detail::Number T>
  Attribute(std::string key, const std::vector<T>& values) : name(std::move(key)), is_text(false) {
    for (const T value : values) numbers.push_back(detail::Scalar::of(value));
  }

  std::string name;
  bool is_text = true;
  std::string text;
  std::vector<detail::Scalar> numbers;
};

/// `array.save("out.nc", "speed", {.compression = gzip(), .attributes = {{"units", "m/s"}}})`
struct SaveOptions {
  /// The chunks of the dataset; chosen by Slope when empty. `save` throws for an extent below 1, for more
  /// axes than the array has, and for a chunk of over 1 GiB.
  Shape chunks = {};
  Compression compression = {};
  Layout layout = Layout::single;
  Versions versions = Versions::none;
  /// A note on this version.
  std::string message = {};
  /// They take the place of those that the array has from its file.
  std::vector<Attribute> attributes = {};
  /// Needed to replace, without keeping a version, a dataset that Slope did not write.
  bool overwrite = false;
};

}  // namespace slope
