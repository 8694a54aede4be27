// The index of a full-sized chunk, in which the planner has every way open to it.
#include "query/bitmap/chunk_index.hpp"

#include "comm/collective.hpp"
#include "graph/array_data.hpp"
#include "query/bitmap/chunk_indexer.hpp"
#include "query/filter.hpp"
#include "support.hpp"

namespace slope::detail::query {
namespace {

constexpr Index cells = 1 << 18;

template <class T>
class OneChunk {
 public:
  explicit OneChunk(std::vector<T> given) : values(std::move(given)) {
    std::vector<std::byte> bytes;
    index.type = type_of<T>();
    index.entries = {ChunkIndexer().build(index.type, values.data(), cells, bytes)};
    index.bytes = HeldBytes(std::ssize(bytes));
    index.bytes.write(bytes.data(), std::ssize(bytes), 0);
  }

  /// Checks the count and the cells, and returns how many cells the count compared.
  Index check(T low, T high, bool negated = false) {
    Term term;
    term.negated = negated;
    term.column = 0;
    term.range =
        keys_that(index.type, Comparison::at_least, low) & keys_that(index.type, Comparison::at_most, high);
    term.index = held_;
    Evaluator evaluator;
    const ChunkReader chunk(evaluator, {&node_, 1}, Box::whole({cells}));
    std::vector<Offset> want, got;
    const T* cell = values.data();
    for (Offset n = 0; n < cells; ++n)
      if ((cell[n] >= low && cell[n] <= high) != negated) want.push_back(n);
    Filter filter(term);
    EXPECT_EQ(filter.count(chunk, {0, 0}), std::ssize(want));
    const Index compared = evaluator.counters.cells_computed;
    const Index found = filter.select(chunk, {0, 0});
    filter.selection().list(found, got);
    EXPECT_TRUE(got == want) << low << " to " << high;
    return compared;
  }

  const std::vector<T> values;
  BitmapIndex index;

 private:
  const BitmapIndexPtr held_{&index, [](const BitmapIndex*) {}};
  const NodePtr node_ = handle_of(slope::from_memory(std::span(values), {cells}))->node;
};

std::vector<float> exponential() {
  test::Random random(5);
  std::vector<float> values(cells);
  for (float& value : values) value = std::exponential_distribution<float>()(random);
  for (std::size_t n = 0; n < 200; ++n) values[random() % cells] = test::awkward_values<float>()[n % 11];
  return values;
}

TEST(ChunkIndex, ChecksOnlyBorderBins) {
  OneChunk<float> chunk(exponential());
  EXPECT_LE(chunk.index.entries[0].bytes, cells * 2);
  EXPECT_LT(chunk.check(6.9f, HUGE_VALF), cells / 500);
  EXPECT_LT(chunk.check(0.001f, HUGE_VALF), cells / 500);
  EXPECT_LT(chunk.check(2, 2.1f), cells / 50);
  EXPECT_LT(chunk.check(0.01f, 4, true), cells / 50);
  EXPECT_EQ(chunk.check(-HUGE_VALF, HUGE_VALF, true), 0);
}

template <class T>
void check_narrow_bands(const std::vector<T>& values) {
  OneChunk<T> chunk(values);
  EXPECT_LE(chunk.index.entries[0].bytes, cells * sizeof(T) / 2);
  std::vector<T> sample(values.begin(), values.begin() + 4000);
  std::ranges::sort(sample, {}, key_of<T>);
  for (const int rank : {100, 1000, 1998, 2300, 3900})
    EXPECT_LT(chunk.check(sample[rank], sample[rank + 4], rank == 2300), cells / 100) << rank;
}

TEST(ChunkIndex, CountsAnyNarrowBandWithoutAScan) {
  test::Random random(6);
  const auto noise = [&]<class T>(T) {
    std::vector<T> values(cells);
    for (T& value : values) value = static_cast<T>(random());
    return values;
  };
  check_narrow_bands(exponential());
  check_narrow_bands(noise(std::int64_t{}));
  check_narrow_bands(noise(std::int16_t{}));
  check_narrow_bands(noise(std::uint8_t{}));
}

TEST(ChunkIndex, IsRightOnTheBordersOfBins) {
  OneChunk<float> chunk(exponential());
  std::vector<std::byte> scratch;
  const Index count = chunk.index.entries[0].bins;
  const auto* bins = reinterpret_cast<const Bin*>(chunk.index.bytes.read(count * sizeof(Bin), 0, scratch));
  for (Index n = 2; n + 3 < count; n += 59) {
    const auto low = static_cast<float>(value_of(Type::f32, bins[n].keys.low));
    const auto high = static_cast<float>(value_of(Type::f32, bins[n + 1].keys.high));
    EXPECT_EQ(chunk.check(low, high), 0);
    chunk.check(std::nextafter(low, HUGE_VALF), std::nextafter(high, 0.0f), n % 2 == 0);
  }
}

TEST(ChunkIndex, DamageThatIsMetLaterLeadsToAScan) {
  OneChunk<float> chunk(exponential());
  chunk.index.stored = true;
  chunk.check(6.9f, HUGE_VALF);
  EXPECT_FALSE(chunk.index.damaged);
  const std::vector<char> zeros(4096);
  chunk.index.bytes.write(zeros.data(), 4096, chunk.index.entries[0].bytes - 4096);
  EXPECT_GE(chunk.check(6.9f, HUGE_VALF), cells);
  EXPECT_TRUE(chunk.index.damaged);
}

TEST(ChunkIndex, AFileThatIsCutShortLaterLeadsToAScan) {
  OneChunk<float> chunk(exponential());
  std::vector<std::byte> scratch;
  const Index kept = chunk.index.entries[0].bytes / 2;
  File file = File::spill();
  file.write(chunk.index.bytes.read(kept, 0, scratch), kept, 0);
  chunk.index.bytes = HeldBytes(std::move(file));
  chunk.index.stored = true;
  EXPECT_GE(chunk.check(6.9f, HUGE_VALF), cells);
  EXPECT_TRUE(chunk.index.damaged);
}

TEST(PackedList, GivesBackItsNumbers) {
  test::Random random(7);
  for (const Index limit : {Index{1}, Index{64}, Index{1000}, cells, widest_packed_list}) {
    for (const int count : {1, 2, 63, 64, 65, 1000}) {
      std::vector<std::uint32_t> numbers(count, limit - 1), unpacked(count);
      for (int n = 1; n < count; ++n) numbers[n] = random() % limit;
      std::ranges::sort(numbers);
      std::vector<std::byte> bytes = pack_list(numbers, limit);
      ASSERT_EQ(std::ssize(bytes), packed_bytes(count, limit));
      EXPECT_TRUE(unpack_list(bytes.data(), limit, unpacked));
      EXPECT_EQ(unpacked, numbers);
      bytes.back() ^= std::byte{1};
      EXPECT_FALSE(unpack_list(bytes.data(), limit, unpacked));
    }
  }
}

TEST(Mask, UsesAnIndexForAnyLargePartOfAChunk) {
  if (comm::ranks() > 1) GTEST_SKIP() << "other ranks' cells can be read only in a pass";
  const std::vector<float> values = exponential();
  const auto array = test::cached(values, {4, 256, 256}).indexed();
  const Box box{{1, 5, 3}, {2, 240, 200}};
  for (const bool negated : {false, true}) {
    Evaluator evaluator;
    const NodePtr node = handle_of((negated ? !(array > 6) : array > 6).mask())->node;
    const Cells flags = evaluator.get(*node, box);
    EXPECT_LT(evaluator.counters.cells_computed, box.cells() / 10);
    Index wrong = 0;
    for_each_run(box, 0, [&](const Coords& cell, Index) {
      wrong +=
          (*flags.view.at(cell) == std::byte{1}) != ((values[flatten(cell, node->shape())] > 6) != negated);
    });
    EXPECT_EQ(wrong, 0);
  }
}

TEST(Mask, ScansOnlyItsOwnCellsWhereAnIndexHasNoOffsets) {
  if (comm::ranks() > 1) GTEST_SKIP() << "other ranks' cells can be read only in a pass";
  test::Random random(8);
  std::vector<std::int16_t> values(1'100'000);
  std::generate_n(values.begin(), 1 << 16, [&] { return static_cast<std::int16_t>(random()); });
  const auto array = test::cached(values).indexed();
  const auto compared = [&](int low) {
    Evaluator evaluator;
    evaluator.get(*handle_of((array > low && array < low + 20).mask())->node, Box::whole({60'000}));
    return evaluator.counters.cells_computed;
  };
  EXPECT_EQ(compared(0), 60'000);
  EXPECT_LT(compared(30'000), 3000);
}

}  // namespace
}  // namespace slope::detail::query
