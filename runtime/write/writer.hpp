/// Takes the pieces of a pass into one dataset, and runs several such writers off one pass.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "exec/pass.hpp"
#include "write/chunk_writer.hpp"

namespace slope::detail::saving {

/// Called like a Sink, but with the views and values of its own arrays only.
class Writer {
 public:
  virtual ~Writer() = default;

  virtual std::size_t arrays() const { return 1; }
  virtual void take(const Piece& piece) = 0;
  /// Whether a box of these constants needs nothing written. `skip` follows if all writers of the pass agree.
  virtual bool can_skip(const Box& /*box*/, std::span<const Scalar> /*values*/) const { return false; }
  virtual void skip(const Box& /*box*/, std::span<const Scalar> /*values*/, int /*thread*/) {}
  /// False when it needs none of these cells.
  virtual bool wants(const Box& /*box*/) const { return true; }
};

/// For a new dataset that holds the cells of `stored`. Collective.
std::unique_ptr<Writer> make_writer(Destination& destination, Workspaces& workspaces,
                                    const OpenDataset* dataset, const Storage& storage, const Box& stored);

/// The pass has the writers' arrays in their order. `cell_bytes` is what they store for one cell at most.
/// `destination` is null when they store nothing. Collective.
void run_writers(Pass& pass, const std::vector<Writer*>& writers, Destination* destination, Index cell_bytes);

}  // namespace slope::detail::saving
