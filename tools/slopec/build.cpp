// slopec build and run.
#include "cache.hpp"
#include "command.hpp"
#include "fallback.hpp"
#include "files.hpp"
#include "precompiled.hpp"
#include "toolchain.hpp"
#include "translate.hpp"

namespace slope::tool {
namespace {

namespace fs = std::filesystem;

std::string output;
bool reference = false;
std::optional<std::int64_t> ranks;
Words program_arguments;

Words compile_command(const std::string& source, const std::string& executable, const Words& options) {
  const std::string folder = fs::absolute(request.file).parent_path();
  return compiler() + options +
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
std::optional<Words> translate_and_compile(const ScratchFolder& scratch, const std::string& executable,
                                           const Words& options, const Precompiled& headers = {}) {
  const fs::path file = scratch.path() / fs::path(request.file).filename().replace_extension(".slope.cpp");
  frontend::Request own = request;
  own.flags = own.flags + headers.for_translation;
  const auto translated = translate_safely(own, file.filename());
  if (!translated) return std::nullopt;
  const Words plain = compile_command(request.file, executable, options);
  if (!translated->code) {
    if (!succeeds(plain)) return std::nullopt;
    warn_of_failed_translation(request.file);
    return Words{};
  }
  write_file(file, *translated->code);
  const Compiled compiled = compile_or_fall_back(
      compile_command(file, executable, options + headers.for_compiler), plain, request.file);
  if (compiled == Compiled::nothing) return std::nullopt;
  return compiled == Compiled::translated ? translated->dependencies + headers.dependencies : Words{};
}

int build() {
  check_source(request.file, output);
  const Words options = compile_options(request.fast_math);
  if (reference) return succeeds(compile_command(request.file, output, options)) ? 0 : 1;
  return translate_and_compile(ScratchFolder(fs::temp_directory_path()), output, options) ? 0 : 1;
}

int run() {
  check_source(request.file);
  if (ranks && *ranks < 1) throw WrongCall("-n takes a number of ranks, at least 1");
  // mpirun may start ranks on machines of another kind.
  const bool needs_all_units = ranks || std::getenv("SLOPE_VECTOR_UNIT") != nullptr;
  const Words options =
      compile_options(request.fast_math) + (needs_all_units ? Words{} : this_machine_only());
  const fs::path folder =
      cache_folder() / key_of(Words{fs::canonical(request.file)} + compiler() + options + link_options());
  const fs::path executable = folder / "bin" / fs::path(request.file).stem(), stamps = folder / "sources";
  if (!fs::exists(executable) || !unchanged_files(contents_of(stamps))) {
    fs::create_directories(executable.parent_path());
    // Another run may be using the old program, or building too, so the new one arrives by rename.
    const ScratchFolder scratch(folder);
    const std::string source_stamp =
        stamps_of({fs::canonical(request.file), fs::read_symlink("/proc/self/exe")});
    const Precompiled headers =
        can_use_precompiled(contents_of(request.file))
            ? precompiled_headers(options, request.fast_math, cache_folder() / "precompiled")
            : Precompiled{};
    // Looking through all that Slope's libraries link would take most of the linker's time.
    const auto sources = translate_and_compile(scratch, scratch.path() / "program",
                                               options + Words{"-Wl,--allow-shlib-undefined"}, headers);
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
