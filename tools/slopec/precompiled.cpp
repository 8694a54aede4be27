#include "precompiled.hpp"

#include <algorithm>
#include <functional>
#include <sstream>

#include "cache.hpp"
#include "files.hpp"
#include "translate.hpp"

namespace slope::tool {
namespace {

namespace fs = std::filesystem;

/// A header, and how to precompile it. g++ and Clang both look for the result beside a header that is given
/// to -include.
struct Recipe {
  Words words;
  std::string text, ending;
  /// Returns the files that it was made from; none after a failure.
  std::function<Words(const fs::path& header, const fs::path& result)> make;
};

/// The flags that use it. Adds the files that it rests on to `dependencies`.
Words find_or_make(const Recipe& recipe, const fs::path& parent, Words& dependencies) {
  const std::string key = key_of(recipe.words);
  for (const fs::path& folder : {fs::path(own_folder("lib")) / "precompiled" / key, parent / key}) {
    if (const auto files = unchanged_files(contents_of(folder / "sources"))) {
      dependencies = dependencies + Words(files->begin() + 1, files->end());
      return {"-include", folder / "headers.hpp"};
    }
  }
  // Another run may be reading the old files, so the new ones arrive by rename.
  const fs::path folder = parent / key, header = folder / "headers.hpp";
  fs::create_directories(folder);
  const ScratchFolder scratch(folder);
  write_file(header, recipe.text);
  const Words files = recipe.make(header, scratch.path() / "result");
  const std::string result = header.string() + recipe.ending;
  if (std::error_code ignored; files.empty() || !fs::exists(scratch.path() / "result")) {
    fs::remove(result, ignored);
    return {};
  }
  fs::rename(scratch.path() / "result", result);
  write_file(folder / "sources", stamps_of(Words{result} + files));
  dependencies = dependencies + files;
  return {"-include", header};
}

/// The files behind those words that name a program.
Words programs_among(const Words& words) {
  const char* const path = std::getenv("PATH");
  Words programs;
  for (const std::string& word : words) {
    std::istringstream folders(word.find('/') != std::string::npos || path == nullptr ? "." : path);
    for (std::string folder; std::getline(folders, folder, ':');) {
      if (std::error_code ignored; !fs::is_regular_file(fs::path(folder) / word, ignored)) continue;
      programs.push_back(fs::canonical(fs::path(folder) / word));
      break;
    }
  }
  return programs;
}

/// The text after any blanks and comments at its start.
std::string_view after_comments(std::string_view text) {
  for (;;) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
    const std::string_view end = text.starts_with("//") ? "\n" : text.starts_with("/*") ? "*/" : "";
    const std::size_t at = end.empty() ? std::string_view::npos : text.find(end, 2);
    // A backslash may carry a comment on.
    if (at == std::string_view::npos || text.substr(at - 2, 2).find('\\') != std::string_view::npos)
      return text;
    text.remove_prefix(at + end.size());
  }
}

}  // namespace

bool can_use_precompiled(const std::string& source_text) {
  if (source_text.find("SLOPE_NO_MIRROR_VALUES") != std::string::npos) return false;
  // Only the standard's headers and Slope's may come first, since any other might define a macro that they
  // heed.
  constexpr std::string_view directive = "#include <";
  for (std::string_view text = after_comments(source_text); text.starts_with(directive);) {
    const std::size_t end = text.find('>');
    if (end == std::string_view::npos) return false;
    const std::string_view name = text.substr(directive.size(), end - directive.size());
    if (name == "slope/slope.hpp") return true;
    if (!name.starts_with("slope/") && name.find_first_of("./") != std::string_view::npos) return false;
    text = after_comments(text.substr(end + 1));
  }
  return false;
}

Precompiled precompiled_headers(const Words& options, bool fast_math, const fs::path& folder) {
  Precompiled result;
  const std::string slopec = fs::read_symlink("/proc/self/exe");
  const auto for_translation = [&](const fs::path& header, const fs::path& output) {
    const auto read = analyse({.file = header, .flags = {}, .precompile_into = output});
    return read ? read->dependencies + Words{slopec} : Words{};
  };
  result.for_translation = find_or_make({{slopec}, "#include <slope/slope.hpp>\n", ".pch", for_translation},
                                        folder, result.dependencies);

  const Words programs = programs_among(compiler());
  const auto for_compiler = [&](const fs::path& header, const fs::path& output) {
    // Slope's headers, and the standard ones that the translation read.
    Words files = result.dependencies + programs + Words{header};
    for (const fs::path& file : fs::recursive_directory_iterator(fs::path(own_folder("include")) / "slope"))
      if (!fs::is_directory(file)) files.push_back(file);
    const Words command = compiler() + options + Words{"-x", "c++-header", header, "-o", output};
    return succeeds(command, MemoryFile().descriptor()) ? files : Words{};
  };
  const std::string text = std::string("#include <slope/slope.hpp>\n") +
                           (fast_math ? "#include <slope/detail/vector_math.hpp>\n" : "") +
                           "#include <slope/detail/generated.hpp>\n";
  result.for_compiler = find_or_make({compiler() + programs + options, text, ".gch", for_compiler}, folder,
                                     result.dependencies);
  return result;
}

}  // namespace slope::tool
