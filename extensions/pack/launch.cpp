#include "pack/launch.hpp"

#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>

#include "core/settings.hpp"
#include "core/text.hpp"
#include "pack/format/trace.hpp"
#include "pack/tiers/pack_reader.hpp"

namespace slope::detail::pack {
namespace {

namespace fs = std::filesystem;

void set_variable(const char* name, const std::string& value) {
  if (setenv(name, value.c_str(), 1) != 0) fail_with_errno("set", name);
}

void append_to_list(const char* name, const std::string& item) {
  const std::string list = environment(name);
  set_variable(name, list.empty() ? item : list + ':' + item);
}

void preload_library() {
  const fs::path library =
      fs::read_symlink("/proc/self/exe").parent_path().parent_path() / "lib" / SLOPE_PRELOAD_NAME;
  const std::string path = library;
  if (access(path.c_str(), R_OK) != 0) fail_with_errno("load", path);
  if (path.find_first_of(":;") != std::string::npos)
    fail("the loader cannot take '", path, "'; move Slope to a path with no colon or semicolon");
  // The loader splits LD_PRELOAD at spaces, but not LD_LIBRARY_PATH.
  const bool has_space = path.find(' ') != std::string::npos;
  if (has_space) append_to_list("LD_LIBRARY_PATH", library.parent_path());
  append_to_list("LD_PRELOAD", has_space ? library.filename() : library);
}

/// Like a shell, it takes a file that is no program for a script.
pid_t start(char* const* words, const sigset_t& blocked) {
  pid_t child = 0;
  posix_spawnattr_t attributes;
  if ((errno = posix_spawnattr_init(&attributes)) != 0) fail_with_errno("run", words[0]);
  int error = posix_spawnattr_setsigmask(&attributes, &blocked);
  if (error == 0) error = posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  if (error == 0) error = posix_spawnp(&child, words[0], nullptr, &attributes, words, environ);
  if (error == ENOEXEC) {
    std::vector<const char*> script{"/bin/sh", "-c", R"(exec "$0" "$@")"};
    for (char* const* word = words; script.back() != nullptr; ++word) script.push_back(*word);
    error = posix_spawn(&child, script[0], nullptr, &attributes, const_cast<char**>(script.data()), environ);
  }
  posix_spawnattr_destroy(&attributes);
  if ((errno = error) != 0) fail_with_errno("run", words[0]);
  return child;
}

/// Returns what waitpid(2) says. Until then, a signal that is sent to this process goes on to the program.
int run_to_end(char* const* words) {
  sigset_t handled, before;
  sigfillset(&handled);
  // A shell must see this process stop and go on with the program.
  for (const int signal : {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT}) sigdelset(&handled, signal);
  // An inherited SIG_IGN would discard the exit status.
  if (std::signal(SIGCHLD, SIG_DFL) == SIG_ERR || sigprocmask(SIG_BLOCK, &handled, &before) != 0)
    fail_with_errno("run", words[0]);

  const pid_t child = start(words, before);

  for (int status = 0;;) {
    siginfo_t sent{};
    if (sigwaitinfo(&handled, &sent) < 0) continue;  // this process was stopped and continued
    // What a terminal sends has reached the program already.
    const bool from_terminal = sent.si_code == SI_KERNEL && sent.si_signo != SIGALRM;
    if (sent.si_signo != SIGCHLD && !from_terminal) kill(child, sent.si_signo);
    const pid_t ended = waitpid(child, &status, WNOHANG);
    if (ended < 0) fail_with_errno("wait for", words[0]);
    if (ended == child) return status;
  }
}

/// Returns a shell's status for the signal only if this process survives it.
int end_by(int signal) {
  const rlimit no_core{0, 0};
  setrlimit(RLIMIT_CORE, &no_core);
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  sigprocmask(SIG_UNBLOCK, &only, nullptr);
  raise(signal);
  return 128 + signal;
}

}  // namespace

int launch(const std::vector<std::string>& command, const std::string& trace, const std::string& pack) {
  // Whatever is wrong with the pack, the log or the environment is said before the program starts.
  if (!pack.empty()) set_variable(pack_variable, fs::absolute(PackReader(pack).file().path()));
  if (!trace.empty()) {
    merge_trace(trace);
    set_variable(trace_variable, fs::absolute(trace));
  }
  preload_library();
  std::vector<char*> words;
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  if (trace.empty()) {
    execvp(words[0], words.data());
    fail_with_errno("run", words[0]);
  }
  const int status = run_to_end(words.data());
  try {
    merge_trace(trace);
  } catch (const Error& error) {
    warn(text(error.what(), "; the reads stay in '", trace, ".spool', where 'slope pack' finds them"));
  }
  return WIFSIGNALED(status) ? end_by(WTERMSIG(status)) : WEXITSTATUS(status);
}

}  // namespace slope::detail::pack
