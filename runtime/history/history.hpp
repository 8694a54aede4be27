/// The record of a dataset's versions. docs/versions.md has the format. The caller holds the LibraryLock.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/view.hpp"
#include "formats/reading.hpp"
#include "storage/cells/chunk_grid.hpp"

namespace slope::detail::saved {

/// What a version keeps of one of its chunks, where the next version differs.
enum class Change : std::uint8_t { none, whole, cells };

/// How a version follows from the next.
struct Step {
  Index version = 0;
  /// Has no axes for a full copy, which needs no other version.
  ChunkGrid grid;
  /// The part of the array that the next version has too.
  Coords common;
  /// One per chunk.
  std::vector<Change> changes;

  bool is_full() const { return grid.chunk.empty(); }
};

/// Where an older version gets its cells from.
struct Ancestry {
  /// Its own, which has no axes for a full copy.
  ChunkGrid grid;
  /// For each chunk of the latest version, whether it takes cells from that.
  std::vector<bool> shared;
  bool has_deltas = false;

  bool shares_cells() const { return std::find(shared.begin(), shared.end(), true) != shared.end(); }
};

struct History {
  /// Nothing when `name` has none. `path` is for errors.
  static std::optional<History> find(const Tree& file, const std::string& path, const std::string& name);

  std::string path, name;
  /// Ascending, without the latest.
  std::vector<Index> older;
  Index latest = 0;
  /// The latest version, as Slope wrote it.
  Type type = Type::boolean;
  ChunkGrid grid;

  /// The dataset of a version, and the groups of the history's own data and of one version's.
  std::string dataset(Index version) const;
  std::string group() const;
  std::string group(Index version) const;
  /// The version at a position in `older`, or the latest just past its end.
  Index at(Index position) const { return position < std::ssize(older) ? older[position] : latest; }
  /// Throws for a version that there is not.
  Index position_of(Index version) const;

  Step step(const Tree& file, Index version) const;
  /// One per chunk of the latest version.
  std::vector<std::uint64_t> checksums(const Tree& file) const;
  Ancestry ancestry(const Tree& file, Index position) const;
  /// Whether a save found that another program had changed cells that it shares.
  bool is_damaged(const Tree& file, Index version) const;
  /// Says that, and what can still be done.
  std::string damage_message(Index version) const;
};

/// Whether the file has any of the names, or is of a kind that no save could add them to. Needs no
/// LibraryLock.
bool may_hold(const std::string& path, const std::vector<std::string>& names);

/// The file that `open(path, name)` reads: `path`, unless `name` was saved with `Layout::partitioned`. Then
/// it is a file in `path.parts/`, which holds `name` as a virtual dataset. Not collective, and needs no
/// LibraryLock.
std::string file_holding(const std::string& path, const std::string& name);

/// The name under which the dataset `name` has a history, which links can make another; else `name`.
std::string versioned_name(const Tree& file, const std::string& name);

/// The same, in whichever file links lead to.
std::pair<ContainerPtr, std::string> history_of(const ContainerPtr& container, const std::string& name);

/// The dataset that holds a version of `name`. An error lists the versions that there are.
std::string version_path(const Container& container, const std::string& name, Index version);

/// The version in which the cells live on that `name` held while its `slope_save` was `token`, which is
/// empty when it had none. Nothing when they are gone.
std::optional<std::string> retired_path(const Container& container, const std::string& name,
                                        const std::string& token);

/// `cells` is dense.
std::uint64_t checksum(const View& cells);
/// Of that many cells of one value.
std::uint64_t checksum(Scalar value, Index cells);

/// `0 to 3, 7`, for ascending numbers.
std::string list_text(const std::vector<Index>& numbers);

}  // namespace slope::detail::saved
