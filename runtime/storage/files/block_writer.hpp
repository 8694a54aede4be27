/// Writes runs of bytes through the page cache in whole, aligned blocks.
///
/// A file system lets one thread write at a time, and within that time it keeps a block in one large folio,
/// but an odd run in a dozen small ones. So the ends of a run wait here until their neighbours complete a
/// block. Short runs thereby share one call too.
#pragma once

#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "core/file.hpp"
#include "core/lru.hpp"
#include "core/memory.hpp"

namespace slope::detail {

class BlockWriter {
 public:
  /// Larger blocks gain the file system little more, and have more of each run copied.
  static constexpr Index block_bytes = 128 << 10;

  /// When more than `most_waiting` blocks are incomplete, what the stalest holds is written as it is.
  BlockWriter(const File& file, Index most_waiting) : file_(file), most_waiting_(most_waiting) {}

  /// From any thread. Between two flushes, no byte may be written twice.
  void write(std::span<const std::byte> bytes, Index offset);
  /// Writes all that waits, and touches no byte that it was not given. Destruction drops it instead.
  void flush();

 private:
  struct Block {
    Index offset;
    Buffer bytes = Buffer(block_bytes);
    /// The first byte and the end of each run in it.
    std::vector<std::pair<Index, Index>> runs = {};
    Index filled = 0;
    /// The threads that are copying into it.
    int users = 0;
  };

  void hold(std::span<const std::byte> bytes, Index offset);
  /// Those that have waited longest, until `count` are left. The caller holds the mutex.
  std::vector<Block> take_all_but(Index count);
  void write_out(Block& block);
  void write_now(std::span<const std::byte> bytes, Index offset);

  const File& file_;
  Index most_waiting_;
  std::mutex mutex_;
  /// By their offsets.
  Lru<Index, Block> waiting_;
  /// How many bytes each window of the file has got, until the disk is asked to start on it.
  std::map<Index, Index> windows_;
};

}  // namespace slope::detail
