// The parts of a save that need no HDF5.
#include <fcntl.h>

#include <algorithm>
#include <bit>
#include <random>
#include <thread>

#include "core/pending_file.hpp"
#include "folder.hpp"
#include "storage/files/block_writer.hpp"
#include "storage/files/staged_file.hpp"
#include "versions/views.hpp"
#include "write/storage_choice.hpp"

namespace slope::detail::saving {
namespace {

using Pieces = InFolder;

std::string contents(const std::string& path) {
  const File file(path, O_RDONLY);
  std::string bytes(file.size(), '\0');
  file.read(bytes.data(), std::ssize(bytes), 0);
  return bytes;
}

TEST_F(Pieces, StagedWritesReadBackAndReachTheFileOnlyThroughTheJournal) {
  std::mt19937 random(1);
  const File file(own_path("file"), O_RDWR | O_CREAT), scratch(own_path("scratch"), O_RDWR | O_CREAT);
  const std::string before = "\211HDF\r\n\032\n" + std::string(292, '.');
  file.write(before.data(), 300, 0);
  StagedFile staged(file, &scratch);
  staged.protect_only(300);
  std::string model = before + std::string(200, '\0'), got(500, '\0');
  for (int turn = 0; turn < 300; ++turn) {
    const std::string bytes(1 + random() % 40, static_cast<char>('a' + turn % 26));
    const auto offset = static_cast<Index>(8 + random() % 452), first = static_cast<Index>(random() % 500);
    staged.write(bytes.data(), std::ssize(bytes), offset);
    model.replace(offset, bytes.size(), bytes);
    staged.read(got.data(), 500 - first, first);
    ASSERT_EQ(got.substr(0, 500 - first), model.substr(first));
  }
  saved::write_journal(file, staged.patches(), scratch, 500);
  EXPECT_EQ(contents(file.path()).substr(0, 300), before);
  saved::commit_journal(file, 0);
  EXPECT_TRUE(saved::find_signature(file)->interrupted);
  saved::apply_journal(file, 0);
  EXPECT_EQ(contents(file.path()), model);
}

TEST_F(Pieces, RunsReachTheFileInAnyOrderAndLeaveTheirGapsAlone) {
  constexpr Index size = 12 * BlockWriter::block_bytes + 77;
  for (const Index most_waiting : {0, 2, 100}) {
    std::mt19937 random(most_waiting);
    const File file(own_path("blocks"), O_RDWR | O_CREAT);
    std::string model(size, '.');
    file.write(model.data(), size, 0);
    std::vector<std::pair<Index, Index>> runs;
    for (Index first = 5, bytes = 0; first < size; first += bytes) {
      bytes = std::min<Index>(1 + random() % (random() % 12 == 0 ? 300'000 : 9000), size - first);
      if (random() % 40 == 0) continue;
      std::generate_n(&model[first], bytes, [&] { return static_cast<char>('a' + random() % 26); });
      runs.emplace_back(first, bytes);
    }
    std::ranges::shuffle(runs, random);
    BlockWriter writer(file, most_waiting);
    const auto write_half = [&](std::size_t n) {
      for (; n < runs.size(); n += 2)
        writer.write(std::as_bytes(std::span(&model[runs[n].first], runs[n].second)), runs[n].first);
    };
    std::thread other(write_half, 1);
    write_half(0);
    other.join();
    writer.flush();
    EXPECT_TRUE(contents(file.path()) == model) << most_waiting;
  }
}

TEST_F(Pieces, APendingFileAppearsOnlyWhenCommittedAndASecondWaits) {
  const std::string target = own_path("target");
  std::string hidden;
  {
    const PendingFile abandoned(target);
    hidden = abandoned.path();
  }
  EXPECT_FALSE(std::filesystem::exists(hidden));
  File(hidden, O_RDWR | O_CREAT).write("left by a kill", 14, 0);

  std::thread second;
  {
    PendingFile first(target);
    EXPECT_FALSE(PendingFile::remove_leftovers(target));
    second = std::thread([&] {
      PendingFile pending(target);
      const std::string bytes = contents(target) + "two";
      pending.file().write(bytes.data(), std::ssize(bytes), 0);
      pending.commit();
    });
    first.file().write("one", 3, 0);
    EXPECT_FALSE(std::filesystem::exists(target));
    first.commit();
  }
  second.join();
  EXPECT_EQ(contents(target), "onetwo");
}

TEST(Views, ReadersPassFewViewsAndSavesRewriteFew) {
  Index rewritten = 0;
  for (Index last = 0; last < 300; ++last) {
    for (Index position = 0; position <= last; ++position) {
      int hops = 0;
      for (Index at = position; at <= last; at = view_target(at, last)) ++hops;
      ASSERT_LE(hops, 2 * std::bit_width(static_cast<unsigned>(last)) + 1);
      const bool is_rewritten = view_target(position, last) >= last;
      rewritten += is_rewritten ? 1 : 0;
      ASSERT_TRUE(is_rewritten || view_target(position, last) == view_target(position, last - 1));
    }
  }
  EXPECT_LE(rewritten, 3 * 300);
}

TEST(Chunks, DefaultsAreSquareAndLeaveLittleOver) {
  EXPECT_EQ(default_chunk({16384, 16384}, 4), (Coords{256, 256}));
  EXPECT_EQ(default_chunk({365, 1000, 1000}, 4), (Coords{1, 250, 250}));
  EXPECT_EQ(default_chunk({2, 1 << 20}, 4), (Coords{2, 32768}));
  EXPECT_EQ(default_chunk({1 << 20, 4}, 8), (Coords{8192, 4}));
  EXPECT_EQ(default_chunk({0, 5}, 1), (Coords{1, 5}));
}

TEST(Regions, HoldWholeChunksAndFewerThanTwoToThe32Cells) {
  const Coords shape{100'000, 100'000};
  const ChunkGrid regions = regions_of({0, {shape, {500, 500}}, shape, {}});
  EXPECT_EQ(regions.chunk, (Coords{2500, 100'000}));
}

}  // namespace
}  // namespace slope::detail::saving
