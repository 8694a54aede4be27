#include "history/history.hpp"

#include <xxhash.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "coordinates/paths.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "formats/format.hpp"
#include "storage/files/marks.hpp"
#include "storage/files/transcript.hpp"

namespace slope::detail::saved {
namespace {

using Kind = TreeEntry::Kind;

[[noreturn]] void fail_damaged(const History& history) {
  fail("the history of '", history.name, "' in '", history.path, "' is damaged; remove '", history.group(),
       "' and '", versions_group, "/", history.name, "' to start a new one");
}

ChunkGrid read_grid(const History& history, const Tree& file, const std::string& group) {
  const Shape shape = integers_in(file.attribute(group, "shape")),
              chunk = integers_in(file.attribute(group, "chunk"));
  if (shape.size() != chunk.size() || shape.size() > max_axes) fail_damaged(history);
  if (std::ranges::any_of(chunk, [](Index extent) { return extent < 1 || extent >> 32 != 0; }))
    fail_damaged(history);
  check_shape(Coords(shape), "a history");
  return {Coords(shape), Coords(chunk)};
}

Type read_type(const History& history, const Tree& file) {
  const std::string name = file.text_of(history.group(), "type");
  for (int code = 0; code <= static_cast<int>(Type::f64); ++code)
    if (text(static_cast<Type>(code)) == name) return static_cast<Type>(code);
  fail_damaged(history);
}

std::vector<Index> read_numbers(const History& history, const Tree& file) {
  std::vector<Index> numbers;
  for (const std::string& name : file.members(history.group()))
    if (Index number = 0; name.starts_with('V') &&
                          std::from_chars(&name[1], name.data() + name.size(), number).ec == std::errc())
      numbers.push_back(number);
  std::ranges::sort(numbers);
  return numbers;
}

/// The chunks of `to` that meet the marked ones of `from`.
std::vector<bool> regrid(const std::vector<bool>& marked, const ChunkGrid& from, const ChunkGrid& to) {
  if (from == to) return marked;
  std::vector<bool> result(to.size());
  if (from.shape.axes() != to.shape.axes()) return result;
  for (Index n = 0; n < std::ssize(marked); ++n)
    if (marked[n]) to.for_each_in(from.box(n), [&](Index number) { result[number] = true; });
  return result;
}

/// False when another program has removed the latest version, or cut it short.
bool holds_saved_shape(const Tree& file, const History& history) {
  return file.has(history.name) &&
         std::ranges::equal(file.examine(history.name).shape, history.grid.shape, std::greater_equal());
}

/// Among the histories of `group` and the names below it, that of the dataset `object`.
std::optional<std::string> find_history_of(const Tree& file, std::uint64_t object, const std::string& group) {
  const std::string records = child_of(data_group, group);
  const TreeEntry entry = file.target(records);
  if (entry.kind != Kind::group) return std::nullopt;
  if (file.has_attribute(records, format_attribute)) {
    const TreeEntry named = file.entry(group);
    return named.kind == Kind::dataset && named.object == object ? std::optional(group) : std::nullopt;
  }
  // Slope makes no second link to such a group, and one could lead in a circle.
  if (entry.names > 1) return std::nullopt;
  for (const std::string& leaf : file.members(records))
    if (auto found = find_history_of(file, object, child_of(group, leaf))) return found;
  return std::nullopt;
}

}  // namespace

std::optional<History> History::find(const Tree& file, const std::string& path, const std::string& name) {
  History history;
  history.path = path;
  history.name = plain_name(name);
  const std::string group = history.group();
  if (!file.has(group) || !file.has_attribute(group, format_attribute)) return std::nullopt;
  check_format_number(file.integer_of(group, format_attribute, 0), path);
  history.older = read_numbers(history, file);
  history.latest = file.integer_of(group, "latest", -1);
  if (history.latest < 0 || (!history.older.empty() && history.older.back() >= history.latest))
    fail_damaged(history);
  history.type = read_type(history, file);
  history.grid = read_grid(history, file, group);
  return history;
}

std::string History::dataset(Index version) const {
  return version == latest ? name : text(versions_group, "/", name, "/V", version);
}

std::string History::group() const { return text(data_group, "/", name); }

std::string History::group(Index version) const { return text(group(), "/V", version); }

Index History::position_of(Index version) const {
  const Index position = std::ranges::lower_bound(older, version) - older.begin();
  if (at(position) == version) return position;
  std::vector<Index> all = older;
  all.push_back(latest);
  fail("'", name, "' in '", path, "' has no version ", version, "; it has ", list_text(all));
}

Step History::step(const Tree& file, Index version) const {
  const std::string record = group(version);
  Step step{
      version, read_grid(*this, file, record), Coords(integers_in(file.attribute(record, "common"))), {}};
  if (step.is_full()) return step;
  if (step.common.axes() != step.grid.shape.axes()) fail_damaged(*this);
  step.changes.resize(step.grid.size(), Change::none);
  if (file.has(record + "/Changes"))
    file.read_table(record + "/Changes", Type::u8, step.grid.size(), step.changes.data());
  return step;
}

std::vector<std::uint64_t> History::checksums(const Tree& file) const {
  std::vector<std::uint64_t> sums(grid.size());
  file.read_table(group() + "/Checksums", Type::u64, grid.size(), sums.data());
  return sums;
}

Ancestry History::ancestry(const Tree& file, Index position) const {
  Ancestry found{{}, std::vector<bool>(grid.size())};
  std::vector<bool> needed;
  ChunkGrid needed_in;
  for (Index next = position; next < std::ssize(older); ++next) {
    const Step current = step(file, older[next]);
    if (current.is_full()) return found;
    if (next == position) found.grid = current.grid;
    needed = next == position ? std::vector<bool>(current.grid.size(), true)
                              : regrid(needed, needed_in, current.grid);
    needed_in = current.grid;
    for (Index n = 0; n < std::ssize(needed); ++n) {
      if (current.changes[n] == Change::whole) needed[n] = false;
      if (current.changes[n] == Change::cells && needed[n]) found.has_deltas = true;
    }
  }
  found.shared = regrid(needed, needed_in, grid);
  return found;
}

bool History::is_damaged(const Tree& file, Index version) const {
  return version != latest && file.has_attribute(group(version), "damaged");
}

std::string History::damage_message(Index version) const {
  return text(
      "version ", version, " of '", name, "' in '", path, "' is no longer what was saved: another program ",
      "changed the latest version, whose cells it shares; '", dataset(version), "' opens it as it is now");
}

std::uint64_t checksum(const View& cells) { return XXH3_64bits(cells.data, cells.bytes()); }

std::uint64_t checksum(Scalar value, Index cells) {
  // The holes of an array are nearly all alike.
  thread_local std::optional<std::pair<Scalar, Index>> known;
  thread_local std::uint64_t sum = 0;
  if (known == std::pair(value, cells)) return sum;
  const Buffer buffer(cells * size_of(value.type));
  const View filled = View::dense(buffer.data(), value.type, Box::whole({cells}));
  fill(filled, value);
  known = {value, cells};
  return sum = checksum(filled);
}

std::string list_text(const std::vector<Index>& numbers) {
  std::string list;
  for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    list += text(list.empty() ? "" : ", ", numbers[first]);
    if (last > first) list += text(last == first + 1 ? ", " : " to ", numbers[last]);
  }
  return list;
}

bool may_hold(const std::string& path, const std::vector<std::string>& names) {
  Candidate candidate(path);
  const Format* format = find_format(candidate);
  if (format == nullptr || format->saver(path) == nullptr) return true;
  const LibraryLock lock;
  const ContainerPtr container = format->open(candidate);
  return std::ranges::any_of(names, [&](const std::string& name) { return container->has(name); });
}

std::string file_holding(const std::string& path, const std::string& name) {
  return Transcript::answer(text("holder ", path, '\0', name), [&] {
    std::error_code error;
    const std::string index = path.empty() ? "" : parts_index(path);
    if (!std::filesystem::exists(index, error)) return path;
    if (!std::filesystem::exists(path, error)) return index;
    return !may_hold(path, {name}) && may_hold(index, {name}) ? index : path;
  });
}

std::string versioned_name(const Tree& file, const std::string& name) {
  if (file.entry(data_group).kind != Kind::group || file.has(child_of(data_group, name))) return name;
  return find_history_of(file, file.target(name).object, "").value_or(name);
}

std::pair<ContainerPtr, std::string> history_of(const ContainerPtr& container, const std::string& name) {
  if (!container->has(name) || container->has(child_of(data_group, name))) return {container, name};
  const auto [home, path] = container->home_of(name);
  return {home, versioned_name(home->tree(), path)};
}

std::string version_path(const Container& container, const std::string& name, Index version) {
  const Tree& file = container.tree();
  const std::string& path = container.file()->name();
  const auto history = History::find(file, path, name);
  if (!history && version != 0 && file.has(name))
    fail("'", name, "' in '", path, "' has no version ", version, "; it was saved without versions");
  if (!history) return name;
  const Index position = history->position_of(version);
  const auto shares_cells = [&] {
    return version != history->latest && history->ancestry(file, position).shares_cells();
  };
  if (history->is_damaged(file, version) || (!holds_saved_shape(file, *history) && shares_cells()))
    fail(history->damage_message(version));
  return history->dataset(version);
}

std::optional<std::string> retired_path(const Container& container, const std::string& name,
                                        const std::string& token) {
  const Tree& file = container.tree();
  const auto history = History::find(file, container.file()->name(), name);
  if (!history) return std::nullopt;
  for (auto version = history->older.rbegin(); version != history->older.rend(); ++version)
    if (file.text_of(history->dataset(*version), save_attribute) == token) return history->dataset(*version);
  return std::nullopt;
}

}  // namespace slope::detail::saved
