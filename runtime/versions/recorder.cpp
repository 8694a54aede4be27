#include "versions/recorder.hpp"

#include <algorithm>
#include <cstring>

#include "core/settings.hpp"

namespace slope::detail::saving {
namespace {

using saved::Change;

/// HDF5 takes far longer over a run than over its 24 bytes. `automatic` charges it this for every delta that
/// a reader must pass, and so takes a delta only where it saves much.
constexpr Index charged_run_bytes = 512;
constexpr std::uint8_t deepest_automatic_delta = 8;
/// Here, in messages, and in HDF5's selections.
constexpr Index held_run_bytes = 256;

}  // namespace

ChunkGrid regions_of(const saved::Step& step) {
  const Coords& chunk = step.grid.chunk;
  Coords region =
      contiguous_piece(ChunkGrid{step.common, chunk}.counts(), (Index{1} << 28) / chunk.product());
  for (int axis = 0; axis < region.axes(); ++axis) region[axis] *= chunk[axis];
  return {step.common, region};
}

bool same_cells(const View& a, const View& b) {
  bool same = true;
  for_each_run(a.box, std::min(a.dense_axes(), b.crop(a.box).dense_axes()),
               [&](const Coords& position, Index cells) {
                 same = same && std::memcmp(a.at(position), b.at(position), cells * size_of(a.type)) == 0;
               });
  return same;
}

Recorder::Recorder(saved::Step step, Versions method, std::vector<std::uint8_t> depths,
                   const ChunkWriter& chunks)
    : step_(std::move(step)),
      regions_(regions_of(step_)),
      method_(method),
      depths_(std::move(depths)),
      chunks_(chunks),
      room_(std::max<Index>(allowance(Use::work), 16 << 20) / comm::ranks()),
      threads_(settings().threads) {}

Change Recorder::compare(const View& before, const std::optional<View>& after, int thread,
                         Index& bytes_written) {
  const bool is_covered = after && after->box.contains(before.box);
  if (is_covered && same_cells(before, *after)) return Change::none;
  Findings& findings = threads_[thread];
  const Change change = is_covered && keep_cells(before, *after, findings) ? Change::cells : Change::whole;
  if (change == Change::whole) bytes_written += chunks_.add(before, thread);
  findings.chunks.push_back({step_.grid.number_at(before.box.start), change});
  return change;
}

std::pair<Index, Index> Recorder::delta_terms(const View& before) const {
  const Index depth = depths_[step_.grid.number_at(before.box.start)];
  const Index chunk_bytes = step_.grid.chunk.product() * size_of(before.type);
  if (method_ == Versions::delta && depth < deepest_delta) return {stored_run_bytes, chunk_bytes};
  if (method_ == Versions::automatic && depth < deepest_automatic_delta)
    return {charged_run_bytes * (depth + 1), chunk_bytes / (chunks_.storage().gzip_level > 0 ? 6 : 2)};
  return {0, 0};
}

bool Recorder::keep_cells(const View& before, const View& after, Findings& findings) {
  const std::pair<Index, Index> terms = delta_terms(before);
  const Index run_cost = terms.first, size = size_of(before.type);
  Index budget = terms.second;
  const Index number = regions_.number_at(before.box.start);
  const Box region = regions_.box(number);
  const std::size_t old_runs = findings.runs.size(), old_values = findings.values.size();

  for_each_row(before.box, [&](const Coords& position, Index cells) {
    const std::byte *was = before.at(position), *is = after.at(position);
    if (budget <= 0 || std::memcmp(was, is, cells * size) == 0) return;
    Coords within = position;
    for (int axis = 0; axis < within.axes(); ++axis) within[axis] -= region.start[axis];
    const Index row = flatten(within, region.shape);
    visit_size(size, [&]<class Cell>(Cell) {
      const auto differs = [&](Index n) {
        return std::memcmp(was + n * sizeof(Cell), is + n * sizeof(Cell), sizeof(Cell)) != 0;
      };
      for (Index n = 0; n < cells && budget > 0; ++n) {
        if (!differs(n)) continue;
        const Index first = n;
        while (n < cells && differs(n)) ++n;
        findings.runs.push_back({number, row + first, n - first, std::ssize(findings.values)});
        findings.values.append(reinterpret_cast<const char*>(was) + first * size, (n - first) * size);
        budget -= run_cost + (n - first) * size;
      }
    });
  });

  const auto held = static_cast<Index>((findings.runs.size() - old_runs) * held_run_bytes +
                                       (findings.values.size() - old_values) * 4);
  if (budget > 0 && (room_ -= held) >= 0) return true;
  if (budget > 0) room_ += held;
  findings.runs.resize(old_runs);
  findings.values.resize(old_values);
  return false;
}

Record Recorder::collect() {
  Findings mine;
  const auto append = [](Findings& to, const std::vector<Run>& runs, const std::string& values) {
    for (Run run : runs) {
      run.offset += std::ssize(to.values);
      to.runs.push_back(run);
    }
    to.values += values;
  };
  for (Findings& found : threads_) {
    mine.chunks.insert(mine.chunks.end(), found.chunks.begin(), found.chunks.end());
    append(mine, found.runs, found.values);
    found = {};
  }
  Findings all{gather_all(mine.chunks), {}, {}};
  const auto runs = comm::gather(comm::to_bytes(mine.runs)), values = comm::gather(mine.values);
  for (std::size_t rank = 0; rank < runs.size(); ++rank)
    append(all, comm::from_bytes<Run>(runs[rank]), values[rank]);

  Record record{step_, std::move(all.runs), std::move(all.values)};
  if (comm::rank() == 0) record.step.changes.resize(step_.grid.size(), Change::none);
  for (const Noted& noted : all.chunks) record.step.changes[noted.chunk] = noted.change;
  std::ranges::sort(record.runs, {}, [](const Run& run) { return std::pair(run.region, run.position); });
  return record;
}

}  // namespace slope::detail::saving
