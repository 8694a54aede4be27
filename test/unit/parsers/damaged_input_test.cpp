// Each parser takes its sound inputs, and either takes or cleanly refuses thousands of damaged ones.
#include <gtest/gtest.h>

#include <random>

#include "parser.hpp"

namespace {

std::string damaged(std::string bytes, std::mt19937& random) {
  using namespace std::string_view_literals;
  constexpr std::string_view telling = "\0\1\2\x7f\x80\xff 09-+:.eT"sv;
  for (unsigned changes = 1 + random() % 3; changes > 0 && !bytes.empty(); --changes) {
    const std::size_t at = random() % bytes.size();
    const char letter = telling[random() % telling.size()];
    switch (random() % 8) {
      case 0: bytes.erase(at, 1 + random() % 8); break;
      case 1: bytes.insert(at, 1 + random() % 16, letter); break;
      case 2:
      case 3: bytes[at] = static_cast<char>(bytes[at] ^ 1 << random() % 8); break;
      default: bytes[at] = letter;
    }
  }
  return bytes;
}

TEST(DamagedInput, IsTakenOrRefused) {
  constexpr int trials = 2000;
  for (const slope::testing::Parser& parser : slope::testing::all_parsers()) {
    const std::vector<std::string> seeds = parser.seeds();
    for (const std::string& seed : seeds) EXPECT_TRUE(parser.accepts(seed)) << parser.name << ": " << seed;
    std::mt19937 random(1);
    int taken = 0;
    for (int trial = 0; trial < trials; ++trial)
      taken += parser.accepts(damaged(seeds[trial % seeds.size()], random)) ? 1 : 0;
    EXPECT_GT(taken, trials / 100) << parser.name << " is hardly reached";
    EXPECT_LT(taken, trials * 9 / 10) << parser.name << " refuses too little";
  }
}

}  // namespace
