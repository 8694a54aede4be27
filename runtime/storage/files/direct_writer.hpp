/// Writes long runs to a local disk past the page cache, in the background.
///
/// A result that must be synced goes to the disk anyway. Through the cache, every page of it is first
/// allocated and filled under a lock that lets one thread in at a time, and pushes out a page of the input.
#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "core/file.hpp"
#include "core/memory.hpp"

namespace slope::detail {

class DirectWriter {
 public:
  /// Null where the cache does better: without syncs, on a small budget, or on another kind of file system.
  static std::unique_ptr<DirectWriter> open(const File& file);
  DirectWriter(const File& file, File direct);
  /// Drops what is not yet written.
  ~DirectWriter();

  /// From any thread. The cells follow each other in the file from `offset`. It may report an earlier
  /// failure.
  void write(const View& cells, Index offset);
  /// Waits until all is written.
  void finish();

 private:
  /// Its bytes lie as far into a page of the buffer as they do into one of the file.
  struct Block {
    Buffer buffer;
    Index offset = 0, bytes = 0;
  };

  Block take_block(Index offset);
  void queue(Block block);
  void serve();
  void write_block(const Block& block) const;

  const File& file_;
  File direct_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Buffer> free_;
  std::deque<Block> queued_;
  std::exception_ptr failure_;
  bool stopping_ = false;
  /// Last, so that they end first.
  std::vector<std::jthread> threads_;
};

}  // namespace slope::detail
