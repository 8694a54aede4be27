/// A pass over the chunks of a condition, with a filter for each thread.
#pragma once

#include "query/chunk_pass.hpp"
#include "query/filter.hpp"

namespace slope::detail::query {

/// Making one is collective.
class Search {
 public:
  /// `arrays` are the first columns of each chunk, for the caller to read at the cells that are found.
  /// The title also names the call in errors.
  Search(const Condition& condition, std::vector<Handle> arrays, ChunkPass::Options options);

  ChunkPass& pass() { return *pass_; }

  Index count(const ChunkReader& chunk, int worker) {
    return workers_[worker].filter.count(chunk, place(chunk));
  }
  /// Returns how many cells `selection` then holds.
  Index select(const ChunkReader& chunk, int worker) {
    return workers_[worker].filter.select(chunk, place(chunk));
  }
  Selection& selection(int worker) { return workers_[worker].filter.selection(); }
  /// Ascending, and valid until the worker's next chunk.
  std::span<const Offset> find(const ChunkReader& chunk, int worker) {
    return list(select(chunk, worker), worker);
  }
  /// The same for the `count` cells that `select` has found.
  std::span<const Offset> list(Index count, int worker);

 private:
  Place place(const ChunkReader& chunk) const;

  struct Worker {
    Filter filter;
    std::vector<Offset> offsets;
  };

  Coords shape_;
  Term root_;
  std::optional<IndexLayout> layout_;
  std::optional<ChunkPass> pass_;
  std::deque<Worker> workers_;
};

}  // namespace slope::detail::query
