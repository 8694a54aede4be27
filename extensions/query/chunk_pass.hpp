/// A pass whose body reads what it needs of each chunk, where `Pass` would compute every array for it.
#pragma once

#include "exec/open_graph.hpp"
#include "exec/progress.hpp"
#include "plan/plan.hpp"
#include "query/chunk_reader.hpp"
#include "query/index_layout.hpp"

namespace slope::detail::query {

/// Making one, running it and reporting are collective.
class ChunkPass {
 public:
  /// `worker` is below `workers()`, and used by one thread at a time.
  using Body = std::function<void(Index n, const ChunkReader& chunk, int worker)>;

  struct Options {
    std::string title;
    /// Takes the chunks of `IndexLayout` in place of those that suit the arrays best.
    bool index_layout = false;
    /// What the body needs for each cell of its chunk, which bounds the chunks or else the threads.
    Index bytes_per_cell = 0;
  };

  /// The readers number their columns as `arrays` does.
  ChunkPass(const Coords& shape, const std::vector<Handle>& arrays, Options options);

  const Plan& plan() const { return plan_; }
  int workers() const { return static_cast<int>(evaluators_.size()); }

  /// This rank's chunks.
  void run(const Body& body);
  /// Any `count` boxes that are no larger than a chunk.
  void run(Index count, const std::function<Box(Index n)>& box_of, const Body& body);
  /// Adds what has run to SLOPE_REPORT.
  void report();

 private:
  void work(Index count, const std::function<Box(Index)>& box_of, const Body& body, Exchange* exchange);

  std::string title_;
  OpenGraph graph_;
  Plan plan_;
  std::vector<Evaluator> evaluators_;
  Counters counters_;
  Index wall_ns_ = 0;
  /// Only `run(body)` knows how much there is to do.
  std::optional<Progress> progress_;
};

}  // namespace slope::detail::query
