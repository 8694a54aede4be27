// faults kill|error|full|none FROM TO WORDS...: copies the folder FROM to TO/1, TO/2, ..., and in TO/n runs a
// job whose n-th call that changes a file goes wrong. It ends with the first job that has no n-th call.
//
// WORDS are saves as in store.hpp, or `prune FILE NAME K...`, or `repair FILE`. Beside each folder come
// TO/n.outcome, and a twin TO/n-repaired on which `slope repair out.h5` has run. A job that relies on data
// which it has not synced ends with status 3.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <set>

#include "save/repair.hpp"
#include "save/versions.hpp"
#include "store.hpp"

namespace fs = std::filesystem;

namespace {

std::string mode;
long fault_at = 0;
std::atomic<long> calls = 0;
std::mutex unsynced_mutex;
std::set<fs::path> unsynced;

/// Whether this call is to fail. A kill comes after `before_death`.
template <class Body>
bool fails(bool needs_space, Body&& before_death) {
  const long call = ++calls;
  if (fault_at == 0 || call < fault_at) return false;
  if (mode == "kill") {
    before_death();
    raise(SIGKILL);
  }
  errno = mode == "full" ? ENOSPC : EIO;
  return mode == "full" ? needs_space : call == fault_at;
}

bool fails(bool needs_space) {
  return fails(needs_space, [] {});
}

template <class Function>
Function* real(Function*, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

fs::path path_of(int descriptor) { return fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor)); }

void require_synced(const fs::path& path) {
  const std::lock_guard lock(unsynced_mutex);
  for (const fs::path& other : unsynced)
    if (other == path || other.parent_path().extension() == ".parts") _exit(3);
}

void note(int descriptor, bool is_synced) {
  const std::lock_guard lock(unsynced_mutex);
  is_synced ? void(unsynced.erase(path_of(descriptor))) : void(unsynced.insert(path_of(descriptor)));
}

}  // namespace

extern "C" {

ssize_t pwritev(int descriptor, const iovec* parts, int count, off_t offset) {
  const bool is_signature = offset == 0 && parts->iov_len == 8;
  // The signature lies within one sector, and cannot be torn.
  const auto tear = [&] {
    return is_signature || pwrite(descriptor, parts->iov_base, parts->iov_len / 2, offset) >= 0;
  };
  if (fails(true, tear)) return -1;
  if (is_signature) require_synced(path_of(descriptor));
  note(descriptor, false);
  return real(pwritev, "pwritev")(descriptor, parts, count, offset);
}

int fsync(int descriptor) {
  if (fails(true)) return -1;
  note(descriptor, true);
  return 0;
}

int rename(const char* from, const char* to) noexcept {
  if (fails(false)) return -1;
  require_synced(from);
  return real(rename, "rename")(from, to);
}

int ftruncate(int descriptor, off_t size) noexcept {
  return fails(false) ? -1 : real(ftruncate, "ftruncate")(descriptor, size);
}

int fallocate(int descriptor, int flags, off_t offset, off_t bytes) {
  return fails(true) ? -1 : real(fallocate, "fallocate")(descriptor, flags, offset, bytes);
}

int unlink(const char* path) noexcept { return fails(false) ? -1 : real(unlink, "unlink")(path); }

int remove(const char* path) noexcept { return fails(false) ? -1 : real(remove, "remove")(path); }
}

namespace {

void run_job(const std::vector<std::string>& words) {
  namespace saving = slope::detail::saving;
  if (words[0] == "repair") return void(saving::repair(words[1]));
  if (words[0] != "prune") return run_saves(words);
  std::vector<slope::Index> versions;
  for (std::size_t n = 3; n < words.size(); ++n) versions.push_back(std::stoll(words[n]));
  saving::prune(words[1], words[2], versions);
}

/// `killed`, `failed`, `survived` or `untouched`; anything else is a bug.
std::string in_child(const fs::path& folder, long fault, const std::vector<std::string>& words, char** argv) {
  if (const pid_t child = fork(); child != 0) {
    int status = 0;
    waitpid(child, &status, 0);
    if (WIFSIGNALED(status)) return WTERMSIG(status) == SIGKILL ? "killed" : "crashed";
    const char* const outcomes[] = {"untouched", "failed", "survived", "unsynced"};
    return WEXITSTATUS(status) < 4 ? outcomes[WEXITSTATUS(status)] : "crashed";
  }
  fs::current_path(folder);
  const slope::Runtime runtime(1, argv);
  fault_at = fault;
  try {
    run_job(words);
  } catch (const slope::Error& error) {
    std::ofstream("../" + folder.filename().string() + ".error") << error.what();
    std::exit(1);
  }
  std::exit(fault > 0 && calls >= fault ? 2 : 0);
}

}  // namespace

int main(int argc, char** argv) {
  mode = argv[1];
  const fs::path from = argv[2], to = fs::absolute(argv[3]);
  fs::create_directories(to);
  for (long n = 1;; ++n) {
    const std::string folder = to / std::to_string(n), twin = folder + "-repaired";
    fs::copy(from, folder, fs::copy_options::recursive);
    const std::string outcome = in_child(folder, mode == "none" ? 0 : n, {argv + 4, argv + argc}, argv);
    fs::copy(folder, twin, fs::copy_options::recursive);
    const std::string repair =
        fs::is_empty(twin) ? "untouched" : in_child(twin, 0, {"repair", "out.h5"}, argv);
    std::ofstream(folder + ".outcome") << outcome << ' ' << repair;
    if (outcome == "untouched" || outcome == "unsynced" || outcome == "crashed") return 0;
  }
}
