// The count, the positions and the values of the cells that a query finds.
#include <sys/mman.h>

#include <atomic>
#include <memory>
#include <mutex>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "query/of_all_ranks.hpp"
#include "query/search.hpp"
#include "query/spatial/tree.hpp"

namespace slope::detail::query {
namespace {

/// Found cells with no other chunk's between them.
struct Run {
  /// The position of the first; later, its place in the answer.
  Index start;
  Index count;
};

/// What the first of two passes has learnt about a chunk.
struct Found {
  Index chunk;
  /// Kept when they are few and the budget has room. Otherwise the second pass finds them again.
  std::vector<Offset> offsets;
  Reservation reservation;
  std::vector<Run> runs;
};

std::vector<Run> runs_of(const ChunkReader& chunk, const Coords& shape, std::span<const Offset> offsets) {
  std::vector<Run> runs;
  for_each_stretch(chunk.box(), shape, offsets, [&](Index base, std::span<const Offset> some) {
    runs.push_back({base + some.front(), std::ssize(some)});
  });
  return runs;
}

/// Gives each run its place among those of all ranks, and returns the size of the answer.
Index place_runs(std::deque<Found>& found) {
  std::vector<Run> runs;
  for (const Found& chunk : found) runs.insert(runs.end(), chunk.runs.begin(), chunk.runs.end());
  runs = of_all_ranks(std::move(runs));
  std::ranges::sort(runs, {}, &Run::start);
  Index total = 0;
  for (Run& run : runs) total += std::exchange(run.count, total);
  for (Found& chunk : found)
    for (Run& run : chunk.runs) run.start = std::ranges::lower_bound(runs, run.start, {}, &Run::start)->count;
  return total;
}

/// Each byte was written by one rank and is 0 on the others, so a sum gives it to all.
void share_answer(std::byte* answer, Index bytes) {
  std::vector<Index> words;
  for (Index first = 0; first < bytes && comm::ranks() > 1; first += 1 << 18) {
    const Index size = std::min<Index>(bytes - first, 1 << 18);
    words.assign(ceil_div(size, 8), 0);
    std::memcpy(words.data(), answer + first, size);
    comm::sum(words);
    std::memcpy(answer + first, words.data(), size);
  }
}

void write_positions(const ChunkReader& chunk, const Coords& shape, std::span<const Offset> offsets,
                     const std::vector<Run>& runs, Index* answer) {
  auto run = runs.begin();
  for_each_stretch(chunk.box(), shape, offsets, [&](Index base, std::span<const Offset> some) {
    std::ranges::transform(some, answer + run++->start, [base](Offset offset) { return base + offset; });
  });
}

void write_values(const ChunkReader& chunk, std::span<const Offset> offsets, const std::vector<Run>& runs,
                  std::byte* answer) {
  const Index size = size_of(chunk.type(0));
  if (runs.size() == 1) return chunk.gather(0, offsets, answer + runs[0].start * size);
  const Buffer values(std::ssize(offsets) * size);
  chunk.gather(0, offsets, values.data());
  const std::byte* next = values.data();
  for (const Run& run : runs) {
    std::memcpy(answer + run.start * size, next, run.count * size);
    next += run.count * size;
  }
}

}  // namespace

void will_fill(void* data, std::size_t bytes) {
  constexpr std::size_t large_page = 2 << 20;
  // Only advice: failing costs time alone.
  if (std::align(large_page, large_page, data, bytes))
    madvise(data, bytes - bytes % large_page, MADV_HUGEPAGE);
}

Index count(const ConditionPtr& condition) {
  if (comm::ranks() > 1) comm::agree("counts", outline_of(*condition));
  if (const auto& region = condition->region)
    if (const auto inside = region->tree->count(*region))
      return condition->negated ? condition->shape.product() - *inside : *inside;
  // A tree that was too slow to count a region is too slow to list it.
  Condition plain = *condition;
  plain.region.reset();
  Search search(plain, {}, {.title = "count"});
  std::atomic<Index> total = 0;
  search.pass().run(
      [&](Index, const ChunkReader& chunk, int worker) { total += search.count(chunk, worker); });
  search.pass().report();
  return comm::sum(total);
}

void collect(const ConditionPtr& condition, const Handle& array,
             const std::function<void*(Index)>& allocate) {
  const Coords& shape = condition->shape;
  Search search(*condition, array ? std::vector{array} : std::vector<Handle>{},
                {.title = array ? "values" : "positions"});
  std::deque<Found> found;
  std::mutex mutex;
  search.pass().run([&](Index n, const ChunkReader& chunk, int worker) {
    const std::span<const Offset> offsets = search.find(chunk, worker);
    if (offsets.empty()) return;
    Found here{n, {}, {}, runs_of(chunk, shape, offsets)};
    if (std::ssize(offsets) * 8 <= chunk.cells()) {
      if (auto claim = Reservation::attempt(static_cast<Index>(offsets.size_bytes()))) {
        here.reservation = std::move(*claim);
        here.offsets.assign(offsets.begin(), offsets.end());
      }
    }
    const std::lock_guard lock(mutex);
    found.push_back(std::move(here));
  });
  std::ranges::sort(found, {}, &Found::chunk);

  const Index total = place_runs(found);
  std::byte* answer = nullptr;
  comm::together([&] { answer = static_cast<std::byte*>(allocate(total)); });
  search.pass().run(
      std::ssize(found), [&](Index n) { return search.pass().plan().chunks[found[n].chunk]; },
      [&](Index n, const ChunkReader& chunk, int worker) {
        const Found& here = found[n];
        const std::span<const Offset> offsets =
            here.offsets.empty() ? search.find(chunk, worker) : here.offsets;
        if (!std::ranges::equal(runs_of(chunk, shape, offsets), here.runs, {}, &Run::count, &Run::count))
          fail("query: an array gave other cells when it was read again; a UDF must be a pure function");
        if (array)
          write_values(chunk, offsets, here.runs, answer);
        else
          write_positions(chunk, shape, offsets, here.runs, reinterpret_cast<Index*>(answer));
      });
  search.pass().report();
  share_answer(answer, total * (array ? size_of(array->node->type()) : Index{sizeof(Index)}));
}

}  // namespace slope::detail::query
