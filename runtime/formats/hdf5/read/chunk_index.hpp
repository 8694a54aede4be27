/// Finds the chunks of an HDF5 dataset. Any thread may ask; answers are kept in a table of bounded size.
#pragma once

#include <functional>

#include "core/box.hpp"
#include "formats/hdf5/library/calls.hpp"
#include "storage/files/input_file.hpp"

namespace slope::detail {

struct ChunkPlace {
  Index offset = 0;
  /// 0 for a chunk that was never written.
  std::uint32_t bytes = 0;
  /// Bit n says that the chunk skipped filter n.
  std::uint32_t mask = 0;
};

class ChunkLocator {
 public:
  /// `shape` and `chunk` are the dataset's own, without the axes of an array type.
  ChunkLocator(InputFilePtr file, std::string path, const Coords& shape, const Coords& chunk);

  /// No two indexes of a process have the same.
  Index id() const { return id_; }
  const InputFile& file() const { return *file_; }

  /// Chunks count in row-major order.
  ChunkPlace place(Index number) const;

  /// Calls `use` with the open dataset, and the Lock held.
  void with_dataset(const std::function<void(hid_t)>& use) const;

 private:
  ChunkPlace look_up(hid_t dataset, Index number) const;

  Index id_;
  InputFilePtr file_;
  std::string path_;
  Coords chunk_, counts_;
};

/// How many chunks have been written. The caller holds the Lock.
Index count_stored_chunks(hid_t dataset, Index chunks);

/// Closes the HDF5 handles that indexes keep during a pass.
void close_index_handles();

}  // namespace slope::detail
