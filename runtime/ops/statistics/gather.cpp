#include "ops/statistics/gather.hpp"

#include <algorithm>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/threads.hpp"
#include "exec/crew.hpp"
#include "exec/pass.hpp"
#include "exec/progress.hpp"
#include "exec/report.hpp"
#include "exec/table.hpp"
#include "ops/statistics/rounds.hpp"
#include "ops/statistics/walk.hpp"

namespace slope::detail {
namespace {

/// A result of up to this size is held whatever the budget has left.
constexpr Index small_result_bytes = 64 << 10;

/// Where the cells of one statistic go.
class Result {
 public:
  /// Each rank holds its share.
  Result(Type type, const Coords& shape, const DistributionPtr& shares) {
    comm::together([&] { node_ = store_ = std::make_shared<Store>(type, shape, shares); });
  }

  /// Each rank holds all of it where all have room.
  Result(Type type, const Coords& shape) {
    struct Held {
      std::optional<Reservation> claim;
      Buffer cells;
    };
    const Index bytes = shape.product() * size_of(type);
    const auto held = std::make_shared<Held>(Held{Reservation::attempt(bytes), {}});
    if (bytes > small_result_bytes && comm::min(held->claim ? 1 : 0) == 0) {
      held->claim.reset();
      *this = Result(type, shape, bisected_distribution(shape, comm::ranks(), {}));
      return;
    }
    comm::together([&] { held->cells = Buffer(bytes); });
    whole_ = View::dense(held->cells.data(), type, Box::whole(shape));
    node_ = std::make_shared<Table>(type, shape, whole_.data, held);
  }

  /// Keeps what this rank holds of `cells`.
  void write(const View& cells) const {
    if (!store_) return copy(cells, whole_.crop(cells.box));
    const Box own = intersect(cells.box, store_->share());
    if (!own.empty() && !store_->share().empty()) store_->write(cells.crop(own));
  }

  const NodePtr& node() const { return node_; }

 private:
  NodePtr node_;
  std::shared_ptr<Store> store_;
  View whole_;
};

/// Dense cells of each statistic of a family, for one round.
struct Finished {
  Finished(const Family& family, const Box& slots) {
    for (std::size_t n = 0; n < family.recipe.statistics().size(); ++n) {
      const Type type = family.recipe.result_type(n);
      cells.push_back(buffers.emplace_back(slots.cells() * size_of(type)).data());
      views.push_back(View::dense(cells.back(), type, family.selection.in_result(slots)));
    }
  }

  std::vector<Buffer> buffers;
  std::vector<std::byte*> cells;
  std::vector<View> views;
};

/// One thread reads all cells of a round. `take` gets each statistic in turn.
void gather_alone(Evaluator& evaluator, std::span<const Family> families, const PlanRequest& request,
                  const Box& slots, const std::function<void(Index cells)>& after_tile,
                  const std::function<void(const View&)>& take) {
  std::vector<Tally> tallies;
  tallies.reserve(families.size());
  for (const Family& family : families) tallies.emplace_back(family, slots);
  const Walk walk(for_one_thread(request), families[0].selection, slots);
  for (Index chunk = 0; chunk < walk.chunks(); ++chunk)
    walk.feed(chunk, evaluator, families, tallies, after_tile);
  for (std::size_t n = 0; n < families.size(); ++n) {
    const Finished finished(families[n], slots);
    for (Index block = 0; block < tallies[n].blocks(); ++block) tallies[n].finish(block, finished.cells);
    for (const View& view : finished.views) take(view);
  }
}

/// The report describes the last.
std::vector<Handle> arrays_of(const std::vector<Family>& families) {
  std::vector<Handle> arrays;
  for (const Family& family : families) {
    if (family.numbers) arrays.push_back(make_array(family.numbers));
    arrays.push_back(make_array(family.cells));
  }
  return arrays;
}

class Gathering {
 public:
  /// With `is_one_round`, each family has all its slots in that round, whatever its selection.
  Gathering(std::vector<Family> families, const PlanRequest& request, Rounds rounds, bool is_one_round)
      : families_(std::move(families)),
        request_(request),
        rounds_(std::move(rounds)),
        is_one_round_(is_one_round),
        graph_(arrays_of(families_)),
        progress_("reduce", request.shape.product() / request.ranks,
                  static_cast<double>(request.cell_bytes * request.ranks)) {
    auto root = graph_.roots().begin();
    for (Family& family : families_) {
      if (family.numbers) family.numbers = *root++;
      family.cells = *root++;
    }
  }

  std::vector<NodePtr> run() {
    const Selection& selection = families_[0].selection;
    const Grid rounds(Box::whole(selection.slots()), is_one_round_ ? selection.slots() : rounds_.shape);
    Plan plan = Walk(rounds_.are_shared ? request_ : for_one_thread(request_), selection, rounds[0]).plan();
    if (plan.chunk.axes() != request_.shape.axes()) plan = make_plan(request_);
    graph_.begin({request_.threads, plan.share, plan.chunk, request_.reach});
    Index wall_ns = 0;
    {
      const Stopwatch watch(wall_ns);
      rounds_.are_shared ? run_shared(rounds) : run_alone();
    }
    plan.chunks = Grid(Box::whole({chunks_}), {1});
    report_pass("reduce", graph_.survey(), plan, crew_.counters(), wall_ns);
    std::vector<NodePtr> nodes;
    for (const Result& result : results_) nodes.push_back(result.node());
    return nodes;
  }

 private:
  template <class... Shares>
  void make_results(const Shares&... shares) {
    for (const Family& family : families_)
      for (std::size_t n = 0; n < family.recipe.statistics().size(); ++n)
        results_.emplace_back(family.recipe.result_type(n),
                              family.selection.in_result(family.selection.slots()), shares...);
  }

  void run_alone() {
    const Selection& selection = families_[0].selection;
    const Coords round = selection.in_result(rounds_.shape);
    const DistributionPtr shares =
        bisected_distribution(selection.in_result(selection.slots()), comm::ranks(), {round, {}, {}});
    make_results(shares);
    const Box share = shares->share(comm::rank());
    const Grid own = share.empty() ? Grid() : Grid(share, round);
    on_threads(own.size(), [&](Index n, Evaluator& evaluator, int) {
      auto result = results_.begin();
      gather_alone(evaluator, families_, request_, selection.in_slots(own[n]), after_tile(evaluator),
                   [&](const View& cells) { (result++)->write(cells); });
    });
  }

  void run_shared(const Grid& rounds) {
    make_results();
    for (Index round = 0; round < rounds.size(); ++round) {
      const auto slots_of = [&](const Family& family) {
        return is_one_round_ ? Box::whole(family.selection.slots()) : rounds[round];
      };
      const Walk walk(request_, families_[0].selection, rounds[round]);
      std::vector<std::vector<Tally>> copies(count_copies(slots_of));
      for (std::vector<Tally>& tallies : copies) {
        tallies.reserve(families_.size());
        for (const Family& family : families_) tallies.emplace_back(family, slots_of(family));
      }
      on_threads(walk.chunks(), [&](Index chunk, Evaluator& evaluator, int thread) {
        walk.feed(chunk, evaluator, families_, copies[thread % copies.size()], after_tile(evaluator));
      });
      auto result = results_.begin();
      for (std::size_t n = 0; n < families_.size(); ++n) {
        Tally& tally = copies[0][n];
        comm::together([&] {
          parallel_for(copies.size() > 1 ? tally.blocks() : 0, [&](Index block, int) {
            for (std::size_t copy = 1; copy < copies.size(); ++copy)
              tally.merge(block, copies[copy][n].release(block));
          });
        });
        const Finished finished(families_[n], slots_of(families_[n]));
        finish_on_all_ranks(tally, finished);
        comm::together([&] {
          for (const View& view : finished.views) (result++)->write(view);
        });
      }
    }
  }

  /// Threads would queue for the few blocks of a small state, so then each has a copy of its own.
  template <class SlotsOf>
  std::size_t count_copies(const SlotsOf& slots_of) const {
    constexpr Index small_state_bytes = 4 << 20;
    double bytes = 0;
    for (const Family& family : families_) {
      if (family.recipe.keeps_cells()) return 1;
      bytes += family.recipe.bytes(slots_of(family).cells(), 0);
    }
    const Index room = std::min(small_state_bytes, allowance(Use::work) / 2 / settings().threads);
    return bytes <= static_cast<double>(room) ? settings().threads : 1;
  }

  /// Each rank merges and finishes some of the blocks, and tells the others.
  static void finish_on_all_ranks(Tally& tally, const Finished& finished) {
    const int ranks = comm::ranks();
    const Index each = ceil_div(tally.blocks(), ranks);
    const auto first_block = [&](int rank) { return std::min(rank * each, tally.blocks()); };
    const Index first = first_block(comm::rank()), stop = first_block(comm::rank() + 1);
    for (Index turn = 0; turn < each && ranks > 1; ++turn) {
      std::vector<std::string> outgoing(ranks);
      for (int rank = 0; rank < ranks; ++rank)
        if (rank != comm::rank() && first_block(rank) + turn < first_block(rank + 1))
          outgoing[rank] = tally.release(first_block(rank) + turn);
      for (const std::string& state : comm::all_to_all(std::move(outgoing))) tally.merge(first + turn, state);
    }
    comm::together(
        [&] { parallel_for(stop - first, [&](Index n, int) { tally.finish(first + n, finished.cells); }); });
    for (int rank = 0; ranks > 1 && first_block(rank) < tally.blocks(); ++rank) {
      const Index from = tally.first_slot(first_block(rank)), to = tally.first_slot(first_block(rank + 1));
      for (const View& view : finished.views)
        comm::broadcast({view.data + from * size_of(view.type),
                         static_cast<std::size_t>((to - from) * size_of(view.type))},
                        rank);
    }
  }

  std::function<void(Index)> after_tile(Evaluator& evaluator) {
    return [this, &evaluator](Index cells) {
      evaluator.forget();
      progress_.advance(cells);
      Exchange::poll_current();
    };
  }

  void on_threads(Index count, const std::function<void(Index n, Evaluator&, int thread)>& body) {
    chunks_ += count;
    crew_.run(count, body);
  }

  std::vector<Family> families_;
  PlanRequest request_;
  Rounds rounds_;
  bool is_one_round_;
  OpenGraph graph_;
  Progress progress_;
  Crew crew_{graph_};
  std::vector<Result> results_;
  Index chunks_ = 0;
};

}  // namespace

PlanRequest request_for(const std::vector<Family>& families) {
  std::vector<NodePtr> inputs;
  for (const Family& family : families) inputs.push_back(family.cells);
  PlanRequest request = plan_request(inputs);
  // The slots need the other half.
  request.cache_bytes /= 2;
  // A mask of bytes that is computed from doubles must be cut up like the doubles.
  for (const Node* node : survey(inputs).nodes)
    request.cell_bytes = std::max(request.cell_bytes, size_of(node->type()));
  for (const Family& family : families) {
    if (family.numbers && family.selection.is_keyed(request.shape.axes() - 1))
      request.cell_bytes = std::max<Index>(request.cell_bytes, sizeof(GroupNumber));
    if (!request.distribution && comm::ranks() > 1)
      request.distribution = family.cells->profile().distribution;
  }
  return request;
}

std::vector<NodePtr> gather_statistics(std::vector<Family> families) {
  const PlanRequest request = request_for(families);
  if (std::optional<Rounds> rounds = choose_rounds(families, request))
    return Gathering(std::move(families), request, std::move(*rounds), false).run();
  for (Family& family : families) family.cells = materialise(make_array(family.cells));
  return gather_statistics(std::move(families));
}

std::optional<std::vector<NodePtr>> gather_at_once(const std::vector<Family>& families) {
  std::optional<Rounds> rounds = one_round(families);
  if (!rounds) return std::nullopt;
  return Gathering(families, request_for(families), std::move(*rounds), true).run();
}

void gather_box(Evaluator& evaluator, const Family& family, const PlanRequest& request, const View& out) {
  const Box slots = family.selection.in_slots(out.box);
  const Grid rounds(slots, rounds_within(slots.shape, family, request), slots.start);
  for (Index n = 0; n < rounds.size(); ++n)
    gather_alone(
        evaluator, {&family, 1}, request, rounds[n], [](Index) { Exchange::poll_current(); },
        [&](const View& cells) { copy(cells, out.crop(cells.box)); });
}

}  // namespace slope::detail
