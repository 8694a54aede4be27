/// The filters of a dataset, and undoing them on one chunk.
#pragma once

#include <string>
#include <vector>

#include "core/memory.hpp"
#include "formats/hdf5/library/calls.hpp"

namespace slope::detail {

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
  /// From a dataset's creation properties, with the Lock held.
  explicit Pipeline(hid_t properties);

  const std::vector<ChunkFilter>& filters() const { return filters_; }
  bool is_idle(unsigned mask) const;
  /// Whether `decode` knows every filter that the chunk went through.
  bool can_decode(unsigned mask) const;

  /// Undoes the filters on `stored_bytes` of `stored`, which must give `chunk_bytes` of `record_size` cells.
  DecodedChunk decode(Buffer stored, Index stored_bytes, unsigned mask, Index chunk_bytes,
                      Index record_size) const;

  /// Readies the HDF5 library to decode the chunk, lending it Slope's codecs where it has none loaded.
  /// Throws, naming the filter, when neither has one. The caller holds the Lock.
  void prepare_library(unsigned mask) const;

 private:
  std::vector<const ChunkFilter*> applied(unsigned mask) const;

  std::vector<ChunkFilter> filters_;
};

/// H5Dread, also through filters for which only Slope has a codec. Errors start with `doing`, and the caller
/// holds the Lock.
void read_with_codecs(hid_t dataset, hid_t type, hid_t memory, hid_t selection, void* cells,
                      const std::string& doing);

}  // namespace slope::detail
