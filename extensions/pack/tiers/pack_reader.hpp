/// Reads the stored bytes of a pack's arrays, from the nearest place that has them. It uses no HDF5.
#pragma once

#include <chrono>
#include <functional>

#include "pack/tiers/cache.hpp"
#include "pack/tiers/file_map.hpp"
#include "pack/tiers/memory_tier.hpp"

namespace slope::detail::pack {

inline constexpr Index default_cache_bytes = Index{64} << 20;

struct ReaderOptions {
  Index cache_bytes = default_cache_bytes;
  bool use_redis = true;
  /// Takes just the wanted arrays of a chunk when the system has them in memory, where a whole chunk would
  /// only be more to copy.
  bool use_page_cache = true;
  /// How much of the pack may be mapped for that. With any, a sink gets bytes before they are checked, and
  /// gets them again when they were wrong.
  Index mapped_bytes = 0;
};

/// Threads that share the copying and checking of a batch, which memory bounds when there are more.
struct Team {
  static constexpr int most_members = 4;

  /// Calls its argument once for each member, with the member's number, and waits for all.
  void (*run)(const std::function<void(int member)>&) = nullptr;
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
  bool reads_mapped() const { return map_.in_use(); }

  /// Hands each of the arrays that lies in a chunk to `sink` with its position in the list, in no particular
  /// order, and from any thread of the team. No chunk is read twice. Bytes that fail their checksum are an
  /// `Error`.
  void read(std::span<const Index> arrays, const Sink& sink, Team team = {});
  /// The array must lie in a chunk.
  void read(Index array, const Sink& sink);
  std::string read(Index array);

 private:
  using Clock = std::chrono::steady_clock;

  struct Wanted {
    CheckedRange place;
    Index array, chunk;
    std::size_t position;
  };

  /// Neighbours in a chunk, which are read together.
  struct Run {
    std::span<const Wanted> arrays;
    /// The chunk, if the cache has it.
    Cache::Bytes whole;
    bool done = false;

    Index chunk() const { return arrays.front().chunk; }
    Range range() const {
      return {arrays.front().place.offset, arrays.back().place.end() - arrays.front().place.offset};
    }
  };

  /// The last part of a chunk that was read by itself.
  struct alignas(64) Window {
    std::mutex in_use;
    Range range;
    /// Where the reads began that have led straight to the end of `range`.
    Index straight_from = 0;
    std::unique_ptr<char[]> bytes;
    Index capacity = 0;

    bool holds(const Range& part) const { return part.offset >= range.offset && part.end() <= range.end(); }
  };

  enum class Waiting { never, for_the_disk };

  Wanted want(Index array, std::size_t position) const;
  void read_from_redis(std::vector<Wanted>& wanted, const Sink& sink);
  std::vector<Run> runs_of(std::span<const Wanted> wanted);
  void read_from_memory(std::span<Run> runs, const Sink& sink, Team team);
  bool read_run(const Run& run, int member, Waiting waiting, const Sink& sink);
  bool read_mapped(const Run& run, const Sink& sink);
  void read_from_disk(std::span<const Run> runs, const Sink& sink);
  bool move_window(Window& window, const Run& run, Waiting waiting);
  void allow_read_ahead(bool allowed);
  Index read_resident(char* target, const Range& range);
  void deliver(const Run& run, const char* bytes, Index offset, const Sink& sink) const;

  ReaderOptions options_;
  File file_;
  Header header_;
  ArrayTable table_;
  /// Chunks under their numbers, and copies from Redis under the complements of their arrays'.
  Cache cache_;
  MemoryTier memory_tier_;
  FileMap map_;
  std::array<Window, Team::most_members> windows_;
  /// Per chunk: how many batches have had to wait for the disk.
  std::vector<std::atomic<int>> misses_;
  std::atomic<bool> can_ask_page_cache_, reads_ahead_ = true;
  /// Until then, batches do without their team.
  std::atomic<Clock::time_point> alone_until_;
  std::atomic<Index> chunks_read_ = 0;
};

}  // namespace slope::detail::pack
