#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "comm/collective.hpp"
#include "model.hpp"

namespace {

using namespace model;
using slope::Checkpoint;
namespace comm = slope::detail::comm;

class Checkpoints : public testing::Test {
 protected:
  void TearDown() override {
    comm::barrier();
    comm::on_root([&] { std::filesystem::remove(path); });
  }

  void write(Index last_step, const std::string& key = "") const {
    Checkpoint checkpoint(path, {.every = 3, .key = key});
    for (Index step = 1; step <= last_step; ++step)
      checkpoint.offer(step, field.cached(), slope::filled<Index>({}, step));
  }

  Index restore(const Shape& shape, const std::string& key = "") const {
    auto a = slope::filled<float>(shape, 0);
    auto clock = slope::filled<Index>({}, 0);
    const Index step = Checkpoint(path, {.key = key}).restore(a, clock);
    EXPECT_EQ(clock.sum(), step);
    EXPECT_EQ(a.to_vector(), step > 0 ? field.cells : std::vector<float>(field.cells.size()));
    return step;
  }

  void overwrite(Index offset, const std::string& bytes) const {
    comm::on_root(
        [&] { std::fstream(path, std::ios::in | std::ios::out | std::ios::binary).seekp(offset) << bytes; });
  }

  const std::string path =
      comm::broadcast(testing::TempDir() + "slope-checkpoint-" + std::to_string(getpid()));
  const Plain<float> field = Plain<float>::random({120, 110});
};

TEST_F(Checkpoints, GiveBackTheLastDueStep) {
  EXPECT_EQ(restore(field.shape), 0);
  Index steps = 2;
  on_every_layout([&] {
    write(steps += 3);
    EXPECT_EQ(restore(field.shape), steps - 2);
  });
}

TEST_F(Checkpoints, OfAnotherRunAreRefused) {
  write(3, "dt=1");
  EXPECT_ERROR(restore(field.shape, "dt=2"), "has the key 'dt=1'");
  EXPECT_ERROR(restore({110, 120}, "dt=1"), "shape (120, 110) for array 1");
}

TEST_F(Checkpoints, DamageIsNoticed) {
  write(3);
  overwrite(30'000, "x");
  EXPECT_ERROR(restore(field.shape), "fails its checksum");
  overwrite(17, "x");
  EXPECT_ERROR(restore(field.shape), "damaged");
  overwrite(8, "\x02");
  EXPECT_ERROR(restore(field.shape), "has format 2");
  overwrite(0, "other");
  EXPECT_ERROR(restore(field.shape), "is not a checkpoint");
  EXPECT_ERROR(write(3), "is not a checkpoint");
}

}  // namespace
