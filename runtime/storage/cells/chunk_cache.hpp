/// The decoded chunks of all inputs, shared by this rank's threads.
///
/// The cache starts as large as the pass expects to need, and grows by a chunk whenever one that it has
/// dropped is asked for again, up to `Use::decoded`. So it is as small as the order of the reads permits.
#pragma once

#include <functional>
#include <memory>

#include "graph/node.hpp"
#include "storage/codecs/pipeline.hpp"

namespace slope::detail {

struct ChunkKey {
  Index dataset = 0, number = 0;

  bool operator==(const ChunkKey&) const = default;
};

/// A `dataset` for keys, which no other has.
Index new_cache_id();

enum class Urgency {
  now,      ///< waits for another thread that is decoding the chunk
  if_free,  ///< gives nothing in that case
  ahead,    ///< decodes only a chunk that nobody has asked for yet
};

/// The chunk, which `decode` makes unless the cache has it. It is dropped no sooner than the result.
std::shared_ptr<const DecodedChunk> cached_chunk(const ChunkKey& key, Index bytes, Urgency urgency,
                                                 const std::function<DecodedChunk()>& decode);

/// Whether every thread can have a chunk of this size in the cache.
bool room_to_cache(Index bytes);
/// How many chunks of this size may be decoded before they are asked for.
Index room_to_read_ahead(Index bytes);

/// Brackets the reads of files. When the last ends, chunks, handles and descriptors are all given back.
void begin_reading();
void end_reading() noexcept;
/// From now on, `release` is called then too: for a format that keeps handles while its cells are read.
void when_reading_ends(void (*release)());

struct ReadScope {
  ReadScope() { begin_reading(); }
  ReadScope(const ReadScope&) = delete;
  ~ReadScope() { end_reading(); }
};

/// Makes room, until reading ends, for the chunks of `storage` that the pass will come back to.
void expect_reads(const Node& cells, const PassOutline& outline);

}  // namespace slope::detail
