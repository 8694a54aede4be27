// Sums, means and counts over a grid. A grid that the budget has no room for is done slab by slab.
#include <iomanip>
#include <mutex>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "exec/store.hpp"
#include "ops/statistics/exact_sum.hpp"
#include "query/bin_edges.hpp"
#include "query/bin_labels.hpp"
#include "query/search.hpp"

namespace slope::detail::query {
namespace {

constexpr Index bytes_per_slot = ExactSums::bytes_per_slot + sizeof(Index);

/// The totals of a slab. The sums are in pages, so that merging them takes little memory.
class Totals {
 public:
  Totals(Index slots, bool with_sums) : counts_(slots) {
    for (Index first = 0; with_sums && first < slots; first += page)
      sums_.emplace_back(std::min(page, slots - first));
  }

  /// Any thread may add. A negative slot, or a NaN value, adds nothing; `values` is null for a count.
  void add(std::span<const Index> slots, const double* values) {
    const std::lock_guard lock(mutex_);
    for (std::size_t n = 0; n < slots.size(); ++n) {
      if (slots[n] < 0 || (values != nullptr && std::isnan(values[n]))) continue;
      ++counts_[slots[n]];
      if (values != nullptr) sums_[slots[n] / page].add(slots[n] % page, values[n]);
    }
  }

  void add(const Totals& other) {
    std::ranges::transform(counts_, other.counts_, counts_.begin(), std::plus());
    for (std::size_t n = 0; n < sums_.size(); ++n) sums_[n].merge(other.sums_[n].serialise());
  }

  /// Collective.
  void add_other_ranks() {
    if (comm::ranks() == 1) return;
    for (Index first = 0; first < std::ssize(counts_); first += page)
      comm::sum(std::span(counts_).subspan(first, std::min(page, std::ssize(counts_) - first)));
    for (ExactSums& sums : sums_) {
      const auto merge = [&](const std::string& left, const std::string& right) {
        ExactSums both(sums.slots());
        both.merge(left);
        both.merge(right);
        return both.serialise();
      };
      const std::string all = comm::all_reduce(sums.serialise(), merge);
      sums = ExactSums(sums.slots());
      sums.merge(all);
    }
  }

  /// The cells of the result, which take the place of the counts.
  const void* finish(Reduction reduction) {
    for (Index slot = 0; reduction != Reduction::count && slot < std::ssize(counts_); ++slot) {
      const double sum = sums_[slot / page].total(slot % page), count = static_cast<double>(counts_[slot]);
      counts_[slot] = std::bit_cast<Index>(reduction == Reduction::sum ? sum : count > 0 ? sum / count : NAN);
    }
    return counts_.data();
  }

 private:
  static constexpr Index page = 1 << 13;

  std::mutex mutex_;
  std::vector<Index> counts_;
  std::vector<ExactSums> sums_;
};

struct Scratch {
  std::vector<std::byte> cells;
  std::vector<double> numbers;
  std::vector<Index> slots;
};

/// Finds the slot in `slab` of each cell, or -1.
void locate(const ChunkReader& chunk, std::span<const Offset> offsets, const std::vector<BinEdges>& axes,
            const Box& slab, Scratch& worker) {
  worker.slots.assign(offsets.size(), 0);
  worker.numbers.resize(offsets.size());
  for (int axis = 0; axis < slab.axes(); ++axis) {
    chunk.gather_as(axis, offsets, worker.cells, worker.numbers.data());
    const BinEdges edges = axes[axis];
    const Index start = slab.start[axis], extent = slab.shape[axis];
    for (std::size_t n = 0; n < offsets.size(); ++n) {
      const Index bin = edges.find(worker.numbers[n]) - start;
      worker.slots[n] = worker.slots[n] < 0 || bin < 0 || bin >= extent ? -1 : worker.slots[n] * extent + bin;
    }
  }
}

}  // namespace

Handle bin(const ConditionPtr& condition, const std::vector<BinAxis>& axes, Reduction reduction,
           const Handle& values) {
  if (axes.empty() || axes.size() > max_axes)
    fail("bin: the grid has ", axes.size(), " axes, but must have 1 to ", max_axes);
  for (const BinAxis& axis : axes)
    comm::agree("bins", text(std::setprecision(17), "from ", axis.low, " to ", axis.high, " in ", axis.bins,
                             " bins, for reduction ", static_cast<int>(reduction)));
  const std::vector<BinEdges> edges(axes.begin(), axes.end());
  Shape extents;
  std::vector<Handle> arrays;
  for (const BinAxis& axis : axes) {
    extents.push_back(axis.bins);
    arrays.push_back(axis.array);
  }
  if (values) arrays.push_back(values);
  const Coords shape(extents);
  check_shape(shape, "bin");
  Search search(*condition, arrays, {.title = "bin", .bytes_per_cell = 24});

  // The totals take what is free of the memory that is held, or else a little of that for work.
  Index room = std::min(shape.product(), allowance(Use::held) / bytes_per_slot / settings().threads) *
               bytes_per_slot * settings().threads;
  std::optional<Reservation> claim;
  while (room > allowance(Use::work) / 8 && !(claim = Reservation::attempt(room))) room = room / 4 * 3;
  const Index slots = std::max<Index>(comm::min(room) / bytes_per_slot, 1024);
  const Grid slabs(Box::whole(shape), contiguous_piece(shape, slots));

  std::shared_ptr<Store> result;
  comm::together([&] {
    result = std::make_shared<Store>(values ? Type::f64 : Type::i64, shape,
                                     bisected_distribution(shape, comm::ranks(), {}));
  });
  std::vector<Scratch> workers(search.pass().workers());
  for (Index n = 0; n < slabs.size(); ++n) {
    const Box slab = slabs[n];
    // Threads share totals when there is no room for one each, or when merging would cost more than waiting.
    const Index copies = std::clamp<Index>(std::min(slots, condition->shape.product() / 8) / slab.cells(), 1,
                                           std::ssize(workers));
    std::deque<Totals> totals;
    comm::together([&] {
      while (std::ssize(totals) < copies) totals.emplace_back(slab.cells(), values != nullptr);
    });
    search.pass().run([&](Index, const ChunkReader& chunk, int number) {
      const std::span<const Offset> offsets = search.find(chunk, number);
      if (offsets.empty()) return;
      Scratch& worker = workers[number];
      locate(chunk, offsets, edges, slab, worker);
      if (values) chunk.gather_as(shape.axes(), offsets, worker.cells, worker.numbers.data());
      totals[number % copies].add(worker.slots, values ? worker.numbers.data() : nullptr);
    });
    for (; totals.size() > 1; totals.pop_back()) totals.front().add(totals.back());
    totals.front().add_other_ranks();
    comm::together([&] {
      if (const Box own = intersect(slab, result->share()); !own.empty())
        result->write(View::dense(totals.front().finish(reduction), result->type(), slab).crop(own));
    });
  }
  search.pass().report();

  std::uint64_t origin = mask(condition)->origin;
  for (const Handle& array : arrays) origin = combine_origins(origin, array->origin);
  return make_array(result, bin_labels(axes), origin);
}

}  // namespace slope::detail::query
