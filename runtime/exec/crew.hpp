/// This rank's threads at work on an open graph, for tasks that are not the chunks of a pass.
#pragma once

#include "exec/open_graph.hpp"

namespace slope::detail {

class Crew {
 public:
  explicit Crew(const OpenGraph& graph);

  /// Calls `body` for each n below `count`, which may differ between ranks. It may ask for any box of the
  /// graph. Collective, and the error of the lowest n is raised on all ranks.
  void run(Index count, const std::function<void(Index n, Evaluator&, int thread)>& body);

  /// Of all that has run.
  Counters counters() const;

 private:
  const OpenGraph& graph_;
  std::vector<Evaluator> evaluators_;
  Counters exchanged_;
};

}  // namespace slope::detail
