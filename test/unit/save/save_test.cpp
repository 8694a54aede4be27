// Saves and opens within one program, on any number of ranks.
#include <gmock/gmock.h>

#include <numeric>
#include <slope/slope.hpp>

#include "folder.hpp"
#include "versions/versions.hpp"

namespace slope {
namespace {

using Save = InFolder;

std::vector<float> counting(Index cells) {
  std::vector<float> values(cells);
  std::iota(values.begin(), values.end(), 0.0F);
  return values;
}

Array<float> over(const std::vector<float>& values, const Shape& shape) {
  return from_memory(std::span(values), shape);
}

float next(float x) { return x + 1; }

TEST_F(Save, EveryLayoutReadsBack) {
  const std::vector<float> values = counting(70 * 90);
  for (const Layout layout : {Layout::partitioned, Layout::view, Layout::single})
    for (const int level : {0, 1}) {
      over(values, {70, 90})
          .save(path("out.h5"), "a", {.chunks = {16, 16}, .compression = {level}, .layout = layout});
      EXPECT_EQ(open<float>(path("out.h5"), "a").to_vector(), values);
    }
  detail::comm::barrier();
  EXPECT_FALSE(std::filesystem::exists(path("out.h5.parts")));
}

TEST_F(Save, EveryMethodKeepsEveryVersionThroughAPrune) {
  std::vector<std::vector<float>> history;
  for (const Versions method : {Versions::delta, Versions::full, Versions::delta, Versions::mosaic,
                                Versions::delta, Versions::automatic, Versions::none}) {
    const Index rows = 30 + std::ssize(history) % 3 * 7;
    std::vector<float>& values = history.emplace_back(counting(rows * 40));
    values[history.size() * 101] = -1;
    over(values, {rows, 40}).save(path("out.h5"), "g/a", {.chunks = {16, 16}, .versions = method});
  }
  detail::saving::prune(path("out.h5"), "g/a", {2, 4});
  for (const Index version : {0, 1, 3, 5, 6})
    EXPECT_EQ(open<float>(path("out.h5"), "g/a", {.version = version}).to_vector(), history[version])
        << version;
  EXPECT_THAT([&] { return open<float>(path("out.h5"), "g/a", {.version = 2}); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("it has 0, 1, 3, 5, 6")));
}

TEST_F(Save, AnOpenArrayKeepsItsCellsWhenItsDatasetGetsANewVersion) {
  filled<float>({20, 20}, 0).save(path("out.h5"), "u", {.versions = Versions::mosaic});
  const Array<float> first = open<float>(path("out.h5"), "u");
  Array<float> u = first, second;
  for (int step = 1; step <= 4; ++step) {
    u = u.apply(next);
    u.save(path("out.h5"), "u");
    if (step == 2) second = open<float>(path("out.h5"), "u", {.version = 1});
  }
  EXPECT_EQ(first.to_vector(), std::vector<float>(400, 0));
  EXPECT_EQ(second.to_vector(), std::vector<float>(400, 1));
  EXPECT_EQ(open<float>(path("out.h5"), "u").to_vector(), std::vector<float>(400, 4));
}

TEST_F(Save, AFailureOnOneRankLeavesTheOldState) {
  filled<float>({60, 60}, 1).save(path("out.h5"), "a", {.chunks = {8, 8}, .versions = Versions::mosaic});
  const Array<float> before = open<float>(path("out.h5"), "a");
  const auto size = std::filesystem::file_size(path("out.h5"));
  const Array<float> failing = before.apply([](Stencil<float> s) {
    if (s.index(0) == 59 && s.index(1) == 31) throw Error("no such cell");
    return s(0, 0) + 1;
  });
  EXPECT_THROW(failing.save(path("out.h5"), "a"), Error);
  EXPECT_EQ(std::filesystem::file_size(path("out.h5")), size);
  EXPECT_EQ(before.to_vector(), std::vector<float>(3600, 1));
}

}  // namespace
}  // namespace slope
