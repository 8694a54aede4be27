/// How arrays are written.
#pragma once

#include <slope/detail/type.hpp>
#include <slope/shape.hpp>
#include <string>
#include <utility>
#include <vector>

namespace slope {

struct Compression {
  /// 0 stores the cells as they are.
  int gzip_level = 0;
};

/// Shuffle, then deflate at a level from 1 to 9.
inline Compression gzip(int level = 4) { return {level}; }

enum class Layout { single, partitioned, view };

enum class Versions { none, full, mosaic, delta, automatic };

/// A name with a text, a number, or a list of numbers.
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

struct SaveOptions {
  /// The chunks of the dataset; chosen by Slope when empty.
  Shape chunks = {};
  Compression compression = {};
  Layout layout = Layout::single;
  Versions versions = Versions::none;
  /// A note on this version.
  std::string message = {};
  std::vector<Attribute> attributes = {};
  /// Needed to replace, without keeping a version, a dataset that Slope did not write.
  bool overwrite = false;
};

}  // namespace slope
