// Indexes that a release wrote must stay readable, so the files in Inputs/ are never made again. `slope index`
// made them of the cells of `released_cells`, and between them they have every kind of contents.
#include <fcntl.h>

#include "query/bitmap/chunk_index.hpp"
#include "query/files/index_format.hpp"
#include "query/index_layout.hpp"
#include "support.hpp"

namespace slope::detail::query {
namespace {

/// Scattered, but for a run of one value.
template <class T>
std::vector<T> released_cells() {
  std::vector<T> cells(4500);
  for (int n = 0; n < 4500; ++n) cells[n] = static_cast<T>(n < 300 ? 77 : n * 7919 % 10007 - 5000);
  return cells;
}

struct Kinds {
  int bitmaps = 0, lists = 0, copies = 0, keys = 0;
};

template <class T>
void check_bins(ChunkIndex& chunk, std::span<const Bin> bins, std::span<const T> cells, Kinds& kinds) {
  for (Index n = 0; n < chunk.bins(); ++n) {
    const KeyRange keys = bins[n].keys, lower{keys.low, std::midpoint(keys.low, keys.high)};
    const auto is_in = [](KeyRange range, T cell) { return range.contains({key_of(cell), key_of(cell)}); };
    if (chunk.has_keys(n)) {
      ++kinds.keys;
      EXPECT_EQ(chunk.count_keys(n, lower),
                std::ranges::count_if(cells, [&](T cell) { return is_in(lower, cell); }));
    }
    if (!chunk.has_offsets({n, n + 1})) continue;
    ++(bins[n].bitmap_bytes > 0 ? kinds.bitmaps : kinds.lists);
    std::vector<Offset> want;
    for (Offset offset = 0; offset < cells.size(); ++offset)
      if (is_in(keys, cells[offset])) want.push_back(offset);
    const auto [offsets, copies] = chunk.contents(n);
    ASSERT_THAT(offsets, testing::ElementsAreArray(want));
    if (copies == nullptr) continue;
    ++kinds.copies;
    for (std::size_t k = 0; k < want.size(); ++k)
      EXPECT_EQ(reinterpret_cast<const T*>(copies)[k], cells[want[k]]);
  }
}

template <class T>
void check_index(const std::string& name, Kinds& kinds) {
  const std::vector<T> cells = released_cells<T>();
  const BitmapIndexPtr index = read_index(File(INPUTS + name, O_RDONLY)).index;
  ASSERT_EQ(index->type, type_of<T>());
  ASSERT_EQ(index->shape, Coords({45, 100}));
  const Grid chunks = IndexLayout(index->shape).chunks();
  std::vector<std::byte> scratch;
  for (Index n = 0; n < chunks.size(); ++n) {
    const ChunkEntry& entry = index->entries[n];
    ChunkIndex chunk;
    chunk.open(index->bytes, entry, index->type, chunks[n].cells(), true);
    const auto* bins = reinterpret_cast<const Bin*>(index->bytes.read(entry.bytes, entry.offset, scratch));
    check_bins(chunk, {bins, entry.bins},
               std::span(cells).subspan(flatten(chunks[n].start, index->shape), chunks[n].cells()), kinds);
  }

  // Cells that must be computed are dear, so the planner takes the index where it can.
  const auto computed = slope::from_memory(std::span(cells), {45, 100}).apply([](T cell) { return cell; });
  const auto array = wrap<T>(with_index(handle_of(computed), index));
  for (const int bound : {-4990, 0, 77, 130, 4990})
    EXPECT_EQ((array > bound).count(), std::ranges::count_if(cells, [&](T cell) { return cell > bound; }));
  EXPECT_FALSE(index->damaged);
}

TEST(ReleasedFormat, Version1IsRead) {
  Kinds kinds;
  check_index<double>("format1.float64.slope-index", kinds);
  check_index<std::uint8_t>("format1.uint8.slope-index", kinds);
  EXPECT_GT(std::min({kinds.bitmaps, kinds.lists, kinds.copies, kinds.keys}), 0);
}

}  // namespace
}  // namespace slope::detail::query
