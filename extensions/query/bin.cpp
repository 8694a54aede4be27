// Sums, means and counts over a grid. A grid that the budget has no room for is done slab by slab.
#include <bit>
#include <cmath>
#include <iomanip>
#include <mutex>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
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
  void add(std::span<const Slot> slots, const double* values) {
    const std::lock_guard lock(mutex_);
    for (std::size_t n = 0; n < slots.size(); ++n) {
      if (slots[n] < 0 || (values != nullptr && std::isnan(values[n]))) continue;
      ++counts_[slots[n]];
      if (values != nullptr) sums_[slots[n] / page].add(slots[n] % page, values[n]);
    }
  }

  /// Adds `count_of(slot)` to the count of each slot.
  template <class CountOf>
  void add_counts(const CountOf& count_of) {
    const std::lock_guard lock(mutex_);
    for (Index slot = 0; slot < std::ssize(counts_); ++slot) counts_[slot] += count_of(slot);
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

/// One thread's work on a slab.
class alignas(64) Binner {
 public:
  Binner(const std::vector<BinEdges>& axes, const Box& slab, Totals& totals)
      : axes_(axes), slab_(slab), totals_(totals), is_small_(slab.cells() <= SmallCounts::most_slots) {}

  /// Adds the cells at `offsets`. The values are the column after the axes'.
  void add(const ChunkReader& chunk, std::span<const Offset> offsets, bool with_values) {
    const Index count = std::ssize(offsets);
    slots_.resize(count);
    for (int axis = 0; axis < slab_.axes(); ++axis) {
      cells_.resize(count * size_of(chunk.type(axis)));
      chunk.gather(axis, offsets, cells_.data());
      axes_[axis].locate(chunk.type(axis), cells_.data(), count, slab_, axis, slots_.data());
    }
    if (with_values) {
      values_.resize(count);
      chunk.gather_as(slab_.axes(), offsets, cells_, values_.data());
      return totals_.add(slots_, values_.data());
    }
    add_counts(slots_);
  }

  /// Counts a selection of most of the chunk, or with null all of it. The cells are binned where they lie.
  void count_most(const ChunkReader& chunk, Selection* selection) {
    const int last = slab_.axes() - 1;
    if (last == 0 && selection == nullptr && is_small_) {
      return chunk.scan(0, [&](const std::byte* cells, Index, Index count) {
        axes_[0].count(chunk.type(0), cells, count, slab_, room_for(count));
      });
    }
    slots_.resize(last > 0 ? chunk.cells() : 0);
    alignas(64) Slot some[batch];
    for (int axis = 0; axis <= last; ++axis) {
      const Type type = chunk.type(axis);
      chunk.scan(axis, [&](const std::byte* cells, Index offset, Index count) {
        for (Index at = 0; at < count; at += batch) {
          const std::span slots(last > 0 ? &slots_[offset + at] : some, std::min(batch, count - at));
          axes_[axis].locate(type, cells + at * size_of(type), std::ssize(slots), slab_, axis, slots.data());
          if (axis < last) continue;
          if (selection != nullptr) leave_out_others(selection->words(), offset + at, slots);
          add_counts(slots);
        }
      });
    }
  }

  /// Hands over the counts that it has kept to itself.
  void flush() {
    if (std::exchange(counted_, 0) > 0) totals_.add_counts([&](Index slot) { return counts_.take(slot); });
  }

 private:
  /// So many slots stay in the first cache.
  static constexpr Index batch = 2048;

  static void leave_out_others(std::span<const std::uint64_t> chosen, Index first, std::span<Slot> slots) {
    const Index stop = first + std::ssize(slots);
    for (Index word = first / 64; 64 * word < stop; ++word)
      for (std::uint64_t others = ~chosen[word]; others != 0; others &= others - 1)
        if (const Index cell = 64 * word + std::countr_zero(others); cell >= first && cell < stop)
          slots[cell - first] = -1;
  }

  /// The counts, such that so many more cells overflow none.
  SmallCounts& room_for(Index cells) {
    if (counted_ + cells > UINT32_MAX) flush();
    counted_ += cells;
    return counts_;
  }

  void add_counts(std::span<const Slot> slots) {
    is_small_ ? room_for(std::ssize(slots)).add(slots.data(), std::ssize(slots))
              : totals_.add(slots, nullptr);
  }

  const std::vector<BinEdges>& axes_;
  const Box& slab_;
  Totals& totals_;
  std::vector<std::byte> cells_;
  std::vector<double> values_;
  std::vector<Slot> slots_;
  bool is_small_;
  SmallCounts counts_;
  Index counted_ = 0;
};

/// Whether every cell within the grid meets the condition, and testing that would spare no read either.
bool is_implied(const Condition& condition, const std::vector<BinAxis>& axes,
                const std::vector<BinEdges>& edges) {
  if (condition.negated || condition.region) return false;
  if (!condition.array)
    return std::ranges::all_of(condition.parts,
                               [&](const ConditionPtr& part) { return is_implied(*part, axes, edges); });
  const NodePtr& node = condition.array->node;
  const Type type = node->type();
  // A 64-bit integer outside the grid may be rounded into it.
  if (index_of(condition.array) || node->profile().background || type == Type::i64 || type == Type::u64)
    return false;
  for (std::size_t n = 0; n < axes.size(); ++n)
    if (axes[n].array->node == node &&
        condition.range.contains(keys_that(type, Comparison::at_least, edges[n].low()) &
                                 keys_that(type, Comparison::at_most, edges[n].high())))
      return true;
  return false;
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
  const Index slots = std::clamp<Index>(comm::min(room) / bytes_per_slot, 1024, most_slots);
  const Grid slabs(Box::whole(shape), contiguous_piece(shape, slots));

  std::shared_ptr<Store> result;
  comm::together([&] {
    result = std::make_shared<Store>(values ? Type::f64 : Type::i64, shape,
                                     bisected_distribution(shape, comm::ranks(), {}));
  });
  const bool counts_all = !values && is_implied(*condition, axes, edges);
  const Index workers = search.pass().workers();
  for (Index n = 0; n < slabs.size(); ++n) {
    const Box slab = slabs[n];
    // Threads share totals when there is no room for one each, or when merging would cost more than waiting.
    const Index copies =
        std::clamp<Index>(std::min(slots, condition->shape.product() / 8) / slab.cells(), 1, workers);
    std::deque<Totals> totals;
    comm::together([&] {
      while (std::ssize(totals) < copies) totals.emplace_back(slab.cells(), values != nullptr);
    });
    std::deque<Binner> binners;
    while (std::ssize(binners) < workers) binners.emplace_back(edges, slab, totals[binners.size() % copies]);
    search.pass().run([&](Index, const ChunkReader& chunk, int worker) {
      if (counts_all) return binners[worker].count_most(chunk, nullptr);
      const Index count = search.select(chunk, worker);
      if (!values && 2 * count > chunk.cells())
        binners[worker].count_most(chunk, count < chunk.cells() ? &search.selection(worker) : nullptr);
      else if (count > 0)
        binners[worker].add(chunk, search.list(count, worker), values != nullptr);
    });
    for (Binner& binner : binners) binner.flush();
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
