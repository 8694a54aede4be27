#include "coordinates/paths.hpp"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <tuple>
#include <utility>

#include "core/text.hpp"

namespace slope::detail {
namespace {

/// Edits between two names, whatever their case.
std::size_t distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t n = 1; n <= b.size(); ++n) {
      const bool differs = std::tolower(letter) != std::tolower(static_cast<unsigned char>(b[n - 1]));
      diagonal = std::exchange(row[n], std::min({row[n] + 1, row[n - 1] + 1, diagonal + (differs ? 1 : 0)}));
    }
  }
  return row.back();
}

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Removes the leading digits from `text`, and gives them without zeros in front.
std::string_view take_number(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits.substr(std::min(digits.find_first_not_of('0'), digits.size()));
}

}  // namespace

std::string group_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

std::string leaf_of(const std::string& path) { return path.substr(path.rfind('/') + 1); }

std::string child_of(const std::string& group, const std::string& leaf) {
  return group.empty() ? leaf : group + "/" + leaf;
}

std::string plain_name(const std::string& name) {
  std::string plain;
  for (const std::string& step : split(name, "/"))
    if (step != ".") plain = child_of(plain, step);
  return plain;
}

std::string listed(const std::vector<std::string>& names) {
  constexpr std::size_t most = 20;
  std::string list;
  for (std::size_t n = 0; n < std::min(names.size(), most); ++n)
    list += (n > 0 ? ", '" : "'") + names[n] + "'";
  return names.size() > most ? text(list, " and ", names.size() - most, " more") : list;
}

std::string suggestion(const std::string& wanted, const std::vector<std::string>& names) {
  if (names.empty()) return "; the file has none";
  const std::string path = wanted.substr(std::min(wanted.find_first_not_of('/'), wanted.size()));
  const std::string* nearest = nullptr;
  std::size_t least = 0;
  for (const std::string& name : names) {
    // The right name in another group is as near as a slip of one key.
    const std::size_t edits = std::min(distance(path, name), distance(leaf_of(path), leaf_of(name)) + 1);
    if (nearest == nullptr || edits < least) std::tie(nearest, least) = std::pair(&name, edits);
  }
  if (2 * least <= leaf_of(path).size() + 1) return "; did you mean '" + *nearest + "'?";
  if (names.size() > 20) return "; the nearest is '" + *nearest + "', and `slope info` lists all";
  return "; the file has " + listed(names);
}

bool natural_less(std::string_view a, std::string_view b) {
  std::string_view x = a, y = b;
  while (!x.empty() && !y.empty()) {
    if (is_digit(x[0]) && is_digit(y[0])) {
      const std::string_view m = take_number(x), n = take_number(y);
      if (m != n) return std::pair(m.size(), m) < std::pair(n.size(), n);
    } else {
      if (x[0] != y[0]) return x < y;
      x.remove_prefix(1);
      y.remove_prefix(1);
    }
  }
  return x.empty() && y.empty() ? a < b : x.empty();
}

}  // namespace slope::detail
