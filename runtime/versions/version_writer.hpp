/// The writer of a dataset that has a history. It stores the new cells, has the old ones recorded, and takes
/// the checksums of both. Each of the three can be left out.
#pragma once

#include "versions/recorder.hpp"
#include "write/writer.hpp"

namespace slope::detail::saving {

/// Its arrays are the new one and, with a recorder, the old one, each resized to the shape of the pass.
class VersionWriter final : public Writer {
 public:
  struct Parts {
    ChunkGrid grid;
    const ChunkWriter* latest = nullptr;
    /// Whether `latest` holds the old cells, so that only changes are written.
    bool in_place = false;
    Recorder* recorder = nullptr;
    Coords old_shape = {};
    /// The only chunks of the old array that can differ; all when it is empty.
    std::vector<bool> suspects = {};
  };

  VersionWriter(Parts parts, Workspaces& workspaces);

  std::size_t arrays() const override { return parts_.recorder != nullptr ? 2 : 1; }
  void take(const Piece& piece) override;
  bool can_skip(const Box& box, std::span<const Scalar> values) const override;
  void skip(const Box& box, std::span<const Scalar> values, int thread) override;
  bool wants(const Box& box) const override;

  /// Both are collective, and give one for each chunk on rank 0.
  std::vector<std::uint64_t> new_checksums() const { return collect(&Sums::of_new, parts_.grid); }
  std::vector<std::uint64_t> old_checksums() const { return collect(&Sums::of_old, old_grid_); }

 private:
  struct Sum {
    Index chunk;
    std::uint64_t value;
  };
  struct alignas(64) Sums {
    std::vector<Sum> of_new, of_old;
  };

  void take_chunk(const Piece& piece, const Box& box);

  std::vector<std::uint64_t> collect(std::vector<Sum> Sums::* which, const ChunkGrid& grid) const;

  Parts parts_;
  ChunkGrid old_grid_;
  Workspaces& workspaces_;
  std::vector<Sums> threads_;
};

}  // namespace slope::detail::saving
