#include "history/history.hpp"

#include <xxhash.h>

#include <algorithm>
#include <charconv>
#include <filesystem>

#include "coordinates/paths.hpp"
#include "core/memory.hpp"
#include "core/text.hpp"
#include "formats/hdf5/library/objects.hpp"
#include "storage/files/marks.hpp"
#include "storage/files/transcript.hpp"

namespace slope::detail::saved {
namespace {

using h5::open_object;

[[noreturn]] void fail_damaged(const History& history) {
  fail("the history of '", history.name, "' in '", history.path, "' is damaged; remove '", history.group(),
       "' and '", versions_group, "/", history.name, "' to start a new one");
}

ChunkGrid read_grid(const History& history, hid_t group) {
  const Shape shape = read_integers(group, "shape"), chunk = read_integers(group, "chunk");
  if (shape.size() != chunk.size() || shape.size() > max_axes) fail_damaged(history);
  if (std::ranges::any_of(chunk, [](Index extent) { return extent < 1 || extent >> 32 != 0; }))
    fail_damaged(history);
  check_shape(Coords(shape), "a history");
  return {Coords(shape), Coords(chunk)};
}

Type read_type(const History& history, hid_t group) {
  const std::string name = read_text(group, "type");
  for (int code = 0; code <= static_cast<int>(Type::f64); ++code)
    if (text(static_cast<Type>(code)) == name) return static_cast<Type>(code);
  fail_damaged(history);
}

std::vector<Index> read_numbers(hid_t group) {
  std::vector<Index> numbers;
  const auto collect = [](hid_t, const char* link, const H5L_info_t*, void* list) -> herr_t {
    const std::string_view name = link;
    Index number = 0;
    if (name.starts_with('V') && std::from_chars(link + 1, link + name.size(), number).ec == std::errc())
      static_cast<std::vector<Index>*>(list)->push_back(number);
    return 0;
  };
  h5::check(H5Literate(group, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect, &numbers),
            "cannot list versions");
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
bool holds_saved_shape(hid_t file, const History& history) {
  if (!h5::link_exists(file, history.name)) return false;
  const h5::Id space(H5Dget_space(open_object(file, history.name)), "cannot examine '" + history.name + "'");
  return std::ranges::equal(h5::shape_of(space), history.grid.shape, std::greater_equal());
}

/// Among the histories of `group` and the names below it, that of the dataset at `address`.
std::optional<std::string> find_history_of(hid_t file, haddr_t address, const std::string& group) {
  const std::string records = child_of(data_group, group);
  const h5::Id object = open_object(file, records);
  if (H5Iget_type(object) != H5I_GROUP) return std::nullopt;
  if (h5::has_attribute(object, format_attribute)) {
    const bool is_named = h5::link_exists(file, group) && !h5::read_link(file, group);
    return is_named && h5::address_of(open_object(file, group)) == address ? std::optional(group)
                                                                           : std::nullopt;
  }
  // Slope makes no second link to such a group, and one could lead in a circle.
  if (h5::object_info(object).rc > 1) return std::nullopt;
  for (const auto& [leaf, place] : h5::hard_links(file, records))
    if (auto found = find_history_of(file, address, child_of(group, leaf))) return found;
  return std::nullopt;
}

bool file_has(const std::string& path, const std::string& name) {
  const InputFilePtr file = InputFile::open(path);
  if (file->format() != Format::hdf5) return true;  // for the caller to read, or to refuse
  const h5::Lock lock;
  return h5::link_exists(h5::open_for_reading(file), name);
}

}  // namespace

Coords ChunkGrid::counts() const {
  Coords counts = shape;
  for (int axis = 0; axis < shape.axes(); ++axis) counts[axis] = ceil_div(shape[axis], chunk[axis]);
  return counts;
}

Box ChunkGrid::box(Index number) const {
  Coords start = unflatten(number, counts());
  for (int axis = 0; axis < shape.axes(); ++axis) start[axis] *= chunk[axis];
  return intersect({start, chunk}, Box::whole(shape));
}

Index ChunkGrid::number_at(const Coords& position) const {
  Index number = 0;
  for (int axis = 0; axis < shape.axes(); ++axis)
    number = number * ceil_div(shape[axis], chunk[axis]) + position[axis] / chunk[axis];
  return number;
}

std::optional<History> History::find(hid_t file, const std::string& path, const std::string& name) {
  History history;
  history.path = path;
  history.name = plain_name(name);
  if (!h5::link_exists(file, history.group())) return std::nullopt;
  const h5::Id group = open_object(file, history.group());
  if (!h5::has_attribute(group, format_attribute)) return std::nullopt;
  check_format(group, path);
  history.older = read_numbers(group);
  history.latest = read_integer(group, "latest", -1);
  if (history.latest < 0 || (!history.older.empty() && history.older.back() >= history.latest))
    fail_damaged(history);
  history.type = read_type(history, group);
  history.grid = read_grid(history, group);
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

Step History::step(hid_t file, Index version) const {
  const h5::Id record = open_object(file, group(version));
  Step step{version, read_grid(*this, record), Coords(read_integers(record, "common")), {}};
  if (step.is_full()) return step;
  if (step.common.axes() != step.grid.shape.axes()) fail_damaged(*this);
  step.changes.resize(step.grid.size(), Change::none);
  if (h5::link_exists(record, "Changes"))
    read_table(file, group(version) + "/Changes", Type::u8, step.grid.size(), step.changes.data());
  return step;
}

std::vector<std::uint64_t> History::checksums(hid_t file) const {
  std::vector<std::uint64_t> sums(grid.size());
  read_table(file, group() + "/Checksums", Type::u64, grid.size(), sums.data());
  return sums;
}

Ancestry History::ancestry(hid_t file, Index position) const {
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

bool History::is_damaged(hid_t file, Index version) const {
  return version != latest && h5::has_attribute(open_object(file, group(version)), "damaged");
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

void read_table(hid_t file, const std::string& name, Type type, Index count, void* values) {
  const std::string doing = "cannot read '" + name + "'";
  const h5::Id table(H5Dopen2(file, name.c_str(), H5P_DEFAULT), doing), space(H5Dget_space(table), doing);
  if (H5Sget_simple_extent_npoints(space) != count) fail(doing, ": it should have ", count, " entries");
  if (count > 0)
    h5::check(H5Dread(table, h5::native_type(type), H5S_ALL, H5S_ALL, H5P_DEFAULT, values), doing);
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

std::string file_holding(const std::string& path, const std::string& name) {
  return Transcript::answer(text("holder ", path, '\0', name), [&] {
    std::error_code error;
    const std::string index = path.empty() ? "" : parts_index(path);
    if (!std::filesystem::exists(index, error)) return path;
    if (!std::filesystem::exists(path, error)) return index;
    return !file_has(path, name) && file_has(index, name) ? index : path;
  });
}

std::string versioned_name(hid_t file, const std::string& name) {
  if (!h5::link_exists(file, data_group) || h5::read_link(file, data_group) ||
      h5::link_exists(file, child_of(data_group, name)))
    return name;
  return find_history_of(file, h5::address_of(open_object(file, name)), "").value_or(name);
}

std::string version_path(hid_t file, const std::string& path, const std::string& name, Index version) {
  const auto history = History::find(file, path, name);
  if (!history && version != 0 && h5::link_exists(file, name))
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

std::optional<std::string> retired_path(hid_t file, const std::string& path, const std::string& name,
                                        const std::string& token) {
  const auto history = History::find(file, path, name);
  if (!history) return std::nullopt;
  for (auto version = history->older.rbegin(); version != history->older.rend(); ++version)
    if (read_text(open_object(file, history->dataset(*version)), save_attribute) == token)
      return history->dataset(*version);
  return std::nullopt;
}

}  // namespace slope::detail::saved
