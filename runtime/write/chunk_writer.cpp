#include "write/chunk_writer.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <cstring>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail::saving {
namespace {

/// HDF5's shuffle filter: the first byte of every cell, then the second, and so on.
void shuffle(const View& chunk, std::byte* out) {
  const Index count = chunk.box.cells();
  visit_size(size_of(chunk.type), [&]<class Cell>(Cell) {
    const auto* cells = reinterpret_cast<const Cell*>(chunk.data);
    for (unsigned byte = 0; byte < sizeof(Cell); ++byte) {
      auto* plane = reinterpret_cast<std::uint8_t*>(out) + byte * count;
#pragma omp simd
      for (Index n = 0; n < count; ++n) plane[n] = static_cast<std::uint8_t>(cells[n] >> (8 * byte));
    }
  });
}

bool holds_only(const View& chunk, const Scalar& value) {
  const Index size = size_of(chunk.type);
  // Every cell equals the first when each equals the one before.
  return scalar_at(chunk.type, chunk.data) == value &&
         std::memcmp(chunk.data, chunk.data + size, chunk.bytes() - size) == 0;
}

/// A few ranges that cover all bytes that differ.
std::vector<Range> differences(const std::byte* a, const std::byte* b, Index bytes) {
  constexpr Index block = 256;
  // A gap within a page saves the disk nothing, and rank 0 must remember every range.
  const Index smallest_gap = std::max<Index>(4096, bytes / 16);
  std::vector<Range> ranges;
  for (Index at = 0; at < bytes; at += block) {
    const Index count = std::min(block, bytes - at);
    if (std::memcmp(a + at, b + at, count) == 0) continue;
    if (ranges.empty() || at - (ranges.back().offset + ranges.back().bytes) >= smallest_gap)
      ranges.push_back({at, 0});
    ranges.back().bytes = at + count - ranges.back().offset;
  }
  return ranges;
}

}  // namespace

Workspaces::Workspaces() : threads_(settings().threads) {}

void Workspaces::check_room(const Storage& storage, bool with_versions) {
  if (!storage.is_chunked()) return;
  const Index buffers = 1 + (storage.gzip_level > 0 ? 2 : 0) + (with_versions ? 1 : 0);
  const Index bytes = settings().threads * buffers * storage.chunk.product() * size_of(storage.type);
  // A few small chunks fit into what the program takes beside its budget.
  if (bytes > std::max<Index>(allowance(Use::decoded), 16 << 20))
    refuse(Use::decoded, bytes, text("writing chunks of shape ", storage.chunk));
}

std::byte* Workspaces::buffer(int thread, Slot slot, Index bytes) {
  Buffer& buffer = threads_[thread].buffers[slot];
  if (buffer.capacity() < bytes) buffer = Buffer(bytes);
  return buffer.data();
}

View Workspaces::dense(int thread, Slot slot, const View& cells) {
  if (cells.is_dense()) return cells;
  const View copied = View::dense(buffer(thread, slot, cells.bytes()), cells.type, cells.box);
  copy(cells, copied);
  return copied;
}

libdeflate_compressor* Workspaces::compressor(int thread, int level) {
  Workspace& mine = threads_[thread];
  if (std::exchange(mine.level, level) != level) mine.compressor.reset(libdeflate_alloc_compressor(level));
  if (!mine.compressor) throw std::bad_alloc();
  return mine.compressor.get();
}

void Workspaces::FreeCompressor::operator()(libdeflate_compressor* compressor) const {
  libdeflate_free_compressor(compressor);
}

View ChunkWriter::padded(const View& cells, int thread) const {
  if (cells.box.shape == storage_.chunk) return workspaces_.dense(thread, Workspaces::gathered, cells);
  const Box whole{cells.box.start, storage_.chunk};
  const View chunk =
      View::dense(workspaces_.buffer(thread, Workspaces::gathered, whole.cells() * size_of(cells.type)),
                  cells.type, whole);
  fill(chunk, storage_.fill.value_or(Scalar{cells.type}));
  copy(cells, chunk.crop(cells.box));
  return chunk;
}

Index ChunkWriter::add(const View& cells, int thread) const {
  const View chunk = padded(cells, thread);
  return storage_.fill && holds_only(chunk, *storage_.fill) ? 0 : store(chunk, {}, thread);
}

Index ChunkWriter::replace(const View& before, const View& cells, int thread) const {
  const View chunk = padded(cells, thread);
  if (storage_.gzip_level > 0 || before.box != chunk.box) return store(chunk, {}, thread);
  return store(chunk, differences(before.data, chunk.data, chunk.bytes()), thread);
}

Index ChunkWriter::store(const View& chunk, std::span<const Range> changed, int thread) const {
  std::span<const std::byte> bytes(chunk.data, chunk.bytes());
  if (storage_.gzip_level > 0) {
    std::byte* shuffled = workspaces_.buffer(thread, Workspaces::shuffled, chunk.bytes());
    shuffle(chunk, shuffled);
    libdeflate_compressor* compressor = workspaces_.compressor(thread, storage_.gzip_level);
    const std::size_t room = libdeflate_zlib_compress_bound(compressor, bytes.size());
    std::byte* packed = workspaces_.buffer(thread, Workspaces::packed, static_cast<Index>(room));
    bytes = {packed, libdeflate_zlib_compress(compressor, shuffled, bytes.size(), packed, room)};
    if (bytes.empty()) fail("a chunk of shape ", storage_.chunk, " could not be compressed");
  }
  Coords start = chunk.box.start;
  for (int axis = 0; axis < start.axes(); ++axis) start[axis] -= origin_[axis];
  destination_.write_chunk(dataset_, start, bytes, changed);
  Index stored = changed.empty() ? std::ssize(bytes) : 0;
  for (const Range& range : changed) stored += range.bytes;
  return stored;
}

}  // namespace slope::detail::saving
