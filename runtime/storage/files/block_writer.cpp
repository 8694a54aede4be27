#include "storage/files/block_writer.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstring>

#include "core/settings.hpp"

namespace slope::detail {
namespace {

/// The disk starts on each window of the file while the rest is computed, so that the final sync has little
/// left to do. A window counts as full without the few bytes that a format keeps between its chunks.
constexpr Index window_bytes = 2 << 20, full_window = window_bytes - (32 << 10);

}  // namespace

void BlockWriter::write(std::span<const std::byte> bytes, Index offset) {
  const Index head = std::min(round_up(offset, block_bytes) - offset, std::ssize(bytes));
  const Index whole = (std::ssize(bytes) - head) / block_bytes * block_bytes;
  hold(bytes.first(head), offset);
  hold(bytes.subspan(head + whole), offset + head + whole);
  write_now(bytes.subspan(head, whole), offset + head);
}

void BlockWriter::hold(std::span<const std::byte> bytes, Index offset) {
  if (bytes.empty()) return;
  const Index first = offset % block_bytes, start = offset - first;
  std::unique_lock lock(mutex_);
  Block* block = waiting_.find(start);
  if (block == nullptr) block = &waiting_.insert(start, {start});
  ++block->users;
  lock.unlock();
  std::memcpy(block->bytes.data() + first, bytes.data(), bytes.size());
  lock.lock();
  --block->users;
  block->runs.emplace_back(first, first + std::ssize(bytes));
  block->filled += std::ssize(bytes);
  std::vector<Block> due;
  if (block->filled < block_bytes) {
    due = take_all_but(most_waiting_);
  } else {
    due.push_back(std::move(*block));
    waiting_.erase(start);
  }
  lock.unlock();
  for (Block& ready : due) write_out(ready);
}

std::vector<BlockWriter::Block> BlockWriter::take_all_but(Index count) {
  std::vector<Block> taken;
  waiting_.trim([&] { return std::ssize(waiting_) > count; },
                [&](Index, Block& block) {
                  if (block.users > 0) return false;
                  taken.push_back(std::move(block));
                  return true;
                });
  return taken;
}

void BlockWriter::flush() {
  std::unique_lock lock(mutex_);
  std::vector<Block> all = take_all_but(0);
  lock.unlock();
  for (Block& block : all) write_out(block);
}

void BlockWriter::write_out(Block& block) {
  std::ranges::sort(block.runs);
  for (auto run = block.runs.begin(); run != block.runs.end();) {
    auto [first, stop] = *run;
    while (++run != block.runs.end() && run->first == stop) stop = run->second;
    write_now(std::span(block.bytes.data() + first, stop - first), block.offset + first);
  }
}

void BlockWriter::write_now(std::span<const std::byte> bytes, Index offset) {
  file_.write(bytes.data(), std::ssize(bytes), offset);
  const Index stop = settings().sync ? offset + std::ssize(bytes) : offset;
  for (Index window = offset - offset % window_bytes; std::max(window, offset) < stop;
       window += window_bytes) {
    std::unique_lock lock(mutex_);
    if ((windows_[window] += std::min(stop, window + window_bytes) - std::max(offset, window)) < full_window)
      continue;
    windows_.erase(window);
    lock.unlock();
    // Only a hint: a write that fails is reported by the final sync.
    sync_file_range(file_.descriptor(), window, window_bytes, SYNC_FILE_RANGE_WRITE);
  }
}

}  // namespace slope::detail
