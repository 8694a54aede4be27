/// Compares a version with the next, chunk by chunk, and keeps what would otherwise be lost.
#pragma once

#include <atomic>
#include <slope/save_options.hpp>

#include "comm/collective.hpp"
#include "history/history.hpp"
#include "write/chunk_writer.hpp"

namespace slope::detail::saving {

/// The regions, made of whole chunks, within which a step's single cells are numbered in row-major order.
/// HDF5 1.10 stores only 32 bits of a position in a list of blocks.
ChunkGrid regions_of(const saved::Step& step);

/// No chunk gets more deltas on top of each other than this, so that old versions stay readable.
inline constexpr std::uint8_t deepest_delta = 32;
/// Each version with deltas nests the virtual datasets four deeper, so only the first so many have any.
inline constexpr Index versions_with_deltas = 200;

/// Three blocks of two 32-bit positions: the run, and the gap before it on both sides of a mapping.
inline constexpr Index stored_run_bytes = 24;

/// Neighbouring cells of a region that the next version changes.
struct Run {
  Index region, position, cells;
  /// Where their old values start.
  Index offset;
};

/// All that the ranks found.
struct Record {
  saved::Step step;
  /// In order of region and position.
  std::vector<Run> runs;
  std::string values;
};

class Recorder {
 public:
  /// `step` has no changes yet. `depths` says for each chunk how many deltas lie on it already. Whole chunks
  /// go to `chunks`.
  Recorder(saved::Step step, Versions method, std::vector<std::uint8_t> depths, const ChunkWriter& chunks);

  /// From any thread. `before` is one chunk, dense; `after` is that chunk in the next version, if it has it.
  saved::Change compare(const View& before, const std::optional<View>& after, int thread,
                        Index& bytes_written);

  /// Collective. The result is complete on rank 0.
  Record collect();

 private:
  struct Noted {
    Index chunk;
    saved::Change change;
  };
  struct alignas(64) Findings {
    std::vector<Noted> chunks;
    std::vector<Run> runs;
    std::string values;
  };

  /// What a run may cost, and the runs of one chunk together, in bytes.
  std::pair<Index, Index> delta_terms(const View& before) const;
  bool keep_cells(const View& before, const View& after, Findings& findings);

  saved::Step step_;
  ChunkGrid regions_;
  Versions method_;
  std::vector<std::uint8_t> depths_;
  ChunkWriter chunks_;
  /// Rank 0 must hold the runs of all ranks at once. This is what remains of this rank's part of that room.
  std::atomic<Index> room_;
  std::vector<Findings> threads_;
};

/// Compares the bits of the cells of `a`, which `b` holds too.
bool same_cells(const View& a, const View& b);

/// What all ranks passed, one after another, on rank 0.
template <class T>
std::vector<T> gather_all(const std::vector<T>& mine) {
  std::string all;
  for (const std::string& bytes : comm::gather(comm::to_bytes(mine))) all += bytes;
  return comm::from_bytes<T>(all);
}

}  // namespace slope::detail::saving
