#include "versions/versions.hpp"

#include <algorithm>
#include <cmath>
#include <slope/detail/files.hpp>

#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"
#include "history/history.hpp"
#include "open/catalog.hpp"
#include "storage/files/marks.hpp"
#include "versions/damage.hpp"
#include "versions/succession.hpp"
#include "write/resized.hpp"

namespace slope::detail::saving {
namespace {

/// Holds every 64-bit integer exactly, on x86-64 and on AArch64.
long double number(const Scalar& value) {
  return visit(value.type, [&]<class T>(T) { return static_cast<long double>(value.as<T>()); });
}

Box around(const Box& a, const Box& b) {
  Box both = a;
  for (int axis = 0; axis < a.axes(); ++axis)
    both =
        both.with_range(axis, std::min(a.start[axis], b.start[axis]), std::max(a.stop(axis), b.stop(axis)));
  return both;
}

void keep_larger(std::optional<Difference::Cell>& largest, const Difference::Cell& cell) {
  if (!largest || cell.change > largest->change ||
      (cell.change == largest->change &&
       std::ranges::lexicographical_compare(cell.position, largest->position)))
    largest = cell;
}

void merge(Difference& all, const Difference& part) {
  if (part.changed == 0) return;
  all.bounds = all.changed == 0 ? part.bounds : around(all.bounds, part.bounds);
  all.changed += part.changed;
  all.changed_to_or_from_nan += part.changed_to_or_from_nan;
  if (part.largest) keep_larger(all.largest, *part.largest);
}

/// Cells of one type differ when their bits do, and others when their values do.
bool differ(const Scalar& a, const Scalar& b) {
  if (a.type == b.type) return a != b;
  return number(a) != number(b) && !(std::isnan(number(a)) && std::isnan(number(b)));
}

class Differences final : public Sink {
 public:
  void take(const Piece& piece) override {
    const View &a = piece.views[0], &b = piece.views[1];
    for_each_row(piece.box, [&](const Coords& start, Index cells) {
      if (a.type != b.type || std::memcmp(a.at(start), b.at(start), cells * size_of(a.type)) != 0)
        compare_row(a, b, start, cells, threads[piece.thread]);
    });
  }

  bool take_constant(const Box&, std::span<const Scalar> values, int) override {
    return !differ(values[0], values[1]);
  }

  std::vector<Difference> threads = std::vector<Difference>(settings().threads);

 private:
  static void compare_row(const View& a, const View& b, const Coords& start, Index cells, Difference& found) {
    const std::byte *was = a.at(start), *is = b.at(start);
    const Index was_size = size_of(a.type), is_size = size_of(b.type);
    const auto position = [&](Index n) {
      Coords at = start;
      if (!at.empty()) at[-1] += n;
      return at;
    };
    Difference row;
    Index first = 0, last = 0;
    for (Index n = 0; n < cells; ++n) {
      const Scalar before = scalar_at(a.type, was + n * was_size),
                   after = scalar_at(b.type, is + n * is_size);
      if (!differ(before, after)) continue;
      if (row.changed++ == 0) first = n;
      last = n;
      const long double change = std::abs(number(after) - number(before));
      if (std::isnan(change))
        ++row.changed_to_or_from_nan;
      else if (!row.largest || change > row.largest->change)
        row.largest = {position(n), before, after, change};
    }
    const Coords one = Coords::all(start.axes(), 1);
    row.bounds = around({position(first), one}, {position(last), one});
    merge(found, row);
  }
};

Handle open_version(const std::string& path, const std::string& name, Index version) {
  DatasetInfo info;
  comm::together([&] { info = inspect_dataset(path, name, {.version = version}); });
  if (!info.decoded_type)
    fail("version ", version, " of '", name, "' in '", path, "' holds ", info.type_name, ", not numbers");
  return open(*info.decoded_type, path, name, {.version = version});
}

VersionInfo describe(const std::string& path, const std::string& dataset, Index version) {
  const DatasetInfo info = inspect_dataset(path, dataset);
  return {version, "", "", info.stored_bytes, info.shape, info.type_name};
}

}  // namespace

std::vector<VersionInfo> list_versions(const std::string& given_path, const std::string& given_name) {
  std::string path, name;
  std::optional<saved::History> history;
  std::vector<VersionInfo> list;
  comm::together([&] {
    VersionInfo latest = describe(given_path, given_name, 0);
    const LibraryLock lock;
    ContainerPtr container = open_container(saved::file_holding(given_path, given_name));
    std::tie(container, name) = saved::history_of(container, given_name);
    path = container->file()->name();
    const Tree& file = container->tree();
    latest.time = time_of(file, name, path);
    latest.message = file.text_of(name, saved::message_attribute);
    history = saved::History::find(file, path, name);
    for (const Index version : history ? history->older : std::vector<Index>()) {
      const std::string record = history->group(version);
      VersionInfo& info = list.emplace_back(describe(path, history->dataset(version), version));
      info.time = file.text_of(record, "time");
      info.message = file.text_of(record, "message");
      info.bytes = file.integer_of(record, "bytes", 0);
      info.is_damaged = history->is_damaged(file, version);
    }
    if (history) latest.version = history->latest;
    list.push_back(std::move(latest));
  });
  if (list.size() == 1) return list;

  const auto checksums = current_checksums(path, name, history->type, history->grid);
  comm::on_root([&] {
    const LibraryLock lock;
    const ContainerPtr container = open_container(path);
    for (const Index version : spoiled_versions(container->tree(), *history, checksums))
      list[history->position_of(version)].is_damaged = true;
    std::vector<Index> damaged;
    for (const VersionInfo& info : list)
      if (info.is_damaged) damaged.push_back(info.version);
    warn_of_damage(*history, damaged);
  });
  return list;
}

Difference compare_versions(const std::string& path, const std::string& name, Index from, Index to) {
  const Handle a = open_version(path, name, from), b = open_version(path, name, to);
  Difference all;
  all.shapes[0] = a->node->shape();
  all.shapes[1] = b->node->shape();
  all.types[0] = a->node->type();
  all.types[1] = b->node->type();
  if (a->node->axes() != b->node->axes()) return all;
  const Coords shape = overlap(all.shapes[0], all.shapes[1]);
  all.compared = shape.product();
  Differences sink;
  Pass({resized(a, shape), resized(b, shape)}, {.title = "compare " + name}).run(sink);
  for (const Difference& part : gather_all(sink.threads)) merge(all, part);
  return all;
}

}  // namespace slope::detail::saving
