/// The filters of a dataset, and undoing them on one chunk.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "core/memory.hpp"
#include "storage/codecs/codecs.hpp"

namespace slope::detail {

/// Filters go by the numbers that the HDF Group has registered, as they do in netCDF.
inline constexpr int gzip_filter = 1, shuffle_filter = 2, checksum_filter = 3;

struct KnownFilter {
  int id;
  const char* name;
  codecs::Decoder* decode = nullptr;
};

inline constexpr auto known_filters = std::to_array<KnownFilter>({
    {gzip_filter, "gzip", codecs::gzip},
    {shuffle_filter, "shuffle", codecs::shuffle},
    {checksum_filter, "fletcher32"},
    {4, "szip"},
    {5, "n-bit"},
    {6, "scale-offset"},
    {307, "bzip2"},
    {32000, "lzf", codecs::lzf},
    {32001, "blosc", codecs::blosc},
    {32004, "lz4", codecs::lz4},
    {32008, "bitshuffle", codecs::bitshuffle},
    {32013, "zfp"},
    {32015, "zstd", codecs::zstd},
    {32017, "sz"},
    {32026, "blosc2"},
});

/// One that is not listed has no name.
inline KnownFilter known_filter(int id) {
  for (const KnownFilter& filter : known_filters)
    if (filter.id == id) return filter;
  return {id, nullptr};
}

struct ChunkFilter {
  int id = 0;
  std::string name;
  std::vector<unsigned> parameters;
};

struct DecodedChunk {
  Buffer bytes;
  /// Whether a last shuffle is left to undo, which costs nothing when done as the cells are copied out.
  bool in_planes = false;
};

/// In each call, bit n of `mask` says that the chunk skipped filter n.
class Pipeline {
 public:
  /// In the order in which they were applied. Those that Slope knows get its names for them.
  explicit Pipeline(std::vector<ChunkFilter> filters);

  const std::vector<ChunkFilter>& filters() const { return filters_; }
  std::vector<const ChunkFilter*> applied(unsigned mask) const;
  bool is_idle(unsigned mask) const;
  /// Whether `decode` knows every filter that the chunk went through.
  bool can_decode(unsigned mask) const;

  /// Undoes the filters on `stored_bytes` of `stored`, which must give `chunk_bytes` of `record_size` cells.
  DecodedChunk decode(Buffer stored, Index stored_bytes, unsigned mask, Index chunk_bytes,
                      Index record_size) const;

 private:
  std::vector<ChunkFilter> filters_;
};

}  // namespace slope::detail
