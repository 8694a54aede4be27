#include "storage/cells/chunk_cache.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>

#include "core/lru.hpp"
#include "core/scoped.hpp"
#include "core/settings.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {
namespace {

/// Less than the libraries themselves take, so no budget is too small for it.
constexpr Index least_capacity = 4 << 20;
/// What an entry costs beyond its cells.
constexpr Index entry_bytes = 256;
constexpr std::size_t remembered_drops = 1 << 17;

/// Whether this thread is in the middle of a chunk.
thread_local bool decoding = false;

Index limit() { return std::max(allowance(Use::decoded), least_capacity); }

struct KeyHash {
  std::size_t operator()(const ChunkKey& key) const { return key.dataset * 1'000'003 + key.number; }
};

class Cache {
 public:
  std::shared_ptr<const DecodedChunk> get(const ChunkKey& key, Index bytes, Urgency urgency,
                                          const std::function<DecodedChunk()>& decode) {
    if (bytes > limit()) refuse(Use::decoded, bytes + entry_bytes, "one of its chunks");
    bytes += entry_bytes;
    std::unique_lock lock(mutex_);
    for (;; changed_.wait(lock)) {
      if (urgency == Urgency::ahead && (entries_.contains(key) || was_dropped(key))) return nullptr;
      Entry* const found = entries_.find(key);
      if (found == nullptr) {
        // Only the threads of a pass wait for room: others may hold the LibraryLock, which a decoder needs.
        // Nor does one that makes a chunk from others, for it holds some of that room itself.
        if (in_use_ == 0 || in_use_ + bytes <= limit() || omp_in_parallel() == 0 || decoding) break;
      } else if (found->ready) {
        return lend(*found);
      }
      if (urgency != Urgency::now) return nullptr;
    }

    if (was_dropped(key)) grown_ += bytes;
    const Index floor = std::max(expected_, std::max(least_capacity, (settings().threads + 1) * bytes));
    drop_down_to(std::min(floor + grown_, limit()) - bytes);
    Entry& entry = entries_.insert(key, {key, bytes});
    held_ += bytes;
    auto lent = lend(entry);
    lock.unlock();
    {
      const Scoped nested(decoding, true);
      entry.chunk = decode();
    }
    lock.lock();
    entry.ready = true;
    changed_.notify_all();
    return lent;
  }

  void begin() {
    const std::lock_guard lock(mutex_);
    ++readers_;
  }

  void at_end(void (*release)()) {
    const std::lock_guard lock(mutex_);
    if (std::ranges::count(releases_, release) == 0) releases_.push_back(release);
  }

  /// For the last reader, what else is to be given back.
  std::vector<void (*)()> end() {
    const std::lock_guard lock(mutex_);
    if (readers_ == 0 || --readers_ > 0) return {};
    drop_down_to(0);
    dropped_ = {};
    expected_ = grown_ = 0;
    return releases_;
  }

  /// The largest counts, not the sum, because files that are joined are read one after another.
  void expect(Index bytes) {
    const std::lock_guard lock(mutex_);
    expected_ = std::max(expected_, bytes);
  }

 private:
  struct Entry {
    ChunkKey key;
    Index bytes;
    DecodedChunk chunk = {};
    int users = 0;
    bool ready = false;
  };

  std::shared_ptr<const DecodedChunk> lend(Entry& entry) {
    if (entry.users++ == 0) in_use_ += entry.bytes;
    return {&entry.chunk, [this, &entry](const DecodedChunk*) {
              const std::lock_guard lock(mutex_);
              if (--entry.users > 0) return;
              in_use_ -= entry.bytes;
              // Its decoding has failed. Whoever waits for the chunk tries it too, and meets the same error.
              if (!entry.ready) {
                held_ -= entry.bytes;
                entries_.erase(entry.key);
              }
              changed_.notify_all();
            }};
  }

  /// A slot remembers the last key to fall into it, which forgets old drops without any bookkeeping.
  bool was_dropped(const ChunkKey& key) const {
    const std::size_t hash = KeyHash()(key);
    return !dropped_.empty() && dropped_[hash % remembered_drops] == tag_of(hash);
  }

  static std::uint32_t tag_of(std::size_t hash) {
    return static_cast<std::uint32_t>(hash / remembered_drops) | 1U << 31;
  }

  void drop_down_to(Index bytes) {
    entries_.trim([&] { return held_ > bytes; },
                  [&](const ChunkKey& key, const Entry& entry) {
                    if (entry.users > 0) return false;
                    if (readers_ > 0) {
                      dropped_.resize(remembered_drops);
                      dropped_[KeyHash()(key) % remembered_drops] = tag_of(KeyHash()(key));
                    }
                    held_ -= entry.bytes;
                    return true;
                  });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  Lru<ChunkKey, Entry, KeyHash> entries_;
  std::vector<std::uint32_t> dropped_;
  Index held_ = 0, in_use_ = 0, expected_ = 0, grown_ = 0;
  Index readers_ = 0;
  std::vector<void (*)()> releases_ = {close_idle_descriptors};
};

/// Never destroyed, because a user's global array may be read until after this file's statics.
Cache& cache() {
  static auto* const instance = new Cache;
  return *instance;
}

}  // namespace

std::shared_ptr<const DecodedChunk> cached_chunk(const ChunkKey& key, Index bytes, Urgency urgency,
                                                 const std::function<DecodedChunk()>& decode) {
  return cache().get(key, bytes, urgency, decode);
}

Index new_cache_id() {
  static std::atomic<Index> made = 0;
  return ++made;
}

bool room_to_cache(Index bytes) { return bytes + entry_bytes <= limit() / settings().threads; }

Index room_to_read_ahead(Index bytes) {
  // A smaller chunk is decoded sooner than a waiting thread could get anything else done.
  if (bytes < 256 << 10) return 0;
  return std::clamp<Index>(limit() / bytes / 2 - 1, 0, settings().threads - 1);
}

void begin_reading() { cache().begin(); }

void end_reading() noexcept {
  for (const auto release : cache().end()) release();
}

void when_reading_ends(void (*release)()) { cache().at_end(release); }

void expect_reads(const Node& cells, const PassOutline& outline) {
  const Coords& chunk = cells.profile().file_chunk;
  const int axes = chunk.axes();
  if (!cells.profile().whole_chunks || outline.share.empty() || axes == 0) return;
  const Coords share = outline.share.shape.trailing(axes, 1), request = outline.chunk.trailing(axes, 1);
  const Coords reach = outline.reach.trailing(axes, 0);
  // Along the first axis on which two requests meet in one chunk, whole layers of chunks are needed again.
  Index chunks = 1;
  bool comes_back = false;
  for (int axis = 0; axis < axes; ++axis) {
    const bool overlaps = reach[axis] > 0 || request[axis] % chunk[axis] != 0;
    const Index wanted = (comes_back ? share[axis] : request[axis]) + reach[axis];
    chunks *= std::min(ceil_div(cells.shape()[axis], chunk[axis]),
                       ceil_div(wanted, chunk[axis]) + (overlaps ? 1 : 0));
    comes_back |= overlaps && request[axis] < share[axis];
  }
  const Index bytes = chunk.product() * size_of(cells.type()) + entry_bytes;
  if (comes_back)
    cache().expect(std::min(chunks + 2 * Index{outline.threads}, allowance(Use::decoded) / bytes) * bytes);
}

}  // namespace slope::detail
