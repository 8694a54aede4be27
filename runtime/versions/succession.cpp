#include "versions/succession.hpp"

#include <sys/stat.h>

#include <algorithm>

#include "coordinates/decoding.hpp"
#include "core/text.hpp"
#include "formats/hdf5/write/copy_file.hpp"
#include "save/labelling.hpp"
#include "storage/files/marks.hpp"
#include "versions/views.hpp"

namespace slope::detail::saving {
namespace {

using saved::Change;
using saved::ChunkGrid;
using saved::History;

/// The history as it is once its latest version has been retired.
History advanced(History history) {
  history.older.push_back(history.latest++);
  return history;
}

/// netCDF's default fill marks missing cells only in a netCDF variable, which an old version is not.
void state_default_fill(hid_t dataset) {
  const std::optional<Type> type = exact_type(dataset);
  if (!type || hard_links_to(dataset) > 1 || !h5::has_attribute(dataset, "DIMENSION_LIST") ||
      h5::has_attribute(dataset, "_FillValue") || h5::has_attribute(dataset, saved::save_attribute))
    return;
  const std::string doing = "cannot read a fill value";
  const h5::Id properties(H5Dget_create_plist(dataset), doing);
  H5D_fill_value_t kind{};
  h5::check(H5Pfill_value_defined(properties, &kind), doing);
  if (kind != H5D_FILL_VALUE_USER_DEFINED) return;
  Scalar fill{*type};
  h5::check(H5Pget_fill_value(properties, h5::native_type(*type), &fill.bits), doing);
  const auto decoded = [&](bool by_default) {
    return Decoding(*type, h5::read_attributes(dataset), by_default).apply(fill, Type::f64);
  };
  if (decoded(true) != decoded(false)) h5::write_attribute(dataset, number_attribute("_FillValue", {fill}));
}

void resize(hid_t dataset, const Coords& shape) {
  const std::string doing = text("cannot give a dataset the shape ", shape);
  hsize_t extents[max_axes];
  std::ranges::copy(shape, extents);
  h5::check(H5Dset_extent(dataset, extents), doing);
  h5::check(H5Dflush(dataset), doing);
}

/// A region in which many chunks have deltas maps through them whole, which takes one block, not many.
void widen_deltas(saved::Step& step, const std::vector<std::uint8_t>& depths) {
  const ChunkGrid regions = regions_of(step);
  for (Index region = 0; region < regions.size(); ++region) {
    Index patched = 0, untouched = 0;
    bool has_room = true;
    step.grid.for_each_in(regions.box(region), [&](Index n) {
      patched += step.changes[n] == Change::cells ? 1 : 0;
      untouched += step.changes[n] == Change::none ? 1 : 0;
      has_room = has_room && (step.changes[n] != Change::none || depths[n] < deepest_delta);
    });
    if (!has_room || patched < 64 || patched * 8 < untouched) continue;
    step.grid.for_each_in(regions.box(region), [&](Index n) {
      if (step.changes[n] == Change::none) step.changes[n] = Change::cells;
    });
  }
}

std::vector<std::uint8_t> depths_after(const saved::Step& step, const std::vector<std::uint8_t>& before,
                                       const ChunkGrid& grid) {
  std::vector<std::uint8_t> depths(grid.size());
  for (Index n = 0; n < std::ssize(step.changes); ++n)
    if (step.changes[n] != Change::whole)
      depths[grid.number_at(step.grid.box(n).start)] = before[n] + (step.changes[n] == Change::cells ? 1 : 0);
  return depths;
}

}  // namespace

std::string time_of(hid_t dataset, const std::string& path) {
  const std::string time = saved::read_text(dataset, saved::time_attribute);
  struct stat status{};
  return time.empty() && stat(path.c_str(), &status) == 0 ? saved::time_text(status.st_mtime) : time;
}

History history_for(hid_t file, const std::string& path, const std::string& name, const Decision& decision) {
  History fresh;
  fresh.path = path;
  fresh.name = name;
  return decision.method == Versions::none ? fresh : History::find(file, path, name).value_or(fresh);
}

h5::Id retire(hid_t file, const History& history, const Decision& decision) {
  const std::string& name = history.name;
  if (decision.fate == Fate::absent) return {};
  if (decision.fate == Fate::dropped) {
    h5::Id dataset;
    if (is_hard_link(file, name)) dataset = open_object(file, name);
    detach_labels(file, name);
    unlink_object(file, name);
    return dataset;
  }

  h5::Id dataset = open_object(file, name);
  const h5::Id record = require_group(file, history.group(history.latest));
  h5::write_attribute(record, Attribute("time", time_of(dataset, history.path)));
  h5::write_attribute(record, Attribute("message", saved::read_text(dataset, saved::message_attribute)));
  state_default_fill(dataset);
  forget_coordinates(file, name);
  detach_labels(file, name);
  const std::string new_name = advanced(history).dataset(history.latest);
  if (decision.fate == Fate::kept_whole) {
    h5::write_attribute(record, Attribute("bytes", static_cast<Index>(H5Dget_storage_size(dataset))));
    link_object(file, new_name, dataset);
  } else {
    link_stand_in(file, new_name, dataset, decision.storage.type);
  }
  if (!decision.in_place) {
    unlink_object(file, name);
    return dataset;
  }
  remove_attributes(dataset);
  if (decision.storage.shape != decision.old_shape) resize(dataset, decision.storage.shape);
  return {};
}

std::vector<std::uint8_t> read_depths(hid_t file, const History& history, const ChunkGrid& grid) {
  if (history.older.empty() || history.grid.chunk.empty()) return std::vector<std::uint8_t>(grid.size());
  if (std::ssize(history.older) >= versions_with_deltas) return std::vector(grid.size(), deepest_delta);
  std::vector<std::uint8_t> depths(history.grid.size());
  saved::read_table(file, history.group() + "/Depths", Type::u8, history.grid.size(), depths.data());
  if (history.grid != grid) depths.assign(grid.size(), depths.empty() ? 0 : std::ranges::max(depths));
  return depths;
}

void extend_history(hid_t file, History history, const Decision& decision, Outcome& outcome) {
  const Storage& storage = decision.storage;
  if (decision.fate != Fate::absent) history = advanced(history);
  const ChunkGrid grid{storage.shape, storage.chunk};
  std::vector<std::uint8_t> depths(grid.size());
  if (decision.fate == Fate::compared) {
    outcome.record.step.version = history.older.back();
    if (decision.method == Versions::delta) widen_deltas(outcome.record.step, outcome.depths);
    write_record(file, history, outcome.record, storage.type, outcome.old_chunks);
    depths = depths_after(outcome.record.step, outcome.depths, grid);
  }

  const h5::Id group = require_group(file, history.group());
  h5::write_attribute(group, Attribute(saved::format_attribute, saved::current_format));
  h5::write_attribute(group, Attribute("latest", history.latest));
  h5::write_attribute(group, Attribute("type", text(storage.type)));
  write_integers(group, "shape", grid.shape);
  write_integers(group, "chunk", grid.chunk);
  outcome.checksums.resize(grid.size());
  const Box table{{0}, {grid.size()}};
  write_table(file, history.group() + "/Checksums", View::dense(outcome.checksums.data(), Type::u64, table));
  write_table(file, history.group() + "/Depths", View::dense(depths.data(), Type::u8, table));

  const Index last = std::ssize(history.older) - 1;
  for (Index position = 0; position <= last; ++position)
    if (view_target(position, last) >= last) rebuild_view(file, history, position);
}

}  // namespace slope::detail::saving
