// slopec build and run.
#include <sstream>

#include "command.hpp"
#include "fallback.hpp"
#include "files.hpp"
#include "toolchain.hpp"
#include "translate.hpp"

namespace slope::tool {
namespace {

namespace fs = std::filesystem;

std::string output;
bool reference = false;
std::optional<std::int64_t> ranks;
Words program_arguments;

Words compile_command(const std::string& source, const std::string& executable) {
  const std::string folder = fs::absolute(request.file).parent_path();
  return compiler() + compile_options(request.fast_math) +
         Words{"-iquote",
               folder,
               "-x",
               "c++",
               fs::path(source).is_relative() && source.starts_with('-') ? "./" + source : source,
               "-x",
               "none",
               "-o",
               executable} +
         request.flags + link_options();
}

/// Returns the files that the program was made from, or nothing after an error. After a fallback the list is
/// empty.
std::optional<Words> translate_and_compile(const ScratchFolder& scratch, const std::string& executable) {
  const fs::path file = scratch.path() / fs::path(request.file).filename().replace_extension(".slope.cpp");
  const auto translated = translate_safely(request, file.filename());
  if (!translated) return std::nullopt;
  const Words plain = compile_command(request.file, executable);
  if (!translated->code) {
    if (!succeeds(plain)) return std::nullopt;
    warn_of_failed_translation(request.file);
    return Words{};
  }
  write_file(file, *translated->code);
  const Compiled compiled = compile_or_fall_back(compile_command(file, executable), plain, request.file);
  if (compiled == Compiled::nothing) return std::nullopt;
  return compiled == Compiled::translated ? translated->dependencies : Words{};
}

int build() {
  check_source(request.file, output);
  if (reference) return succeeds(compile_command(request.file, output)) ? 0 : 1;
  return translate_and_compile(ScratchFolder(fs::temp_directory_path()), output) ? 0 : 1;
}

fs::path cache_folder() {
  const char *cache = std::getenv("XDG_CACHE_HOME"), *home = std::getenv("HOME");
  if (cache != nullptr && *cache == '/') return fs::path(cache) / "slope";
  if (home == nullptr)
    throw std::runtime_error(
        "neither XDG_CACHE_HOME nor HOME is set, so there is no place for built programs");
  return fs::path(home) / ".cache" / "slope";
}

/// A line for each file, which changes whenever the file does.
std::string stamps_of(const Words& files) {
  std::ostringstream stamps;
  for (const std::string& file : files) {
    std::error_code ignored;
    stamps << fs::last_write_time(file, ignored).time_since_epoch().count() << ':'
           << fs::file_size(file, ignored) << ' ' << file << '\n';
  }
  return stamps.str();
}

bool is_current(const std::string& stamps) {
  Words files;
  std::istringstream lines(stamps);
  for (std::string line; std::getline(lines, line);) files.push_back(line.substr(line.find(' ') + 1));
  return !files.empty() && stamps_of(files) == stamps;
}

int run() {
  check_source(request.file);
  if (ranks && *ranks < 1) throw WrongCall("-n takes a number of ranks, at least 1");
  std::string recipe = fs::canonical(request.file);
  for (const std::string& word : compiler() + compile_options(request.fast_math) + link_options())
    recipe += '\n' + word;
  const fs::path folder = cache_folder() / std::to_string(std::hash<std::string>{}(recipe));
  const fs::path executable = folder / "bin" / fs::path(request.file).stem(), stamps = folder / "sources";
  if (!fs::exists(executable) || !is_current(contents_of(stamps))) {
    fs::create_directories(executable.parent_path());
    // Another run may be using the old program, or building too, so the new one arrives by rename.
    const ScratchFolder scratch(folder);
    const std::string source_stamp =
        stamps_of({fs::canonical(request.file), fs::read_symlink("/proc/self/exe")});
    const auto sources = translate_and_compile(scratch, scratch.path() / "program");
    if (!sources) return 1;
    fs::rename(scratch.path() / "program", executable);
    // A fallback is not kept, so that no later run is slow without a word.
    write_file(stamps, sources->empty() ? "" : source_stamp + stamps_of(*sources));
  }
  become((ranks ? launcher(*ranks) : Words{}) + Words{executable} + program_arguments);
}

const Registration build_command({
    .name = "build",
    .summary = "Translate FILE and compile it with $CXX. More compiler and linker flags follow --.",
    .examples = "  slopec build analysis.cpp -o analysis\n  CXX=clang++-19 slopec build analysis.cpp -o "
                "analysis -- -g -Iinclude",
    .arguments = {source_file,
                  {"-o,--output", &output, "the program", true},
                  {"--reference", &reference, "skip translation, so that every UDF runs on the checked path"},
                  fast_math},
    .run = build,
    .verbatim = &request.flags,
});

const Registration run_command({
    .name = "run",
    .summary =
        "Build FILE, unless it is unchanged since the last run, and run it with the words that follow it.",
    .examples =
        "  slopec run analysis.cpp ocean.nc fronts.nc\n  slopec run -n 4 analysis.cpp ocean.nc fronts.nc",
    .arguments = {{"-n", &ranks, "run that many ranks under mpirun; it goes before FILE"},
                  fast_math,
                  source_file},
    .run = run,
    .verbatim = &program_arguments,
    .ends_at_positional = true,
});

}  // namespace
}  // namespace slope::tool
