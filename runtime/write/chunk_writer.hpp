/// Turns cells into the stored bytes of chunks, on the threads that computed them.
#pragma once

#include <memory>
#include <vector>

#include "core/memory.hpp"
#include "formats/writing.hpp"

struct libdeflate_compressor;

namespace slope::detail::saving {

/// What each thread needs to encode one chunk at a time, shared by all writers of a save.
class Workspaces {
 public:
  enum Slot { gathered, shuffled, packed, older, slots };

  Workspaces();
  /// Refuses chunks that the threads have no room for.
  static void check_room(const Storage& storage, bool with_versions);

  /// Valid until the thread asks for that slot again.
  std::byte* buffer(int thread, Slot slot, Index bytes);
  /// `cells` with no gaps, copied into the slot if they have any.
  View dense(int thread, Slot slot, const View& cells);
  libdeflate_compressor* compressor(int thread, int level);

 private:
  struct FreeCompressor {
    void operator()(libdeflate_compressor* compressor) const;
  };
  struct alignas(64) Workspace {
    Buffer buffers[slots];
    int level = 0;
    std::unique_ptr<libdeflate_compressor, FreeCompressor> compressor;
  };

  std::vector<Workspace> threads_;
};

/// Each call takes the cells of one chunk, from any thread, and returns how many bytes it stored.
class ChunkWriter {
 public:
  /// The dataset's first cell is the array's cell at `origin`.
  ChunkWriter(Destination& destination, Workspaces& workspaces, const OpenDataset* dataset,
              const Storage& storage, const Coords& origin)
      : destination_(destination),
        workspaces_(workspaces),
        dataset_(destination.enrol(dataset)),
        storage_(storage),
        origin_(origin) {}

  const Storage& storage() const { return storage_; }

  /// For a chunk that the dataset does not have yet.
  Index add(const View& cells, int thread) const;
  /// For one that holds `before`, which is dense.
  Index replace(const View& before, const View& cells, int thread) const;

 private:
  /// A whole chunk with no gaps, as HDF5 stores it also at the array's rim.
  View padded(const View& cells, int thread) const;
  Index store(const View& chunk, std::span<const Range> changed, int thread) const;

  Destination& destination_;
  Workspaces& workspaces_;
  Index dataset_;
  Storage storage_;
  Coords origin_;
};

}  // namespace slope::detail::saving
