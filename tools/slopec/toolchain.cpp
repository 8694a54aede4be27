#include "toolchain.hpp"

#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <iterator>
#include <sstream>

#include "configured.hpp"
#include "frontend/frontend.hpp"

namespace slope::tool {
namespace {

namespace fs = std::filesystem;

std::vector<char*> as_argv(const Words& command) {
  std::vector<char*> argv;
  for (const std::string& word : command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  return argv;
}

std::runtime_error cannot_run(const std::string& program, int error) {
  return std::runtime_error("cannot run '" + program + "': " + std::strerror(error));
}

bool compiles_with_clang() {
  return std::ranges::any_of(compiler(), [](const std::string& word) {
    return fs::path(word).filename().string().starts_with("clang");
  });
}

}  // namespace

Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

std::string own_folder(const char* name) {
  const fs::path folder = fs::read_symlink("/proc/self/exe").parent_path().parent_path() / name;
  if (!fs::is_directory(folder))
    throw std::runtime_error("'" + folder.string() +
                             "' is missing; slopec must stay in the bin folder of its installation");
  return fs::canonical(folder);
}

Words compiler() {
  const char* chosen = std::getenv("CXX");
  if (chosen != nullptr && fs::is_regular_file(chosen)) return {chosen};
  std::istringstream text(chosen != nullptr ? chosen : "");
  const Words words{std::istream_iterator<std::string>(text), {}};
  return words.empty() ? Words{"c++"} : words;
}

Words compile_options(bool fast_math) {
  Words options = Words{"-std=c++20", "-O2", "-fopenmp"} + configured::exact_options;
  if (fast_math) options = options + configured::fast_math_options;
  // Clang would otherwise contract slope::math too.
  if (fast_math && compiles_with_clang()) options.emplace_back("-ffp-contract=fast-honor-pragmas");
#ifdef __x86_64__
  if (fast_math && compiles_with_clang()) options.emplace_back("-fveclib=libmvec");
#endif
  // Naming the system's own folder would upset the order of the standard headers.
  if (const std::string headers = own_folder("include"); headers != "/usr/include")
    options.push_back("-I" + headers);
  for (const std::string& folder : configured::mpi_includes) options.push_back("-isystem" + folder);
  return options;
}

Words this_machine_only() {
#ifdef __x86_64__
  const bool avx2 =
      __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
  return {std::string("-DSLOPE_ONLY_UNIT=") + (avx512 ? "avx512" : avx2 ? "avx2" : "baseline")};
#else
  return {};
#endif
}

Words link_options() {
  const std::string folder = own_folder("lib");
  Words options{"-L" + folder, "-Xlinker", "-rpath", "-Xlinker", folder};
  // Debian installs libomp for one Clang at a time, and Slope needs it for its own. It serves the others too.
  // The loader need not know that folder, if it is a module's.
  if (const std::string llvm = frontend::llvm_library_folder(); compiles_with_clang())
    options = options + Words{"-Wl,-L" + llvm, "-Xlinker", "-rpath", "-Xlinker", llvm};
  // A program loads only the libraries that it uses.
  return options + Words{"-Wl,--push-state,--as-needed"} + configured::own_libraries +
         configured::mpi_libraries + Words{"-Wl,--pop-state"};
}

Words launcher(std::int64_t ranks) {
  Words words = configured::launcher;
  // An installation may have been moved to a machine that keeps the same MPI elsewhere.
  if (!fs::exists(words[0])) words[0] = fs::path(words[0]).filename();
  return words + Words{"-n", std::to_string(ranks)};
}

std::string shell_word(const std::string& word) {
  if (word.find_first_of(" \t\n\"'\\$&|;<>()*?[]#~`!{}") == std::string::npos) return word;
  std::string quoted = "'";
  for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + "'";
}

bool succeeds(const Words& command, int errors) {
  pid_t child = 0;
  posix_spawn_file_actions_t actions;
  int error = posix_spawn_file_actions_init(&actions);
  if (error == 0 && errors != STDERR_FILENO)
    error = posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
  if (error == 0)
    error = posix_spawnp(&child, command[0].c_str(), &actions, nullptr, as_argv(command).data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw cannot_run(command[0], error);
  return wait_for(child) == 0;
}

int wait_for(int child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0)
    if (errno != EINTR) throw std::system_error(errno, std::generic_category(), "cannot wait for a process");
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void become(const Words& command) {
  execvp(command[0].c_str(), as_argv(command).data());
  throw cannot_run(command[0], errno);
}

}  // namespace slope::tool
