// What reading costs, in chunks decoded and bytes read, and what damaged chunks do.
#include <atomic>

#include "core/settings.hpp"
#include "core/threads.hpp"
#include "encoders.hpp"
#include "files.hpp"
#include "formats/hdf5/library/filters.hpp"

namespace slope::detail {
namespace {

class ChunkReads : public FileTest {
 protected:
  ~ChunkReads() override { settings() = usual_; }

  /// Cell (i, j) holds i + j, in the rows that are written.
  NodePtr make(const Coords& shape, const Coords& chunk, Index rows, int filter = H5Z_FILTER_DEFLATE) {
    {
      const h5::Id file = own(H5Fcreate(path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
      const h5::Id properties = own(H5Pcreate(H5P_DATASET_CREATE)), space = space_of(shape);
      const std::vector<unsigned> parameters =
          filter == H5Z_FILTER_DEFLATE ? std::vector{1U} : std::vector{0U, 0U, 4U, 64U, 2U};
      if (!chunk.empty()) ok(H5Pset_chunk(properties, 2, extents_of(chunk).data()));
      if (!chunk.empty()) ok(H5Pset_filter(properties, filter, 0, parameters.size(), parameters.data()));
      const h5::Id dataset =
          own(H5Dcreate2(file, "a", H5T_NATIVE_INT, space, H5P_DEFAULT, properties, H5P_DEFAULT));
      std::vector<int> values(rows * shape[1]);
      for (Index n = 0; n < std::ssize(values); ++n)
        values[n] = static_cast<int>(n / shape[1] + n % shape[1]);
      select(space, Box::whole({rows, shape[1]}));
      ok(H5Dwrite(dataset, H5T_NATIVE_INT, space_of({rows, shape[1]}), space, H5P_DEFAULT, values.data()));
    }
    return open(Type::i32, path(), "a", {})->node;
  }

  /// Reads tiles with a halo on all threads, as a pass would, and counts the chunks decoded.
  static Index sweep(const Node& node, const Coords& tile, const Coords& announced_reach) {
    const Box whole = Box::whole(node.shape());
    const Grid tiles(whole, tile);
    std::atomic<Index> decoded = 0, wrong = 0;
    node.begin_pass({settings().threads, whole, tile, announced_reach});
    parallel_for(tiles.size(), [&](Index n, int) {
      Evaluator evaluator;
      const Cells cells = evaluator.get(node, intersect(whole, tiles[n].grown({{1, 1}, {1, 1}})));
      for_each_row(cells.view.box, [&](const Coords& position, Index count) {
        wrong += reinterpret_cast<const int*>(cells.view.at(position))[count - 1] !=
                 position[0] + position[1] + count - 1;
      });
      decoded += evaluator.counters.chunks_decoded;
    });
    node.end_pass();
    EXPECT_EQ(wrong, 0);
    return decoded;
  }

 private:
  Settings usual_ = settings();
};

TEST_F(ChunkReads, EachChunkIsDecodedAboutOnce) {
  settings().threads = 3;
  settings().memory = 1 << 30;
  const NodePtr node = make({1280, 4096}, {128, 128}, 1280);
  EXPECT_LE(sweep(*node, {128, 256}, {2, 2}), 330);
  // Told nothing, the cache finds its size by itself.
  EXPECT_LE(sweep(*node, {128, 256}, {0, 0}), 400);
  // With too small a budget it decodes again, and gives the same cells.
  settings().memory = 1 << 20;
  EXPECT_GT(sweep(*node, {128, 256}, {2, 2}), 600);
}

TEST_F(ChunkReads, ThreadsShareChunksThatAreLargerThanTiles) {
  settings().threads = 4;
  settings().memory = 1 << 30;
  EXPECT_EQ(sweep(*make({1024, 1024}, {256, 1024}, 1024), {16, 1024}, {2, 2}), 4);
}

TEST_F(ChunkReads, StridesSkipChunksAndRows) {
  const ReadScope reading;
  Evaluator evaluator;
  evaluator.get(*make({400, 2048}, {10, 2048}, 400), Box::whole({4, 2048}), {100, 1});
  EXPECT_EQ(evaluator.counters.chunks_decoded, 4);
  evaluator.counters = {};
  evaluator.get(*make({400, 2048}, {}, 400), Box::whole({4, 2048}), {100, 1});
  EXPECT_EQ(evaluator.counters.bytes_read, 4 * 2048 * 4);
}

TEST_F(ChunkReads, UnwrittenChunksAreKnownWithoutReading) {
  const ReadScope reading;
  const NodePtr node = make({2000, 2000}, {10, 10}, 5);
  EXPECT_EQ(node->profile().background, Scalar::of(0));
  EXPECT_EQ(node->constant_over({{10, 0}, {1990, 2000}}), Scalar::of(0));
  EXPECT_FALSE(node->constant_over({{9, 1999}, {5, 1}}));
  EXPECT_FALSE(make({20, 20}, {10, 10}, 20)->profile().background);
}

// Most damage is noticed and some is not, but none may reach outside a buffer, which the sanitizers check.
TEST_F(ChunkReads, DamagedChunksDoNoHarm) {
  register_encoders();
  for (const int filter : {H5Z_FILTER_DEFLATE, +lzf_id, +blosc_id, +lz4_id, +bitshuffle_id, +zstd_id}) {
    make({20, 30}, {20, 30}, 20, filter);
    const h5::Id file = own(H5Fopen(path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT)),
                 dataset = own(H5Dopen2(file, "a", H5P_DEFAULT));
    const Pipeline pipeline = h5::filters_of(own(H5Dget_create_plist(dataset)));
    const auto size = static_cast<Index>(H5Dget_storage_size(dataset));
    int noticed = 0;
    for (int trial = 0; trial < 500; ++trial) {
      Buffer stored(size);
      std::uint32_t mask = 0;
      ok(H5Dread_chunk(dataset, H5P_DEFAULT, Extents(2).data(), &mask, stored.data()));
      stored.data()[between(0, one_in(2) ? 19 : size - 1)] = static_cast<std::byte>(between(0, 255));
      try {
        pipeline.decode(std::move(stored), one_in(4) ? between(1, size) : size, mask, 2400, 4);
      } catch (const Error&) {
        ++noticed;
      }
    }
    EXPECT_GT(noticed, 100) << "filter " << filter;
  }
}

}  // namespace
}  // namespace slope::detail
