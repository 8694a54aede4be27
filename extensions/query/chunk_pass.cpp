#include "query/chunk_pass.hpp"

#include <algorithm>
#include <atomic>
#include <thread>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/threads.hpp"
#include "exec/report.hpp"

namespace slope::detail::query {
namespace {

Coords reach_of(const OpenGraph& graph) {
  Coords reach = graph.roots().front()->profile().reach;
  for (const NodePtr& root : graph.roots())
    std::ranges::transform(reach, root->profile().reach, reach.begin(), std::ranges::max);
  return reach;
}

/// Follows the array that is dearest to read in any other way.
Plan plan_for(const Coords& shape, const std::vector<Handle>& arrays, const OpenGraph& graph,
              Index bytes_per_cell) {
  PlanRequest request;
  request.shape = shape;
  request.cell_bytes = 8 + bytes_per_cell;
  request.reach = reach_of(graph);
  request.forced_chunk = settings().chunk;
  for (std::size_t n = 0; n < arrays.size(); ++n) {
    const Profile& profile = graph.roots()[n]->profile();
    request.reads_file |= profile.from_file;
    if (profile.whole_chunks && !std::exchange(request.whole_chunks, true))
      request.file_chunk = profile.file_chunk;
    if (!request.distribution) request.distribution = profile.distribution;
    if (request.forced_chunk.empty()) request.forced_chunk = arrays[n]->chunk_hint;
  }
  request.depth = graph.survey().depth;
  static_cast<Machine&>(request) = this_machine();
  // The cap keeps every offset in a chunk within 32 bits, whatever chunk is forced.
  request.work_bytes = std::min(request.work_bytes, Index{request.threads} << 32);
  return make_plan(request);
}

}  // namespace

ChunkPass::ChunkPass(const Coords& shape, const std::vector<Handle>& arrays, Options options)
    : title_(std::move(options.title)),
      graph_(arrays),
      plan_(options.index_layout ? IndexLayout(shape).plan()
                                 : plan_for(shape, arrays, graph_, options.bytes_per_cell)) {
  // The evaluators' tiles take the other half.
  const Index room = allowance(Use::work) / 2 / (plan_.chunk.product() * options.bytes_per_cell + 1);
  const int threads = static_cast<int>(std::clamp<Index>(room, 1, settings().threads));
  for (int n = 0; n < threads; ++n) evaluators_.emplace_back(&graph_.survey().shared, graph_.survey().depth);
  graph_.begin({threads, plan_.share, plan_.chunk, reach_of(graph_)});
}

void ChunkPass::run(const Body& body) {
  progress_.emplace(title_, plan_.share.cells(), 0);
  run(plan_.chunks.size(), [&](Index n) { return plan_.chunks[n]; }, body);
  progress_.reset();
}

void ChunkPass::run(Index count, const std::function<Box(Index)>& box_of, const Body& body) {
  const Stopwatch watch(wall_ns_);
  graph_.exchanging(Box::whole({0}), counters_,
                    [&](Exchange* exchange) { work(count, box_of, body, exchange); });
}

void ChunkPass::work(Index count, const std::function<Box(Index)>& box_of, const Body& body,
                     Exchange* exchange) {
  std::atomic<Index> next = 0;
  std::atomic<int> busy = 0;
  parallel_for(std::min<Index>(workers(), count), [&](Index worker, int) {
    Evaluator& evaluator = evaluators_[worker];
    std::exception_ptr error;
    ++busy;
    try {
      const Stopwatch watch(evaluator.counters.busy_ns);
      for (Index n = 0; (n = next++) < count;) {
        const ChunkReader chunk(evaluator, graph_.roots(), box_of(n));
        body(n, chunk, static_cast<int>(worker));
        evaluator.forget();
        if (progress_) progress_->advance(chunk.cells());
        if (exchange != nullptr) exchange->poll();
      }
    } catch (...) {
      error = std::current_exception();
      next = count;
    }
    // Whichever of these is the main thread must carry the others' messages until they are done.
    for (--busy; exchange != nullptr && busy > 0; std::this_thread::yield()) exchange->poll();
    if (error) std::rethrow_exception(error);
  });
}

void ChunkPass::report() {
  for (Evaluator& evaluator : evaluators_) counters_ += std::exchange(evaluator.counters, {});
  report_pass(title_, graph_.survey(), plan_, std::exchange(counters_, {}), std::exchange(wall_ns_, 0));
}

}  // namespace slope::detail::query
