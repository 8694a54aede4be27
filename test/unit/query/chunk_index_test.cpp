// The index of a full-sized chunk, in which the planner has every way open to it.
#include "query/chunk_index.hpp"

#include "graph/array_data.hpp"
#include "query/filter.hpp"
#include "support.hpp"

namespace slope::detail {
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
    term.index = &index;
    Evaluator evaluator;
    const ChunkReader chunk(evaluator, {&node_, 1}, Box::whole({cells}));
    std::vector<Offset> want, got;
    const T* cell = values.data();
    for (Offset n = 0; n < cells; ++n)
      if ((cell[n] >= low && cell[n] <= high) != negated) want.push_back(n);
    Filter filter(term);
    EXPECT_EQ(filter.count(chunk, {}), std::ssize(want));
    const Index compared = evaluator.counters.cells_computed;
    const Index found = filter.select(chunk);
    filter.selection().list(found, got);
    EXPECT_TRUE(got == want) << low << " to " << high;
    return compared;
  }

  const std::vector<T> values;
  BitmapIndex index;

 private:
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

TEST(ChunkIndex, IsRightOnTheBordersOfBins) {
  OneChunk<float> chunk(exponential());
  std::vector<std::byte> scratch;
  const Index count = chunk.index.entries[0].bins;
  const auto* bins = reinterpret_cast<const Bin*>(chunk.index.bytes.read(count * sizeof(Bin), 0, scratch));
  for (Index n = 2; n + 3 < count; n += 29) {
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

}  // namespace
}  // namespace slope::detail
