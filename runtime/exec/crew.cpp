#include "exec/crew.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "core/settings.hpp"
#include "core/threads.hpp"
#include "exec/report.hpp"

namespace slope::detail {

Crew::Crew(const OpenGraph& graph) : graph_(graph) {
  for (int n = 0; n < settings().threads; ++n)
    evaluators_.emplace_back(&graph.survey().shared, graph.survey().depth);
}

void Crew::run(Index count, const std::function<void(Index n, Evaluator&, int thread)>& body) {
  graph_.exchanging(Box::whole({0}), exchanged_, [&](Exchange* exchange) {
    std::atomic<Index> left = count, first_failed = count;
    std::mutex mutex;
    std::exception_ptr error;
    const auto attempt = [&](Index n, int thread) {
      try {
        const Stopwatch watch(evaluators_[thread].counters.busy_ns);
        if (n < first_failed) body(n, evaluators_[thread], thread);
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (n < first_failed) error = std::current_exception();
        first_failed = std::min(first_failed.load(), n);
      }
      --left;
    };
    // The main thread carries the others' messages, so it stays until they are done, even in error.
    parallel_for(count, attempt, [&] {
      for (; exchange != nullptr && left > 0; std::this_thread::yield()) exchange->poll();
    });
    if (error) std::rethrow_exception(error);
  });
}

Counters Crew::counters() const {
  Counters all = exchanged_;
  for (const Evaluator& evaluator : evaluators_) all += evaluator.counters;
  return all;
}

}  // namespace slope::detail
