/// One loop nest: a UDF, or a fused chain of them.
#pragma once

#include <algorithm>

#include "codegen/ir/program.hpp"

namespace slope::ir {

/// One call within a kernel.
struct Step {
  static constexpr int outside = -1;

  const Udf* udf;
  /// For each of its inputs, the earlier step that makes it.
  std::vector<int> sources;
};

/// The least or greatest cell of a box around each cell of an input. The runtime's `Window` explains it.
struct Window {
  Index input;
  Op op;
  bool keeps_nan;
  std::vector<int> axes;
  /// Along the trailing axes: the offsets of its first cell, and its widths.
  std::vector<Expr> first, widths;
};

/// What `Op::load` reads: an input of the kernel, a window of one, or a line buffer.
struct Source {
  std::string name;
  Type type;
  /// Null for a line buffer.
  const Input* input = nullptr;
  /// For an input, how far around the tile it is read.
  Halo halo = {};
  std::optional<Window> window = {};
};

/// Values that are computed in one loop over a row.
struct Stage {
  std::string name;
  Location location;
  std::vector<Expr> values;
  /// The line buffer of each value; none in the last stage, whose values are the results.
  std::vector<int> buffers = {};
  /// The step whose result it makes, if it is one.
  int step = Step::outside;

  // Derived
  /// How far around the tile it is computed.
  Halo reach = {};
  std::optional<MirrorRule> mirror = {};

  /// The values, and then those of the mirror rule and its condition.
  std::vector<Expr> roots() const {
    std::vector<Expr> all = values;
    if (!mirror) return all;
    all.insert(all.end(), mirror->gives.begin(), mirror->gives.end());
    all.push_back(mirror->when);
    return all;
  }
  /// Takes the place of what `roots` gave.
  void set_roots(std::span<const Expr> all) {
    for (std::size_t n = 0; n < values.size(); ++n) values[n] = all[n];
    if (!mirror) return;
    for (std::size_t n = 0; n < values.size(); ++n) mirror->gives[n] = all[values.size() + n];
    mirror->when = all.back();
  }
};

struct Kernel {
  std::string name;
  std::vector<Step> steps;
  /// The inputs come first, and then the windows.
  std::vector<Source> sources;
  /// Each comes after those that it reads. Empty off the vector path.
  std::vector<Stage> stages;
  /// Only their shapes count.
  std::vector<Result> results;
  /// As for a UDF. The escape, if there is one, is the last value of the last stage.
  Expr premise = boolean(true);
  bool escapes = false;
  /// Within this distance of the array's edges, one step would read another's result under an edge rule.
  Halo margin;
  /// Whether a step that has no line buffer is read at offsets along the last axis.
  bool inlines_along_rows = false;
  bool spreads_channels = false;
  /// The step along the last axis, or 0 for any.
  Index last_step = 1;
  /// Whether it was made for a step other than 1 along some axis.
  bool is_strided = false;
  /// Whether it is only a stand-in for rare cases, and not worth a copy for each vector unit.
  bool is_fallback = false;
  bool fast_math = false;

  bool has_windows() const {
    return std::ranges::any_of(sources, [](const Source& source) { return source.window.has_value(); });
  }
};

}  // namespace slope::ir
