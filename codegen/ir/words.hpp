/// Makes text, and names that do not collide.
#pragma once

#include <set>
#include <sstream>
#include <string>
#include <vector>

namespace slope::ir {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  ((out << parts), ...);
  return std::move(out).str();
}

std::string join(const std::vector<std::string>& parts, const std::string& separator = ", ");

class Names {
 public:
  /// An identifier as close to `wish` as is free. It ends in an underscore, as no keyword, no macro of the
  /// system and no word of generated code does.
  std::string fresh(const std::string& wish);

 private:
  std::set<std::string> taken_;
};

}  // namespace slope::ir
