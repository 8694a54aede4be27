#include "versions/succession.hpp"

#include <sys/stat.h>

#include <algorithm>

#include "core/text.hpp"
#include "storage/files/marks.hpp"
#include "versions/views.hpp"

namespace slope::detail::saving {
namespace {

using saved::Change;
using saved::History;

/// The history as it is once its latest version has been retired.
History advanced(History history) {
  history.older.push_back(history.latest++);
  return history;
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

std::string time_of(const Tree& file, const std::string& dataset, const std::string& path) {
  const std::string time = file.text_of(dataset, saved::time_attribute);
  struct stat status{};
  return time.empty() && stat(path.c_str(), &status) == 0 ? saved::time_text(status.st_mtime) : time;
}

History history_for(const Tree& file, const std::string& path, const std::string& name,
                    const Decision& decision) {
  History fresh;
  fresh.path = path;
  fresh.name = name;
  return decision.method == Versions::none ? fresh : History::find(file, path, name).value_or(fresh);
}

void retire(Draft& file, const History& history, const Decision& decision) {
  const std::string& name = history.name;
  if (decision.fate == Fate::absent) return;
  if (decision.fate == Fate::dropped) return file.remove(name);

  const std::string record = history.group(history.latest),
                    new_name = advanced(history).dataset(history.latest);
  file.add_group(record);
  file.set_attributes(record, {{"time", time_of(file, name, history.path)},
                               {"message", file.text_of(name, saved::message_attribute)}});
  file.make_plain(name);
  if (decision.fate == Fate::kept_whole) {
    file.set_attributes(record, {{"bytes", file.stored_bytes(name)}});
    file.link(new_name, *file.open(name));
  } else {
    link_stand_in(file, new_name, name, decision.storage.type);
  }
  decision.in_place ? file.reuse(name, decision.storage.shape) : file.remove(name);
}

std::vector<std::uint8_t> read_depths(const Tree& file, const History& history, const ChunkGrid& grid) {
  if (history.older.empty() || history.grid.chunk.empty()) return std::vector<std::uint8_t>(grid.size());
  if (std::ssize(history.older) >= versions_with_deltas) return std::vector(grid.size(), deepest_delta);
  std::vector<std::uint8_t> depths(history.grid.size());
  file.read_table(history.group() + "/Depths", Type::u8, history.grid.size(), depths.data());
  if (history.grid != grid) depths.assign(grid.size(), depths.empty() ? 0 : std::ranges::max(depths));
  return depths;
}

void extend_history(Draft& file, History history, const Decision& decision, Outcome& outcome) {
  const Storage& storage = decision.storage;
  if (decision.fate != Fate::absent) history = advanced(history);
  const ChunkGrid grid{storage.shape, storage.chunk};
  std::vector<std::uint8_t> depths(grid.size());
  if (decision.fate == Fate::compared) {
    outcome.record.step.version = history.older.back();
    if (decision.method == Versions::delta) widen_deltas(outcome.record.step, outcome.depths);
    write_record(file, history, outcome.record, storage.type, *outcome.old_chunks);
    depths = depths_after(outcome.record.step, outcome.depths, grid);
  }

  const std::string group = history.group();
  file.add_group(group);
  file.set_attributes(group, {{saved::format_attribute, saved::current_format},
                              {"latest", history.latest},
                              {"type", text(storage.type)}});
  write_grid(file, group, grid);
  outcome.checksums.resize(grid.size());
  const Box table{{0}, {grid.size()}};
  file.write_table(group + "/Checksums", View::dense(outcome.checksums.data(), Type::u64, table), false);
  file.write_table(group + "/Depths", View::dense(depths.data(), Type::u8, table), false);

  const Index last = std::ssize(history.older) - 1;
  for (Index position = 0; position <= last; ++position)
    if (view_target(position, last) >= last) rebuild_view(file, history, position);
}

}  // namespace slope::detail::saving
