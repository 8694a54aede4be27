/// What the threads of one rank share while they run a pass.
#pragma once

#include <atomic>
#include <exception>
#include <mutex>

#include "exec/columns.hpp"
#include "exec/exchange.hpp"
#include "exec/lower.hpp"
#include "exec/pass.hpp"
#include "exec/progress.hpp"

namespace slope::detail {

class Loop {
 public:
  struct Job {
    const std::vector<NodePtr>& roots;
    const Survey& graph;
    const Plan& plan;
    const PassOptions& options;
    Sink& sink;
    /// The chunks to run.
    Index first, stop;
    Progress& progress;
    /// Null when no other rank holds any input.
    Exchange* exchange;
  };

  explicit Loop(const Job& job) : job_(job), columns_(job.plan.turns, job.first, job.stop) {}

  /// Runs the chunk loop of a translated kernel if one makes a result, or else the runtime's own. Adds to
  /// `counters`, and throws the error of the earliest chunk that failed.
  void run(Counters& counters);

 private:
  friend class Worker;

  void find_families();
  std::optional<Index> claim_chunk(int thread);
  bool waits_for_halo(const Box& chunk) const;

  Job job_;
  Columns columns_;
  /// The result whose tiles the chunk loop computes itself.
  const Node* lead_ = nullptr;
  /// Roots that one node makes together, and that nothing else in the pass reads.
  std::vector<std::vector<std::size_t>> families_;
  std::atomic<Index> claimed_ = 0;
  std::atomic<int> workers_ = 0, busy_ = 0;
  std::atomic<bool> failed_ = false;
  const std::thread::id main_thread_ = std::this_thread::get_id();

  std::mutex mutex_;
  Counters counters_;
  std::exception_ptr error_;
  Index failed_chunk_ = 0;
};

}  // namespace slope::detail
