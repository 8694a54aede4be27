/// A dataset that is stored in chunks, or that only the HDF5 library can read.
#pragma once

#include "storage/cells/element.hpp"
#include "storage/cells/stored_cells.hpp"
#include "storage/codecs/pipeline.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

struct ChunkedLayout {
  InputFilePtr file;
  std::string path;
  /// The dataset's own, without the axes of an array type.
  Coords shape, chunk;
  Element element;
  /// The way to the number within a compound, for the library.
  std::string member;
  Pipeline pipeline;
  Scalar fill_value;
  /// Whether some chunks were never written.
  bool is_sparse = false;
  /// Whether chunks that reach past the dataset's end skip the filters.
  bool plain_rim = false;
  /// The library reads everything, and the chunks may be only the pieces in which it is asked to.
  bool library_only = false;
};

/// Unfiltered chunks are read in part. Others are decoded whole, by the thread that first needs them.
NodePtr chunked_cells(ChunkedLayout layout);

}  // namespace slope::detail
