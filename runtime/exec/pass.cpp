#include "exec/pass.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/follow_lines.hpp"
#include "exec/loop.hpp"
#include "exec/open_graph.hpp"
#include "exec/report.hpp"

namespace slope::detail {
namespace {

bool keeps_granules(const Box& share, const Coords& granule, const Coords& shape) {
  for (int axis = 0; axis < granule.axes() && !share.empty(); ++axis)
    if (share.start[axis] % granule[axis] != 0 ||
        (share.stop(axis) % granule[axis] != 0 && share.stop(axis) != shape[axis]))
      return false;
  return true;
}

/// An input's shares are kept, so that its cells stay where they are, unless that splits a granule.
DistributionPtr shares_to_keep(const std::vector<NodePtr>& roots, const PassOptions& options) {
  if (options.distribution) return options.distribution;
  const auto held = std::ranges::find_if(
      roots, [](const NodePtr& root) { return root->profile().distribution != nullptr; });
  if (held == roots.end()) return nullptr;
  const DistributionPtr& shares = (*held)->profile().distribution;
  if (options.granule.empty()) return shares;
  return comm::min(keeps_granules(shares->share(comm::rank()), options.granule, (*held)->shape()) ? 1 : 0) ==
                 1
             ? shares
             : nullptr;
}

PlanRequest request_for(const std::vector<Handle>& arrays, const OpenGraph& graph,
                        const PassOptions& options) {
  PlanRequest request = plan_request(graph.roots());
  // A mask of bytes that is computed from doubles must be cut up like the doubles.
  for (const Node* node : graph.survey().nodes) {
    request.cell_bytes = std::max(request.cell_bytes, size_of(node->type()));
    request.cascades |= node->profile().flow == Flow::cascaded;
  }
  request.streams =
      graph.roots().size() == 1 && graph.roots()[0]->profile().flow == Flow::streamed && !options.by_tile;
  request.writes_file = options.writes_file;
  request.granule = options.granule;
  for (const Handle& array : arrays)
    if (request.forced_chunk.empty()) request.forced_chunk = array->chunk_hint;
  request.distribution = shares_to_keep(graph.roots(), options);
  for (const NodePtr& root : graph.roots()) request.lines = request.lines.with(root->profile().lines);
  if (request.distribution && cuts_lines(*request.distribution, request.lines, request.shape))
    request.distribution = nullptr;
  return request;
}

}  // namespace

PlanRequest plan_request(const std::vector<NodePtr>& roots) {
  PlanRequest request;
  static_cast<Machine&>(request) = this_machine();
  request.shape = roots.front()->shape();
  request.cell_bytes = request.depth = 0;
  request.reach = Coords::all(request.shape.axes(), 0);
  for (const NodePtr& root : roots) {
    if (root->shape() != request.shape)
      fail("arrays of shapes ", request.shape, " and ", root->shape(), " cannot be computed together");
    const Profile& profile = root->profile();
    request.cell_bytes += size_of(root->type());
    std::ranges::transform(request.reach, profile.reach, request.reach.begin(),
                           [](Index a, Index b) { return std::max(a, b); });
    request.depth = std::max(request.depth, profile.depth);
    request.weight = std::max(request.weight, profile.weight);
    request.reads_file |= profile.from_file;
    if (request.file_order.empty()) request.file_order = profile.file_order;
    if ((!request.whole_chunks || profile.in_bands > request.in_bands) && !profile.file_chunk.empty()) {
      request.file_chunk = profile.file_chunk;
      request.whole_chunks = profile.whole_chunks;
      request.in_bands = profile.in_bands;
    }
  }
  request.forced_chunk = settings().chunk;
  return request;
}

struct Pass::State {
  State(const std::vector<Handle>& arrays, PassOptions given)
      : options(std::move(given)), graph(arrays, options.title, [&](const std::vector<NodePtr>& roots) {
          return can_follow_lines(roots, options.granule, options.distribution);
        }) {
    const PlanRequest request = request_for(arrays, graph, options);
    plan = make_plan(request);
    graph.begin({request.threads, plan.share, plan.chunk, request.reach});
    progress.emplace(options.title, plan.share.cells(),
                     static_cast<double>(request.cell_bytes * request.ranks));
  }

  PassOptions options;
  OpenGraph graph;
  Plan plan;
  std::optional<Progress> progress;
  Counters counters;
  Index wall_ns = 0;
};

Pass::Pass(const std::vector<Handle>& arrays, PassOptions options)
    : state_(std::make_unique<State>(arrays, std::move(options))) {}

Pass::~Pass() = default;

const Plan& Pass::plan() const { return state_->plan; }

void Pass::run(Sink& sink) { run(sink, 0, plan().chunks.size()); }

void Pass::run(Sink& sink, Index first, Index stop) {
  State& s = *state_;
  const Index chunks = s.plan.chunks.size();
  stop = std::min(stop, chunks);
  first = std::min(first, stop);
  {
    const Stopwatch watch(s.wall_ns);
    s.graph.exchanging(stop - first == chunks ? s.plan.share : Box::whole({0}), s.counters,
                       [&](Exchange* exchange) {
                         Loop({s.graph.roots(), s.graph.survey(), s.plan, s.options, sink, first, stop,
                               *s.progress, exchange})
                             .run(s.counters);
                       });
  }
  if (settings().report.empty() || comm::min(stop == chunks ? 1 : 0) == 0) return;
  report_pass(s.options.title, s.graph.survey(), s.plan, std::exchange(s.counters, {}),
              std::exchange(s.wall_ns, 0));
}

}  // namespace slope::detail
