#include "open/file_pattern.hpp"

#include <glob.h>

#include <algorithm>
#include <charconv>
#include <memory>

#include "coordinates/paths.hpp"
#include "core/file.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

using Words = std::vector<std::string>;

constexpr std::size_t most_words = 1 << 20;
constexpr std::string_view after_partitioned = ".parts/index";

/// `3..12`, or `03..12` for numbers of one width. Nothing for other text.
Words range_of(std::string_view inside) {
  const std::size_t dots = inside.find("..");
  if (dots == std::string::npos) return {};
  std::size_t ends[2]{}, width = 0;
  for (int n = 0; const std::string_view digits : {inside.substr(0, dots), inside.substr(dots + 2)}) {
    const auto [stop, error] = std::from_chars(digits.begin(), digits.end(), ends[n++]);
    if (error != std::errc() || stop != digits.end()) return {};
    if (digits.size() > 1 && digits[0] == '0') width = std::max(width, digits.size());
  }
  const auto [first, last] = std::minmax(ends[0], ends[1]);
  if (last - first >= most_words) fail("open_all: {", inside, "} stands for too many names");
  Words numbers;
  for (std::size_t n = 0; n <= last - first; ++n) {
    const std::string digits = std::to_string(first + n);
    numbers.push_back(std::string(width - std::min(width, digits.size()), '0') + digits);
  }
  return numbers;
}

/// Expands the first pair of braces to close, and then whatever that gives.
void expand_braces(const std::string& word, Words& words) {
  std::vector<std::vector<std::size_t>> open;
  for (std::size_t n = 0; n < word.size(); n += word[n] == '\\' ? 2 : 1) {
    if (word[n] == '{') open.emplace_back();
    if (open.empty() || std::string_view("{,}").find(word[n]) == std::string::npos) continue;
    open.back().push_back(n);
    if (word[n] != '}') continue;
    const std::vector<std::size_t> marks = std::move(open.back());
    open.pop_back();
    Words choices;
    for (std::size_t m = 1; m < marks.size(); ++m)
      choices.push_back(word.substr(marks[m - 1] + 1, marks[m] - marks[m - 1] - 1));
    if (choices.size() == 1) choices = range_of(choices[0]);
    if (choices.empty()) continue;
    for (const std::string& choice : choices)
      expand_braces(word.substr(0, marks[0]) + choice + word.substr(n + 1), words);
    return;
  }
  if (words.size() == most_words) fail("open_all: the braces stand for too many names");
  words.push_back(word);
}

Words existing_files(const std::string& pattern) {
  glob_t found{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&found, globfree);
  // A folder that cannot be listed must not pass for one that has no files.
  const auto is_fatal = [](const char*, int error) {
    return static_cast<int>(error != ENOENT && error != ENOTDIR);
  };
  const int status = glob(pattern.c_str(), GLOB_NOSORT | GLOB_TILDE | GLOB_MARK, is_fatal, &found);
  if (status != 0 && status != GLOB_NOMATCH) fail_with_errno("list the files that match", pattern);
  Words paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  std::erase_if(paths, [](const std::string& path) { return path.ends_with('/'); });
  return paths;
}

}  // namespace

std::vector<std::string> files_matching(const std::string& pattern) {
  Words words, paths;
  expand_braces(pattern, words);
  for (const std::string& word : words) {
    const std::size_t before = paths.size();
    std::ranges::move(existing_files(word), std::back_inserter(paths));
    for (const std::string& index : existing_files(text(word, after_partitioned)))
      paths.push_back(index.substr(0, index.size() - after_partitioned.size()));
    if (paths.size() == before && word.find_first_of("*?[") == std::string::npos)
      fail("open_all: no file matches '", word, "'");
  }
  if (paths.empty()) fail("open_all: no file matches '", pattern, "'");
  std::ranges::sort(paths, natural_less);
  paths.erase(std::unique(paths.begin(), paths.end()), paths.end());
  return paths;
}

}  // namespace slope::detail
