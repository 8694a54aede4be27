// Reading a pack as from a cold disk, and rebuilding its source.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>
#include <thread>

#include "core/text.hpp"
#include "formats/hdf5/library/calls.hpp"
#include "pack/packing/packing.hpp"
#include "pack/tiers/originals.hpp"

namespace slope::detail::pack {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr Index arrays = 40, per_chunk = 10, array_bytes = 3000;

std::string cells_of(Index array) {
  std::string cells(array_bytes, '\0');
  std::iota(cells.begin(), cells.end(), static_cast<unsigned char>(array));
  return cells;
}

class Reading : public testing::Test {
 protected:
  void SetUp() override {
    std::filesystem::create_directories(folder);
    {
      const h5::Id file(H5Fcreate(source.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT), "file");
      for (Index array = arrays - 1; array >= 0; --array) {
        const hid_t type = array % 2 == 0 ? H5T_NATIVE_UINT8 : H5T_NATIVE_INT32;
        const hsize_t cells = array_bytes / H5Tget_size(type);
        const h5::Id space(H5Screate_simple(1, &cells, nullptr), "space");
        const h5::Id dataset(
            H5Dcreate2(file, text(100 + array).c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT),
            "dataset");
        h5::check(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, cells_of(array).data()), "write");
      }
    }
    PackRequest request;
    request.sources = {source};
    request.output = pack;
    request.per_chunk = per_chunk;
    make_pack(request);
  }

  void TearDown() override { std::filesystem::remove_all(folder); }

  /// Every tenth array in turn, so that each read is from another chunk than the last.
  static std::vector<Index> scattered() {
    std::vector<Index> order;
    for (Index n = 0; n < arrays; ++n) order.push_back(n % 4 * per_chunk + n / 4);
    return order;
  }

  Index chunks_read_one_by_one(Index cache_bytes) const {
    PackReader reader(pack, {.cache_bytes = cache_bytes, .use_page_cache = false});
    for (const Index array : scattered()) EXPECT_EQ(reader.read(array), cells_of(array));
    return reader.chunks_read();
  }

  std::string folder = text(testing::TempDir(), "slope-pack-", getpid());
  std::string source = folder + "/source.h5", pack = folder + "/pack.h5";
};

TEST_F(Reading, AChunkOfSeveralTypesIsOneRangeWithNoGaps) {
  const PackReader reader(pack);
  ASSERT_EQ(reader.table().chunks.size(), 4);
  for (const ChunkRecord& chunk : reader.table().chunks.part({0, 4}))
    EXPECT_EQ(chunk.bytes, per_chunk * array_bytes);
}

TEST_F(Reading, TheTableNamesPlainTypesAsTheFormatSays) {
  const PackReader reader(pack);
  EXPECT_EQ(reader.table().kind(0).plain, 16 + 1);
  EXPECT_EQ(reader.table().kind(1).plain, 32 + 4);
  EXPECT_EQ(plain_code(Type::f64), 48 + 8);
}

TEST_F(Reading, TheCacheHoldsNoMoreThanItMay) {
  EXPECT_EQ(chunks_read_one_by_one(125'000), 4);
  EXPECT_EQ(chunks_read_one_by_one(100'000), arrays);
  EXPECT_EQ(chunks_read_one_by_one(10'000), 0) << "a chunk that cannot be kept is not read whole";
}

TEST_F(Reading, ABatchReadsEachChunkOnceThroughACacheOfOne) {
  PackReader reader(pack, {.cache_bytes = 31'000, .use_page_cache = false});
  const std::vector<Index> order = scattered();
  std::vector<std::string> results(order.size());
  reader.read(order, [&](std::size_t position, std::string_view bytes) { results[position] = bytes; });
  for (std::size_t n = 0; n < order.size(); ++n) EXPECT_EQ(results[n], cells_of(order[n]));
  EXPECT_EQ(reader.chunks_read(), 4);
}

void on_three_threads(const std::function<void(int)>& work) {
  const std::jthread second(work, 1), third(work, 2);
  work(0);
}

TEST_F(Reading, ATeamDeliversEachArrayOnceFromMemoryOrDisk) {
  std::mt19937 random(5);
  for (int trial = 0; trial < 24; ++trial) {
    PackReader reader(pack, {.cache_bytes = trial % 3 * 40'000L, .use_page_cache = trial % 4 != 0});
    if (trial % 2 == 0) posix_fadvise(reader.file().descriptor(), 0, 0, POSIX_FADV_DONTNEED);
    for (const int size : {3, 0, 30, 1, 90, 300}) {
      std::vector<Index> batch(size);
      for (Index& array : batch) array = static_cast<Index>(random() % arrays);
      std::vector<std::string> results(size);
      reader.read(batch, [&](std::size_t n, std::string_view bytes) { results[n] += bytes; },
                  {on_three_threads});
      for (int n = 0; n < size; ++n) ASSERT_EQ(results[n], cells_of(batch[n])) << trial;
    }
  }
}

template <template <class> class List>
struct TwoLists {
  List<Index> numbers;
  List<char> letters;
  void for_each(auto body) { body(numbers), body(letters); }
};

struct TwoStoredLists : StoredTable<TwoLists> {
  TwoStoredLists(const File& file, const CheckedRange& lists) : StoredTable(file, lists, "the table") {}
};

TEST(Table, OnlyThePagesThatAreUsedAreReadAndChecked) {
  constexpr Index per_page = page_bytes / Index{sizeof(Index)};
  TwoLists<NewList> lists{std::vector<Index>(5 * per_page), {'o', 'k'}};
  std::iota(lists.numbers.begin(), lists.numbers.end(), 0);
  EncodedTable encoded = encode(lists);
  encoded.bytes[3 * page_bytes + 100] ^= 1;
  const File file = File::nameless(testing::TempDir());
  file.write(encoded.bytes.data(), std::ssize(encoded.bytes), 0);

  const TwoStoredLists table(file, encoded.lists);
  EXPECT_EQ(table.letters[1], 'k');
  EXPECT_EQ(table.numbers.part({per_page, per_page + 9}).back(), 2 * per_page + 8);
  EXPECT_EQ(table.numbers.partition_point({10, per_page}, [](Index number) { return number < 77; }), 77);
  for (const Index bad : {3 * per_page, 3 * per_page, Index{-1}, 5 * per_page})
    EXPECT_THROW(table.numbers[bad], Error) << bad;
  file.resize(encoded.lists.bytes);
  EXPECT_THROW(TwoStoredLists(file, encoded.lists), Error);
}

TEST_F(Reading, ThreadsShareAReader) {
  PackReader reader(pack, {.mapped_bytes = 2 << 20});
  std::vector<std::jthread> threads;
  for (const Index step : {1, 1, 2, 7})
    threads.emplace_back([&reader, step] {
      for (Index n = 0; n < 10 * arrays; ++n)
        ASSERT_EQ(reader.read(n * step % arrays), cells_of(n * step % arrays));
    });
}

class ReadingMapped : public Reading {
 protected:
  /// A reader whose next read goes through its mapping.
  std::unique_ptr<PackReader> warm_reader() const {
    auto reader = std::make_unique<PackReader>(pack, ReaderOptions{.mapped_bytes = 4 << 20});
    // A pause of this process looks like a wait for the disk, and starts the count again.
    for (int turn = 0; turn < 100 && !reader->reads_mapped(); ++turn)
      for (const Index array : scattered()) EXPECT_EQ(reader->read(array), cells_of(array));
    return reader;
  }
};

TEST_F(ReadingMapped, AChangedByteIsAnErrorAndTheOtherArraysStillCome) {
  const auto reader = warm_reader();
  if (!reader->reads_mapped()) GTEST_SKIP() << "this file system cannot say what it has in memory";
  for (const Index array : scattered()) ASSERT_EQ(reader->read(array), cells_of(array));
  File(pack, O_WRONLY).write("x", 1, reader->table().place(17).offset + 5);
  EXPECT_THAT([&] { reader->read(17); }, ThrowsMessage<Error>(HasSubstr("'117' fails its checksum")));
  EXPECT_EQ(reader->read(31), cells_of(31));
}

TEST_F(ReadingMapped, TruncationIsAnErrorAndNoCrash) {
  const auto reader = warm_reader();
  if (!reader->reads_mapped()) GTEST_SKIP() << "this file system cannot say what it has in memory";
  File(pack, O_WRONLY).resize(0);
  EXPECT_THAT([&] { reader->read(17); }, ThrowsMessage<Error>(HasSubstr("truncated")));
}

TEST_F(ReadingMapped, OtherBusErrorsStillEndTheProcess) {
  const auto reader = warm_reader();
  EXPECT_DEATH(raise(SIGBUS), "");
}

TEST(FileMap, KeepsNoMorePagesThanItMay) {
  constexpr Index megabyte = 1 << 20, size = 48 * megabyte;
  const File file = File::nameless(testing::TempDir());
  file.write(std::string(size, 1).data(), size, 0);
  const auto resident_files = [] {
    std::ifstream status("/proc/self/status");
    Index kilobytes = 0;
    for (std::string word; status >> word && word != "RssFile:";) continue;
    status >> kilobytes;
    return kilobytes << 10;
  };
  FileMap map(file, 8 * megabyte);
  while (!map.in_use()) map.note(true);
  const Index before = resident_files();
  Index sum = 0;
  for (Index offset = 0; offset < size; offset += 4096)
    map.visit({offset, 1}, [&](const char* bytes) { sum += bytes[offset]; });
  EXPECT_EQ(sum, size / 4096);
  EXPECT_LT(resident_files() - before, 16 * megabyte);
}

TEST_F(Reading, AnyRangeOfTheSourceComesBack) {
  std::ifstream stream(source, std::ios::binary);
  const std::string bytes =
      std::string(std::istreambuf_iterator<char>(stream), {}) + std::string(20'000, '\0');
  Originals originals(pack);
  ASSERT_EQ(originals.size(0) + 20'000, std::ssize(bytes));
  std::mt19937 random(3);
  for (int trial = 0; trial < 300; ++trial) {
    const Index offset = static_cast<Index>(random() % (originals.size(0) + 100));
    std::string part(random() % 15'000, 'x');
    originals.read(0, offset, part, true);
    ASSERT_EQ(part, bytes.substr(offset, part.size())) << offset;
  }
}

}  // namespace
}  // namespace slope::detail::pack
