/// What `slope versions`, `diff` and `prune` do. Every call is collective, and rank 0 gets the result.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/view.hpp"

namespace slope::detail::saving {

struct VersionInfo {
  Index version = 0;
  std::string time, message;
  /// What is stored for this version alone.
  Index bytes = 0;
  Shape shape;
  std::string type;
  /// Whether another program has changed cells that it shares with the latest.
  bool is_damaged = false;
};

/// Oldest first. It reads the latest version to check it, and warns of damage.
std::vector<VersionInfo> list_versions(const std::string& path, const std::string& name);

/// Between two versions, over the cells that both have.
struct Difference {
  struct Cell {
    Coords position;
    Scalar before, after;
    long double change;
  };

  Coords shapes[2];
  Type types[2] = {};
  Index compared = 0, changed = 0;
  /// Those that are NaN in one version only, and so have no size of change.
  Index changed_to_or_from_nan = 0;
  /// Around all changed cells.
  Box bounds;
  /// The first of them, in row-major order, if several are equal.
  std::optional<Cell> largest;
};

Difference compare_versions(const std::string& path, const std::string& name, Index from, Index to);

/// Rewrites the file without these versions.
void prune(const std::string& path, const std::string& name, const std::vector<Index>& versions);

}  // namespace slope::detail::saving
