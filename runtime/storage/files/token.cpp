#include "storage/files/token.hpp"

#include <iomanip>
#include <random>
#include <sstream>

namespace slope::detail::saving {

std::string new_token() {
  std::random_device source;
  std::ostringstream token;
  for (int n = 0; n < 2; ++n) token << std::hex << std::setfill('0') << std::setw(8) << source();
  return token.str();
}

}  // namespace slope::detail::saving
