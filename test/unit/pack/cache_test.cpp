#include "pack/tiers/cache.hpp"

#include <gtest/gtest.h>

namespace slope::detail::pack {
namespace {

TEST(Cache, DropsWhatWasUsedLongestAgo) {
  Cache cache(25'000);
  const Cache::Bytes held = cache.insert(1, std::string(10'000, 'a'));
  cache.insert(2, std::string(10'000, 'b'));
  EXPECT_EQ(cache.find(1), held);
  cache.insert(3, std::string(10'000, 'c'));
  EXPECT_EQ(cache.find(2), nullptr);
  EXPECT_NE(cache.find(1), nullptr);

  cache.insert(4, std::string(24'000, 'd'));
  EXPECT_EQ(cache.find(1), nullptr);
  EXPECT_EQ(cache.find(3), nullptr);
  EXPECT_EQ(*held, std::string(10'000, 'a'));
}

TEST(Cache, KeepsWhatItHasWhenOfferedTooMuch) {
  Cache cache(1000);
  cache.insert(1, "small");
  EXPECT_EQ(cache.insert(2, std::string(1000, 'x'))->size(), 1000);
  EXPECT_EQ(cache.find(2), nullptr);
  EXPECT_NE(cache.find(1), nullptr);
}

}  // namespace
}  // namespace slope::detail::pack
