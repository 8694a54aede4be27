/// A dataset that is stored in chunks, or that only its format's library can read.
#pragma once

#include "storage/cells/element.hpp"
#include "storage/cells/stored_cells.hpp"
#include "storage/codecs/pipeline.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

struct ChunkPlace {
  Index offset = 0;
  /// 0 for a chunk that was never written.
  std::uint32_t bytes = 0;
  /// Bit n says that the chunk skipped filter n.
  std::uint32_t mask = 0;
};

/// What only the format knows of a dataset's chunks. Any thread may ask.
class ChunkStore {
 public:
  virtual ~ChunkStore() = default;

  /// Chunks count in row-major order.
  virtual ChunkPlace place(Index number) const = 0;
  /// Decodes a chunk that Slope cannot, into zeroed bytes. Of a compound, it gives only the wanted member.
  virtual void read_chunk(Index number, unsigned mask, std::byte* bytes) const = 0;
};

struct ChunkedLayout {
  InputFilePtr file;
  /// The dataset's own, without the axes of an array type.
  Coords shape, chunk;
  Element element;
  Pipeline pipeline;
  Scalar fill_value;
  /// Whether some chunks were never written.
  bool is_sparse = false;
  /// Whether chunks that reach past the dataset's end skip the filters.
  bool plain_rim = false;
  /// `read_chunk` reads everything, and the chunks may be only the pieces in which it is asked to.
  bool library_only = false;
};

/// Unfiltered chunks are read in part. Others are decoded whole, by the thread that first needs them.
NodePtr chunked_cells(ChunkedLayout layout, std::unique_ptr<ChunkStore> store);

}  // namespace slope::detail
