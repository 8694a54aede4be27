#include "plan/plan.hpp"

#include <gtest/gtest.h>

#include <random>

#include "core/text.hpp"

namespace slope::detail {
namespace {

PlanRequest stencil_on(const Coords& shape) {
  PlanRequest request;
  request.shape = shape;
  request.reach = Coords::all(shape.axes(), 2);
  return request;
}

TEST(Plan, ATerabyteIsBalancedOnManyRanks) {
  const std::pair<Coords, Coords> cases[] = {{{500'000, 500'000}, {}},
                                             {{6300, 6300, 6300}, {}},
                                             {{6400, 6400, 6400}, {64, 64, 64}},
                                             {{500'000, 500'000}, {512, 512}},
                                             {{3, 250'007, 333'331}, {}},
                                             {{250'000'000'000}, {1 << 18}},
                                             {{14'610, 37, 721, 640}, {1, 1, 721, 640}}};
  for (const auto& [shape, file_chunk] : cases) {
    for (const int ranks : {16'384, 10'007}) {
      PlanRequest request = stencil_on(shape);
      request.ranks = ranks;
      request.reads_file = request.writes_file = true;
      if (shape.axes() == 4) request.reach = {0, 0, 2, 2};
      request.file_chunk = file_chunk;
      request.whole_chunks = !file_chunk.empty();
      request.rank = ranks / 3;
      const Plan plan = make_plan(request);
      // A rank lists only its own chunks.
      EXPECT_LT(plan.chunks.size(), 1000) << text(shape);
      Index total = 0, largest = 0;
      for (int rank = 0; rank < ranks; ++rank) {
        const Index cells = plan.distribution->share(rank).cells();
        total += cells;
        largest = std::max(largest, cells);
      }
      EXPECT_EQ(total, shape.product());
      EXPECT_LT(static_cast<double>(largest) * ranks, 1.05 * static_cast<double>(total))
          << text(shape, " on ", ranks);
    }
  }
}

TEST(Plan, AStreamedTileIsItsChunkWhileTheRowsThatItRevisitsStayCached) {
  PlanRequest request = stencil_on({8192, 8192});
  request.streams = true;
  EXPECT_EQ(make_plan(request).tile, make_plan(request).chunk);

  request.shape = {8, 1 << 22};
  request.forced_chunk = {8, 1 << 20};
  EXPECT_LE(make_plan(request).tile.product() * request.cell_bytes, request.cache_bytes);
}

TEST(Plan, ChunksInMemoryAreCubesAndInFilesWholeRows) {
  PlanRequest request = stencil_on({16384, 16384});
  request.reach = {64, 64};
  const Coords general = make_plan(request).chunk;
  EXPECT_LE(general[1], 4 * general[0]);
  EXPECT_LE(general[0], general[1]);

  request = stencil_on({16384, 16384});
  request.reads_file = request.writes_file = true;
  const Coords layout_aware = make_plan(request).chunk;
  EXPECT_EQ(layout_aware[1], 16384);
  EXPECT_GE(layout_aware[0], 16);
}

TEST(Plan, CompressedChunksAreNotCut) {
  PlanRequest request = stencil_on({9000, 7000});
  request.reads_file = request.whole_chunks = true;
  request.file_chunk = {300, 250};
  request.ranks = 4;
  for (request.rank = 0; request.rank < 4; ++request.rank) {
    const Plan plan = make_plan(request);
    for (Index n = 0; n < plan.chunks.size(); ++n) {
      EXPECT_EQ(plan.chunks[n].start[0] % 300, 0);
      EXPECT_EQ(plan.chunks[n].start[1] % 250, 0);
    }
  }
}

TEST(Plan, ASmallBudgetMakesSmallChunks) {
  PlanRequest request = stencil_on({1 << 20, 1 << 20});
  request.work_bytes = 1 << 20;
  request.threads = 4;
  EXPECT_LE(make_plan(request).chunk.product() * 4 * 4, request.work_bytes / 4);
}

TEST(Plan, EveryCellIsInOneChunkOfItsOwner) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    Coords shape = Coords::all(1 + static_cast<int>(random() % 4), 0), granule = shape;
    for (int axis = 0; axis < shape.axes(); ++axis)
      std::tie(shape[axis], granule[axis]) = std::pair{random() % 12, 1 + random() % 4};
    PlanRequest request = stencil_on(shape);
    request.ranks = 1 + static_cast<int>(random() % 9);
    request.forced_chunk = {1 + static_cast<Index>(random() % 5)};
    if (trial % 2 == 0) request.granule = granule;
    std::vector<int> hits(shape.product());
    for (request.rank = 0; request.rank < request.ranks; ++request.rank) {
      const Plan plan = make_plan(request);
      for (Index n = 0; n < plan.chunks.size(); ++n) {
        const Box chunk = plan.chunks[n];
        ASSERT_EQ(plan.distribution->owners(chunk), std::vector{request.rank});
        for (int axis = 0; axis < request.granule.axes(); ++axis)
          ASSERT_EQ(chunk.start[axis] % granule[axis], 0);
        Coords cell = chunk.start;
        do ++hits[flatten(cell, shape)];
        while (advance(cell, chunk, chunk.axes()));
      }
    }
    ASSERT_EQ(hits, std::vector<int>(hits.size(), 1)) << text(shape);
  }
}

}  // namespace
}  // namespace slope::detail
