/// Reads the stored bytes of a pack's arrays, from the nearest place that has them. It uses no HDF5.
#pragma once

#include <functional>

#include "pack/tiers/cache.hpp"
#include "pack/tiers/memory_tier.hpp"

namespace slope::detail::pack {

inline constexpr Index default_cache_bytes = Index{64} << 20;

struct ReaderOptions {
  Index cache_bytes = default_cache_bytes;
  bool use_redis = true;
  /// Takes just the wanted arrays of a chunk when the system has them in memory, where a whole chunk would
  /// only be more to copy.
  bool use_page_cache = true;
};

/// Any thread may read.
class PackReader {
 public:
  /// The bytes are valid until it returns.
  using Sink = std::function<void(std::size_t position, std::string_view bytes)>;

  explicit PackReader(const std::string& path, const ReaderOptions& options = {});

  const File& file() const { return file_; }
  const Header& header() const { return header_; }
  const ArrayTable& table() const { return table_; }
  /// How many whole chunks have been read from the file.
  Index chunks_read() const { return chunks_read_; }

  /// Hands each of the arrays that lies in a chunk to `sink` with its position in the list. The order is
  /// that of storage, so no chunk is read twice. Bytes that fail their checksum are an `Error`.
  void read(std::span<const Index> arrays, const Sink& sink);
  std::string read(Index array);

 private:
  struct Wanted {
    Index offset, array;
    std::size_t position;
  };

  /// The last part of a chunk that was read by itself.
  struct Window {
    Range range;
    std::unique_ptr<char[]> bytes;
    Index capacity = 0;

    bool holds(const Range& part) const { return part.offset >= range.offset && part.end() <= range.end(); }
  };

  void read_from_redis(std::vector<Wanted>& wanted, const Sink& sink);
  void read_from_chunk(std::span<const Wanted> wanted, const Sink& sink);
  bool move_window(Window& window, Range run, const Range& chunk);
  bool read_if_resident(char* target, const Range& range);

  ReaderOptions options_;
  File file_;
  Header header_;
  ArrayTable table_;
  /// Chunks under their numbers, and copies from Redis under the complements of their arrays'.
  Cache cache_;
  MemoryTier memory_tier_;
  std::mutex window_mutex_;
  Window window_;
  std::atomic<bool> can_ask_page_cache_;
  std::atomic<Index> chunks_read_ = 0;
};

}  // namespace slope::detail::pack
