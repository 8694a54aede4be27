// libFuzzer target: the parser that PARSER names. It starts by putting its seeds into the folder `corpus`.
#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "../parser.hpp"

namespace {

slope::testing::Parser chosen{};

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* name = std::getenv("PARSER");
  for (const slope::testing::Parser& parser : slope::testing::all_parsers())
    if (name != nullptr && std::string_view(name) == parser.name) chosen = parser;
  if (chosen.name == nullptr) std::abort();
  int number = 0;
  for (const std::string& seed : chosen.seeds())
    std::ofstream("corpus/seed" + std::to_string(number++)) << seed;
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen.accepts({reinterpret_cast<const char*>(data), size});
  return 0;
}
