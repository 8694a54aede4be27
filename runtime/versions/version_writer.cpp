#include "versions/version_writer.hpp"

#include "core/settings.hpp"

namespace slope::detail::saving {

VersionWriter::VersionWriter(Parts parts, Workspaces& workspaces)
    : parts_(std::move(parts)),
      old_grid_{parts_.recorder != nullptr ? parts_.old_shape : Coords::all(parts_.grid.shape.axes(), 0),
                parts_.grid.chunk},
      workspaces_(workspaces),
      threads_(settings().threads) {}

void VersionWriter::take(const Piece& piece) {
  const Grid chunks(piece.box, parts_.grid.chunk);
  for (Index n = 0; n < chunks.size(); ++n) take_chunk(piece, chunks[n]);
}

void VersionWriter::take_chunk(const Piece& piece, const Box& box) {
  const Box new_box = intersect(box, Box::whole(parts_.grid.shape)),
            old_box = intersect(box, Box::whole(old_grid_.shape));
  Sums& sums = threads_[piece.thread];
  Index& written = piece.counters.bytes_written;
  std::optional<View> before, after;
  if (!new_box.empty()) after = piece.views[0].crop(new_box);
  bool is_same = false;
  if (!old_box.empty()) {
    before = workspaces_.dense(piece.thread, Workspaces::older, piece.views[1].crop(old_box));
    sums.of_old.push_back({old_grid_.number_at(box.start), saved::checksum(*before)});
    is_same = parts_.recorder->compare(*before, after, piece.thread, written) == saved::Change::none &&
              old_box == new_box;
  }
  if (!after) return;

  const bool is_stored = parts_.latest == nullptr || (parts_.in_place && is_same);
  if (is_same && is_stored)
    return sums.of_new.push_back({parts_.grid.number_at(box.start), sums.of_old.back().value});
  // A chunk at the rim is gathered again by its writer, into the same slot.
  const View dense = workspaces_.dense(piece.thread, Workspaces::gathered, *after);
  sums.of_new.push_back({parts_.grid.number_at(box.start), saved::checksum(dense)});
  if (is_stored) return;
  const View& cells = new_box.shape == parts_.grid.chunk ? dense : *after;
  written += parts_.in_place && before ? parts_.latest->replace(*before, cells, piece.thread)
                                       : parts_.latest->add(cells, piece.thread);
}

bool VersionWriter::can_skip(const Box& box, std::span<const Scalar> values) const {
  const Box new_box = intersect(box, Box::whole(parts_.grid.shape)),
            old_box = intersect(box, Box::whole(old_grid_.shape));
  if (!old_box.empty() && (!new_box.contains(old_box) || values[0] != values[1])) return false;
  if (new_box.empty() || parts_.latest == nullptr) return true;
  return parts_.in_place && !old_box.empty() ? old_box == new_box
                                             : values[0] == parts_.latest->storage().fill;
}

void VersionWriter::skip(const Box& box, std::span<const Scalar> values, int thread) {
  Sums& sums = threads_[thread];
  parts_.grid.for_each_in(box, [&](Index number) {
    sums.of_new.push_back({number, saved::checksum(values[0], parts_.grid.box(number).cells())});
  });
  old_grid_.for_each_in(box, [&](Index number) {
    sums.of_old.push_back({number, saved::checksum(values[1], old_grid_.box(number).cells())});
  });
}

bool VersionWriter::wants(const Box& box) const {
  bool wanted = parts_.suspects.empty();
  if (!wanted) old_grid_.for_each_in(box, [&](Index number) { wanted = wanted || parts_.suspects[number]; });
  return wanted;
}

std::vector<std::uint64_t> VersionWriter::collect(std::vector<Sum> Sums::* which,
                                                  const ChunkGrid& grid) const {
  std::vector<Sum> mine;
  for (const Sums& sums : threads_) mine.insert(mine.end(), (sums.*which).begin(), (sums.*which).end());
  std::vector<std::uint64_t> checksums(comm::rank() == 0 ? grid.size() : 0);
  for (const Sum& sum : gather_all(mine)) checksums[sum.chunk] = sum.value;
  return checksums;
}

}  // namespace slope::detail::saving
