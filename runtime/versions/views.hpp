/// Writes old versions as virtual datasets that any HDF5 1.10 program can read. The caller holds the Lock.
#pragma once

#include "history/history.hpp"
#include "versions/recorder.hpp"

namespace slope::detail::saving {

/// Stores a record under its version's group. `chunks` is the nameless dataset that took its whole chunks.
void write_record(hid_t file, const saved::History& history, const Record& record, Type type, hid_t chunks);

/// The position of the version that the view at `position` takes its unchanged cells from, when the newest
/// of the older versions is at `last`.
///
/// A view spans the largest power of two that divides its position and fits. So a reader passes O(log n)
/// views, not n, and a save rewrites two of them on average.
Index view_target(Index position, Index last);

/// Keeps the type and the attributes of `dataset` under `name`, until the view of that name can be made.
void link_stand_in(hid_t file, const std::string& name, hid_t dataset, Type type);

/// Makes the dataset of an older version anew from the records, with the type and attributes that it has.
void rebuild_view(hid_t file, const saved::History& history, Index position);

}  // namespace slope::detail::saving
