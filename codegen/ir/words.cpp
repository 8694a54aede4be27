#include "codegen/ir/words.hpp"

#include <cctype>

namespace slope::ir {

std::string join(const std::vector<std::string>& parts, const std::string& separator) {
  std::string all;
  for (std::size_t n = 0; n < parts.size(); ++n) all += (n > 0 ? separator : "") + parts[n];
  return all;
}

std::string Names::fresh(const std::string& wish) {
  std::string base;
  for (const char letter : wish) {
    if (std::isalnum(static_cast<unsigned char>(letter)) != 0)
      base += letter;
    else if (!base.empty() && base.back() != '_')
      base += '_';
  }
  if (base.ends_with('_')) base.pop_back();
  if (base.empty() || std::isdigit(static_cast<unsigned char>(base[0])) != 0) base.insert(base.begin(), 'v');
  std::string name = base;
  for (int n = 2; !taken_.insert(name).second; ++n) name = text(base, base.size() > 1 ? "_" : "", n);
  return name + '_';
}

}  // namespace slope::ir
