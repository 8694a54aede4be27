#include "core/words.hpp"

#include <cctype>

namespace slope::detail {

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> parts;
  for (std::size_t start = 0; (start = text.find_first_not_of(separators, start)) != std::string_view::npos;)
    start += parts.emplace_back(text.substr(start, text.find_first_of(separators, start) - start)).size();
  return parts;
}

std::string lower_case(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

}  // namespace slope::detail
