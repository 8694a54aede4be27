/// Writes old versions as virtual datasets that any HDF5 1.10 program can read.
#pragma once

#include "history/history.hpp"
#include "versions/recorder.hpp"

namespace slope::detail::saving {

/// Stores a record under its version's group. `chunks` is the nameless dataset that took its whole chunks.
void write_record(Draft& file, const saved::History& history, const Record& record, Type type,
                  const OpenDataset& chunks);

/// Notes the shape and the chunks of a version in a group. A scalar has neither.
void write_grid(Draft& file, const std::string& group, const ChunkGrid& grid);

/// The type of an older version. Throws when another program has replaced that.
Type type_of_version(const Tree& file, const saved::History& history, Index version);

/// The position of the version that the view at `position` takes its unchanged cells from, when the newest
/// of the older versions is at `last`.
///
/// A view spans the largest power of two that divides its position and fits. So a reader passes O(log n)
/// views, not n, and a save rewrites two of them on average.
Index view_target(Index position, Index last);

/// Keeps the type and the attributes of `dataset` under `name`, until the view of that name can be made.
void link_stand_in(Draft& file, const std::string& name, const std::string& dataset, Type type);

/// Makes the dataset of an older version anew from the records, with the type and attributes that it has.
void rebuild_view(Draft& file, const saved::History& history, Index position);

}  // namespace slope::detail::saving
