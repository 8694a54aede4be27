#include "versions/views.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "core/text.hpp"

namespace slope::detail::saving {
namespace {

using saved::Change;
using saved::History;
using saved::Step;

/// HDF5 takes quadratic time in the blocks of one mapping, but also in the mappings that lead from one
/// virtual dataset into another. These sizes read fastest.
constexpr std::size_t blocks_into_cells = 64, blocks_into_views = 512;

Box line(Index first, Index stop) { return {{first}, {stop - first}}; }

std::string member(const History& history, Index version, const char* kind, Index region) {
  return text(history.group(version), "/", kind, region);
}

/// A delta works on its region's cells in one line, where a run costs the same whatever the number of axes:
/// `Next` lines up the next version, `Merged` takes the runs from `Cells` and the gaps from `Next`, and
/// `Patched` folds that back.
void write_delta(Draft& file, const History& history, const Record& record, Type type,
                 std::span<const Run> runs) {
  const Index region = runs.front().region, version = record.step.version;
  const Box box = regions_of(record.step).box(region);
  const auto name = [&](const char* kind) { return member(history, version, kind, region); };
  std::string values;
  for (const Run& run : runs) values.append(record.values, run.offset, run.cells * size_of(type));
  const Source cells{name("Cells"), {std::ssize(values) / size_of(type)}}, next{name("Next"), {box.cells()}};
  file.write_table(cells.dataset, View::dense(values.data(), type, Box::whole(cells.shape)), false);

  const auto merged = file.start_view(next.shape);
  Index mapped = 0, taken = 0;
  for (std::size_t first = 0; first < runs.size(); first += blocks_into_views) {
    std::vector<Box> changed, gaps;
    const Index first_taken = taken;
    for (const Run& run : runs.subspan(first, std::min(blocks_into_views, runs.size() - first))) {
      if (run.position > mapped) gaps.push_back(line(mapped, run.position));
      mapped = run.position + run.cells;
      changed.push_back(line(run.position, mapped));
      taken += run.cells;
    }
    if (first + blocks_into_views >= runs.size() && mapped < box.cells())
      gaps.push_back(line(mapped, box.cells()));
    const Box stored = line(first_taken, taken);
    merged->add_boxes(changed, cells, {&stored, 1});
    if (!gaps.empty()) merged->add_boxes(gaps, next, gaps);
  }
  file.link(name("Merged"), *merged->create(type));
  const auto patched = file.start_view(record.step.grid.shape);
  patched->add(box, {name("Merged"), next.shape}, line(0, box.cells()));
  file.link(name("Patched"), *patched->create(type));
}

/// Points the deltas of a step at the version after it.
void rebuild_next(Draft& file, const History& history, const Step& step, Index next, Type type) {
  const ChunkGrid regions = regions_of(step);
  for (Index region = 0; region < regions.size(); ++region) {
    if (!file.has(member(history, step.version, "Cells", region))) continue;
    const Box box = regions.box(region);
    const auto mappings = file.start_view({box.cells()});
    mappings->add(line(0, box.cells()), {history.dataset(next), step.common}, box);
    file.link(member(history, step.version, "Next", region), *mappings->create(type));
  }
}

/// The chunks `first` up to `stop` as few boxes, in row-major order.
void append_boxes(const ChunkGrid& grid, Index first, Index stop, std::vector<Box>& boxes) {
  const Coords counts = grid.counts(), strides = row_major_strides(counts);
  while (first < stop) {
    int axis = 0;
    while (first % strides[axis] != 0 || first + strides[axis] > stop) ++axis;
    const Index steps =
        std::min((stop - first) / strides[axis], counts[axis] - unflatten(first, counts)[axis]);
    Box box = grid.box(first);
    first += steps * strides[axis];
    const Box last = grid.box(first - 1);
    for (int n = 0; n < box.axes(); ++n) box.shape[n] = last.stop(n) - box.start[n];
    boxes.push_back(box);
  }
}

/// For each chunk of a version, the dataset that has its cells at their own positions.
class Origins {
 public:
  explicit Origins(const ChunkGrid& grid) : grid_(grid), of_chunk_(grid.size(), unknown) {}

  /// Steps come in order, and the first that changes a chunk has the cells that it had until then.
  void add(const History& history, const Step& step) {
    const ChunkGrid regions = regions_of(step);
    std::map<Index, int> known;
    for (Index n = 0; n < std::ssize(step.changes); ++n) {
      if (step.changes[n] == Change::none) continue;
      const Box box = step.grid.box(n);
      if (intersect(box, Box::whole(grid_.shape)).empty()) continue;
      int& origin = of_chunk_[grid_.number_at(box.start)];
      if (origin != unknown) continue;
      const Index region = step.changes[n] == Change::whole ? -1 : regions.number_at(box.start);
      const auto [at, is_new] = known.emplace(region, datasets_.size());
      if (is_new && region < 0) datasets_.push_back({history.group(step.version) + "/Chunks", false});
      if (is_new && region >= 0)
        datasets_.push_back({member(history, step.version, "Patched", region), true});
      origin = at->second;
    }
  }

  /// All other chunks come from `rest`.
  std::unique_ptr<Mappings> finish(Draft& file, const std::string& rest, bool is_view) {
    std::ranges::replace(of_chunk_, unknown, static_cast<int>(datasets_.size()));
    datasets_.push_back({rest, is_view});
    std::vector<std::vector<Box>> boxes(datasets_.size());
    for (Index first = 0, stop = 0; first < std::ssize(of_chunk_); first = stop) {
      while (stop < std::ssize(of_chunk_) && of_chunk_[stop] == of_chunk_[first]) ++stop;
      append_boxes(grid_, first, stop, boxes[of_chunk_[first]]);
    }
    auto mappings = file.start_view(grid_.shape);
    const bool fits_lists = std::ranges::max(grid_.shape) >> 32 == 0;
    for (std::size_t n = 0; n < boxes.size(); ++n) {
      const std::size_t most = !fits_lists ? 1 : datasets_[n].is_view ? blocks_into_views : blocks_into_cells;
      for (std::span<const Box> left = boxes[n]; !left.empty();) {
        const auto some = left.first(std::min(most, left.size()));
        mappings->add_boxes(some, {datasets_[n].name, grid_.shape}, some);
        left = left.subspan(some.size());
      }
    }
    return mappings;
  }

 private:
  struct Dataset {
    std::string name;
    bool is_view;
  };
  static constexpr int unknown = -1;

  ChunkGrid grid_;
  std::vector<int> of_chunk_;
  std::vector<Dataset> datasets_;
};

}  // namespace

void write_grid(Draft& file, const std::string& group, const ChunkGrid& grid) {
  for (const auto& [key, extents] : {std::pair("shape", grid.shape), std::pair("chunk", grid.chunk)})
    extents.empty() ? file.remove_attribute(group, key)
                    : file.set_attributes(group, {{key, extents.to_shape()}});
}

Type type_of_version(const Tree& file, const History& history, Index version) {
  if (const std::optional<Type> type = file.examine(history.dataset(version)).type) return *type;
  fail("'", history.dataset(version), "' in '", history.path, "' is not the version that Slope wrote");
}

void write_record(Draft& file, const History& history, const Record& record, Type type,
                  const OpenDataset& chunks) {
  const Step& step = record.step;
  const std::string name = history.group(step.version);
  write_grid(file, name, step.grid);
  file.set_attributes(name, {{"common", step.common.to_shape()}});
  if (std::ranges::count(step.changes, Change::none) < std::ssize(step.changes))
    file.write_table(name + "/Changes", View::dense(step.changes.data(), Type::u8, line(0, step.grid.size())),
                     true);
  if (std::ranges::count(step.changes, Change::whole) > 0) file.link(name + "/Chunks", chunks);
  for (auto first = record.runs.begin(), stop = first; first != record.runs.end(); first = stop) {
    stop =
        std::find_if(first, record.runs.end(), [&](const Run& run) { return run.region != first->region; });
    write_delta(file, history, record, type, {first, stop});
  }
  const Index bytes =
      chunks.stored_bytes() + std::ssize(record.values) + std::ssize(record.runs) * stored_run_bytes;
  file.set_attributes(name, {{"bytes", bytes}});
}

Index view_target(Index position, Index last) {
  if (position == last) return last + 1;
  const auto fits = static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(last - position)));
  return position + (position == 0 ? fits : std::min(fits, position & -position));
}

void link_stand_in(Draft& file, const std::string& name, const std::string& dataset, Type type) {
  const DatasetPtr stand_in = file.create({type, {0}});
  file.copy_attributes(dataset, *stand_in);
  file.link(name, *stand_in);
}

void rebuild_view(Draft& file, const History& history, Index position) {
  const Step own = history.step(file, history.at(position));
  if (own.is_full()) return;
  const std::string name = history.dataset(own.version);
  const Type type = type_of_version(file, history, own.version);

  Origins origins(own.grid);
  origins.add(history, own);
  const Index target = view_target(position, std::ssize(history.older) - 1);
  Index next = position + 1;
  const bool is_view = target < std::ssize(history.older);
  for (; next < target; ++next) {
    const Step step = history.step(file, history.at(next));
    if (step.grid.chunk != own.grid.chunk) break;
    origins.add(history, step);
  }
  const DatasetPtr view = origins.finish(file, history.dataset(history.at(next)), is_view)->create(type);
  file.copy_attributes(name, *view);
  file.link(name, *view);
  rebuild_next(file, history, own, history.at(position + 1), type);
}

}  // namespace slope::detail::saving
