/// What a save does to a file's objects before the cells are written, and after. The caller holds the
/// LibraryLock.
#pragma once

#include "versions/decision.hpp"
#include "versions/recorder.hpp"

namespace slope::detail::saving {

/// When the dataset was saved, or for another program's, when the file was last changed.
std::string time_of(const Tree& file, const std::string& dataset, const std::string& path);

/// The history that `name` has, or else the one that it starts: its dataset, if any, is then version 0.
saved::History history_for(const Tree& file, const std::string& path, const std::string& name,
                           const Decision& decision);

/// Takes the dataset `history.name` out of the way, or readies it for changes in place. What is to become an
/// old version gets its place in the history.
void retire(Draft& file, const saved::History& history, const Decision& decision);

/// How many deltas lie on each chunk of `grid`, the latest version's cells in the chunks of the new one.
std::vector<std::uint8_t> read_depths(const Tree& file, const saved::History& history, const ChunkGrid& grid);

/// What the pass found out.
struct Outcome {
  std::vector<std::uint64_t> checksums;
  /// The rest only for a dataset that was compared.
  Record record;
  std::vector<std::uint8_t> depths;
  DatasetPtr old_chunks;
};

/// Completes the retired version, and makes the history say that the new dataset is the latest.
void extend_history(Draft& file, saved::History history, const Decision& decision, Outcome& outcome);

}  // namespace slope::detail::saving
