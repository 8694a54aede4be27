#include "ops/regions/labelling.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <limits>
#include <mutex>
#include <numeric>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/crew.hpp"
#include "exec/store.hpp"
#include "ops/regions/numbered_runs.hpp"
#include "ops/regions/pieces.hpp"

namespace slope::detail {
namespace {

/// Of a run or a piece, within its block.
using Local = std::uint32_t;

struct Totals {
  Index runs = 0, cells = 0;
};

[[gnu::always_inline]] inline Totals count_set(const Word* words, Index count) {
  Totals totals;
  for (Index n = 0; n < count; ++n) {
    totals.runs += count_runs(words[n]);
    totals.cells += __builtin_popcountll(words[n]);
  }
  return totals;
}

/// Fills `firsts`, and makes each run that carries on from the word before a child of the run there.
[[gnu::always_inline]] inline void start_runs(const Word* words, Index rows, Index count, Local* firsts,
                                              Local* parents) {
  Local next = 0;
  for (Index row = 0; row < rows; ++row, words += count, firsts += count) {
    for (Word n = 0, carry = 0; n < static_cast<Word>(count); carry = words[n++] >> 63) {
      firsts[n] = next;
      parents[next] = next - static_cast<Local>(words[n] & carry);
      next += count_runs(words[n]);
    }
  }
}

struct JoinRuns {
  [[gnu::always_inline]] void operator()(Local a, Local b) const { unite(parents, a, b); }
  Local* parents;
};

/// Collects the pairs of pieces that touch across a block's border, and leaves out most of the repeats.
class JoinPieces {
 public:
  struct Side {
    Side() = default;
    Side(const NumberedRuns::Part& part, Index first)
        : pieces(part.numbers_as<Local>()), first_run(part.first_run), first_piece(first) {}
    [[gnu::always_inline]] Index piece_of(Local run) const { return first_piece + pieces[run - first_run]; }

    const Local* pieces = nullptr;
    Local first_run = 0;
    Index first_piece = 0;
  };

  JoinPieces(Pieces& pieces, std::mutex& mutex) : pieces_(pieces), mutex_(mutex) {}

  [[gnu::always_inline]] void operator()(Local a, Local b) {
    const PiecePair pair{own.piece_of(a), other.piece_of(b)};
    PiecePair& recent = recent_[static_cast<std::size_t>(pair.own * 37 + pair.other) % batch];
    if (recent.own == pair.own && recent.other == pair.other) return;
    waiting_[count_++] = recent = pair;
    if (count_ == batch) flush();
  }

  void flush() {
    const std::lock_guard lock(mutex_);
    pieces_.join({waiting_, std::exchange(count_, 0)});
  }

  Side own, other;

 private:
  static constexpr std::size_t batch = 512;

  Pieces& pieces_;
  std::mutex& mutex_;
  PiecePair recent_[batch] = {}, waiting_[batch];
  std::size_t count_ = 0;
};

/// The least stretch of a block that holds `part`, which a file or another rank gives in one go.
Box stretch_around(const Box& part, Box block) {
  for (int axis = 0; axis < part.axes(); ++axis) {
    block = block.with_range(axis, part.start[axis], part.stop(axis));
    if (part.shape[axis] > 1) break;
  }
  return block;
}

class Labelling {
 public:
  Labelling(const NodePtr& mask, const Connectivity& connectivity)
      : connectivity_(connectivity), runs_{WordBlocks(words_of(Box::whole(mask->shape())).shape)} {
    runs_.words = mask_words(mask);
    // The mask is read in the shares that suit it, and only its bits change hands.
    if (comm::ranks() > 1) runs_.words = materialise(make_array(runs_.words));
    runs_.words = materialise(make_array(runs_.words), listed_distribution(blocks().shares()));
  }

  NodePtr run(Type type) {
    const Index set_cells = count_all_runs();
    find_pieces();
    std::optional<Pieces> pieces;
    comm::together([&] { pieces.emplace(of_each_rank(piece_starts_)); });
    join_blocks(*pieces);
    const Index regions = pieces->number_regions();
    const auto most =
        visit(type, []<class T>(T) { return static_cast<double>(std::numeric_limits<T>::max()); });
    if (static_cast<double>(regions) > most)
      fail("label: there are ", regions, " regions, but ", type, " holds only ", static_cast<Index>(most),
           "; take label<std::int", regions > INT32_MAX ? 64 : 32, "_t>()");
    number_runs(*pieces, type);
    const Coords& shape = connectivity_.shape;
    return labelled_cells(std::move(runs_), shape, regions, set_cells < shape.product());
  }

 private:
  const WordBlocks& blocks() const { return runs_.blocks; }
  Box runs_of(Index block) const {
    return {{runs_.block_starts[block]}, {runs_.block_starts[block + 1] - runs_.block_starts[block]}};
  }

  /// Calls `body` for each of this rank's blocks, which may read the stores that are complete.
  void on_blocks(const std::function<void(Index block, Evaluator&)>& body) const {
    std::vector<Handle> stores;
    for (const NodePtr& store : {runs_.words, runs_.firsts, runs_.numbers})
      if (store) stores.push_back(make_array(store));
    const OpenGraph graph(stores, "label");
    const Index first = blocks().first_of(comm::rank());
    Crew(graph).run(blocks().first_of(comm::rank() + 1) - first, [&](Index n, Evaluator& evaluator, int) {
      body(first + n, evaluator);
      Exchange::poll_current();
    });
  }

  /// Has `count` count something in each block. Gives where each block's start, and last how many there are.
  std::vector<Index> starts_of(const std::function<Index(Index block, Evaluator&)>& count) const {
    std::vector<Index> starts(blocks().first_of(comm::ranks()) + 1);
    on_blocks([&](Index block, Evaluator& evaluator) { starts[block + 1] = count(block, evaluator); });
    comm::sum(starts);
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    return starts;
  }

  std::vector<Index> of_each_rank(const std::vector<Index>& block_starts) const {
    std::vector<Index> starts;
    for (int rank = 0; rank <= comm::ranks(); ++rank) starts.push_back(block_starts[blocks().first_of(rank)]);
    return starts;
  }

  static std::shared_ptr<Store> make_store(Type type, const Coords& shape, std::vector<Box> shares) {
    std::shared_ptr<Store> store;
    comm::together(
        [&] { store = std::make_shared<Store>(type, shape, listed_distribution(std::move(shares))); });
    return store;
  }

  std::shared_ptr<Store> store_for_runs(Type type) const {
    const std::vector<Index> starts = of_each_rank(runs_.block_starts);
    std::vector<Box> shares;
    for (int rank = 0; rank < comm::ranks(); ++rank)
      shares.push_back({{starts[rank]}, {starts[rank + 1] - starts[rank]}});
    return make_store(type, {starts.back()}, std::move(shares));
  }

  /// Returns how many cells are set.
  Index count_all_runs() {
    std::atomic<Index> cells = 0;
    runs_.block_starts = starts_of([&](Index block, Evaluator& evaluator) {
      const Cells words = evaluator.get(*runs_.words, blocks()[block]);
      const Totals totals =
          widest<count_set>()(reinterpret_cast<const Word*>(words.view.data), words.view.box.cells());
      cells += totals.cells;
      return totals.runs;
    });
    return comm::sum(cells);
  }

  /// Gives each run the number of its piece within its block.
  void find_pieces() {
    const auto firsts = make_store(Type::u32, blocks().words(), blocks().shares());
    const auto pieces = store_for_runs(Type::u32);
    piece_starts_ = starts_of([&](Index block, Evaluator& evaluator) {
      const Box box = blocks()[block], own = runs_of(block);
      const Cells words = evaluator.get(*runs_.words, box), first_runs = evaluator.borrow(Type::u32, box);
      const Cells sets = evaluator.borrow(Type::u32, {own.start, {own.cells() + 1}});
      const Index count = join_runs({words.view, first_runs.view}, reinterpret_cast<Local*>(sets.view.data),
                                    static_cast<Local>(own.cells()));
      firsts->write(first_runs.view);
      if (!own.empty()) pieces->write(sets.view.crop(own));
      return count;
    });
    runs_.firsts = firsts;
    runs_.numbers = pieces;
  }

  /// Fills `runs.firsts` and `pieces`, which has room for one more than `count`. Returns how many pieces
  /// there are.
  Index join_runs(const Runs& runs, Local* pieces, Local count) const {
    const Box& block = runs.words.box;
    std::iota(pieces, pieces + count, Local{0});
    widest<start_runs>()(reinterpret_cast<const Word*>(runs.words.data), block.cells() / block.shape[-1],
                         block.shape[-1], reinterpret_cast<Local*>(runs.firsts.data), pieces);
    if (count == 0) return 0;
    JoinRuns join{pieces};
    for_each_link(connectivity_, block, [&](const Link& link) {
      for_each_contact(link.leading_to(intersect(link.to, block)), connectivity_.corners, runs, runs, join);
    });
    Local found = 0;
    for (Local run = 0; run < count; ++run) pieces[run] = pieces[run] == run ? found++ : pieces[pieces[run]];
    return found;
  }

  void join_blocks(Pieces& pieces) const {
    std::mutex mutex;
    on_blocks([&](Index block, Evaluator& evaluator) {
      if (runs_of(block).empty()) return;
      const Box box = blocks()[block];
      std::optional<NumberedRuns::Part> ours;
      JoinPieces join(pieces, mutex);
      for_each_link(connectivity_, box, [&](const Link& link) {
        blocks().for_each_part(link.to, [&](Index other, const Box& part) {
          if (other == block || runs_of(other).empty()) return;
          if (!ours) ours = runs_.read(evaluator, block, box);
          const NumberedRuns::Part theirs =
              runs_.read(evaluator, other, stretch_around(part, blocks()[other]));
          join.own = {*ours, piece_starts_[block]};
          join.other = {theirs, piece_starts_[other]};
          for_each_contact(link.leading_to(part), connectivity_.corners, ours->runs(), theirs.runs(), join);
        });
      });
      join.flush();
    });
  }

  /// Gives each run the number of its region in place of that of its piece.
  void number_runs(Pieces& pieces, Type type) {
    const auto numbers = store_for_runs(type);
    std::mutex mutex;
    on_blocks([&](Index block, Evaluator& evaluator) {
      const Box own = runs_of(block);
      if (own.empty()) return;
      const Index count = piece_starts_[block + 1] - piece_starts_[block];
      const Cells table = evaluator.borrow(Type::i64, Box::whole({count}));
      const std::span regions(reinterpret_cast<Index*>(table.view.data), count);
      {
        const std::lock_guard lock(mutex);
        pieces.regions_of(piece_starts_[block], regions);
      }
      const Grid parts(own, {1 << 12});
      for (Index n = 0; n < parts.size(); ++n) {
        const Cells from = evaluator.get(*runs_.numbers, parts[n]), to = evaluator.borrow(type, parts[n]);
        visit_size(size_of(type), [&]<class Cell>(Cell) {
          std::ranges::transform(std::span(reinterpret_cast<const Local*>(from.view.data), parts[n].cells()),
                                 reinterpret_cast<Cell*>(to.view.data),
                                 [&](Local piece) { return static_cast<Cell>(regions[piece]); });
        });
        numbers->write(to.view);
      }
    });
    runs_.numbers = numbers;
  }

  const Connectivity& connectivity_;
  NumberedRuns runs_;
  /// The number of each block's first piece, and last how many there are.
  std::vector<Index> piece_starts_;
};

}  // namespace

NodePtr find_regions(const NodePtr& mask, const Connectivity& connectivity, Type type) {
  return Labelling(mask, connectivity).run(type);
}

}  // namespace slope::detail
