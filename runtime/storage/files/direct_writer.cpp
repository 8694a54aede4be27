#include "storage/files/direct_writer.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

constexpr Index block_bytes = 4 << 20;
/// The disk always has a block to go on with, while the threads that compute fill the others.
constexpr std::size_t blocks = 6, writing_threads = 3;

const Index page_bytes = sysconf(_SC_PAGESIZE);

}  // namespace

std::unique_ptr<DirectWriter> DirectWriter::open(const File& file) {
  struct statfs system{};
  if (!settings().sync || allowance(Use::decoded) < 3 * Index{blocks} * block_bytes ||
      fstatfs(file.descriptor(), &system) != 0 ||
      (system.f_type != EXT4_SUPER_MAGIC && system.f_type != XFS_SUPER_MAGIC))
    return nullptr;
  const std::string path = text("/proc/self/fd/", file.descriptor());
  File direct = File::adopt(::open(path.c_str(), O_WRONLY | O_DIRECT | O_CLOEXEC), file.path());
  return direct ? std::make_unique<DirectWriter>(file, std::move(direct)) : nullptr;
}

DirectWriter::DirectWriter(const File& file, File direct) : file_(file), direct_(std::move(direct)) {
  while (free_.size() < blocks) free_.emplace_back(block_bytes);
  while (threads_.size() < writing_threads) threads_.emplace_back([this] { serve(); });
}

DirectWriter::~DirectWriter() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
}

void DirectWriter::write(const View& cells, Index offset) {
  Block block = take_block(offset);
  for_each_run(cells.box, cells.dense_axes(), [&](const Coords& position, Index count) {
    const std::byte* from = cells.at(position);
    for (Index left = count * size_of(cells.type); left > 0;) {
      if (block.offset % page_bytes + block.bytes == block_bytes) {
        const Index next = block.offset + block.bytes;
        queue(std::move(block));
        block = take_block(next);
      }
      const Index used = block.offset % page_bytes + block.bytes, bytes = std::min(left, block_bytes - used);
      std::memcpy(block.buffer.data() + used, from, bytes);
      block.bytes += bytes;
      from += bytes;
      left -= bytes;
    }
  });
  queue(std::move(block));
}

void DirectWriter::finish() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return free_.size() == blocks; });
  if (failure_) std::rethrow_exception(failure_);
}

DirectWriter::Block DirectWriter::take_block(Index offset) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !free_.empty(); });
  if (failure_) std::rethrow_exception(failure_);
  Block block{std::move(free_.back()), offset};
  free_.pop_back();
  return block;
}

void DirectWriter::queue(Block block) {
  const std::lock_guard lock(mutex_);
  queued_.push_back(std::move(block));
  changed_.notify_all();
}

void DirectWriter::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || !queued_.empty(); });
    if (stopping_) return;
    Block block = std::move(queued_.front());
    queued_.pop_front();
    lock.unlock();
    std::exception_ptr failure;
    try {
      write_block(block);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (!failure_) failure_ = failure;
    free_.push_back(std::move(block.buffer));
    changed_.notify_all();
  }
}

/// A page that the block shares with its neighbour goes through the cache, where the two halves meet.
void DirectWriter::write_block(const Block& block) const {
  const Index stop = block.offset + block.bytes,
              first_page = std::min(round_up(block.offset, page_bytes), stop);
  const Index last_page = std::max(stop - stop % page_bytes, first_page);
  const auto write = [&](const File& file, Index from, Index to) {
    file.write(block.buffer.data() + block.offset % page_bytes + (from - block.offset), to - from, from);
  };
  write(file_, block.offset, first_page);
  write(direct_, first_page, last_page);
  write(file_, last_page, stop);
}

}  // namespace slope::detail
