// faults MODE,... FROM TO WORDS...: for each mode copies the folder FROM to TO/MODE/1, 2, ..., and in the
// n-th runs a job whose n-th call that changes a file goes wrong. It ends with a job that has no n-th call.
// Under mpirun each rank has such a turn.
//
// The modes are kill, error, full, none, and unreadable, which counts reads. WORDS are saves as in store.hpp,
// or `prune FILE NAME K...`, or `repair FILE`. Beside each folder come n.outcome, and a twin n-repaired on
// which `slope repair out.h5` has run. The working folder holds the in.h5 that faults.py writes.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>

#include "comm/collective.hpp"
#include "save/repair.hpp"
#include "store.hpp"
#include "versions/versions.hpp"

namespace fs = std::filesystem;
namespace comm = slope::detail::comm;

namespace {

enum Outcome { untouched, survived, failed, killed, unsynced, crashed };
const char* const outcome_names[] = {"untouched", "survived", "failed", "killed", "unsynced", "crashed"};

std::string mode;
/// That of the running job; empty between jobs.
std::string folder;
long fault_at = 0;
std::atomic<long> calls = 0;
/// Whether the job relied on bytes that it had not synced, or that it was told were lost.
std::atomic<bool> was_careless = false, was_told_of_loss = false;

/// A kill ends all ranks, and a launch for each would take too long. So they keep the files as they are
/// now, and go on.
void die() {
  if (comm::ranks() == 1) raise(SIGKILL);
  fault_at = 0;
  fs::copy(folder, folder + "-killed", fs::copy_options::recursive);
}

/// Whether this call is to fail. A kill comes after `before_death`.
template <class Body>
bool fails(bool needs_space, Body&& before_death) {
  if (fault_at == 0 || mode == "unreadable") return false;
  const long call = ++calls;
  if (call < fault_at) return false;
  if (mode == "kill") {
    before_death();
    die();
    return false;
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

fs::path path_of(int descriptor) {
  std::error_code ignored;
  return fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored);
}

/// A folder that all ranks see while this one has written to `path` and not synced it.
std::string mark_of(const fs::path& path) {
  const char* const kind =
      path.parent_path().extension() == ".parts" && path.extension() == ".h5" ? "part-" : "file-";
  return folder + ".unsynced/" + kind + std::to_string(comm::rank()) + "-" + path.filename().string();
}

void require_synced(const fs::path& path) {
  if (folder.empty()) return;
  for (const fs::path mark : fs::directory_iterator(folder + ".unsynced")) {
    const std::string name = mark.filename();
    if (name.starts_with("part-") || name.ends_with("-" + path.filename().string())) was_careless = true;
  }
}

void note(int descriptor, bool is_synced) {
  if (folder.empty()) return;
  const std::string mark = mark_of(path_of(descriptor));
  is_synced ? rmdir(mark.c_str()) : mkdir(mark.c_str(), 0777);
}

/// A rank that outlives rank 0 goes on writing, and only a lock of its own then keeps the next save away.
void require_lock(int descriptor) {
  if (comm::rank() == 0 || path_of(descriptor).filename() != "out.h5") return;
  std::string about;
  std::getline(std::ifstream("/proc/self/fdinfo/" + std::to_string(descriptor)), about, '\0');
  if (about.find("FLOCK") == std::string::npos) was_careless = true;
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
  require_lock(descriptor);
  note(descriptor, false);
  return real(pwritev, "pwritev")(descriptor, parts, count, offset);
}

ssize_t preadv(int descriptor, const iovec* parts, int count, off_t offset) {
  if (fault_at == 0 || mode != "unreadable" || ++calls != fault_at)
    return real(preadv, "preadv")(descriptor, parts, count, offset);
  errno = EIO;
  return -1;
}

/// A network file system may report here that another rank's bytes never arrived.
int close(int descriptor) {
  const bool loses = fault_at != 0 && comm::rank() > 0 && mode != "kill" &&
                     (fcntl(descriptor, F_GETFL) & O_ACCMODE) != O_RDONLY &&
                     access(mark_of(path_of(descriptor)).c_str(), F_OK) == 0 && fails(true);
  const int status = real(close, "close")(descriptor);
  if (!loses) return status;
  was_told_of_loss = true;
  errno = mode == "full" ? ENOSPC : EIO;
  return -1;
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

Outcome attempt(const std::string& place, long fault, const std::vector<std::string>& words) {
  fs::current_path(place);
  folder = place;
  calls = 0;
  was_careless = was_told_of_loss = false;
  fault_at = fault;
  std::optional<std::string> error;
  try {
    run_job(words);
  } catch (const slope::Error& thrown) {
    error = thrown.what();
  }
  fault_at = 0;
  folder.clear();
  if (error && comm::rank() == 0) std::ofstream(place + ".error") << *error;
  if (was_careless || (was_told_of_loss && !error)) return unsynced;
  if (error) return failed;
  return fault == 0 || calls < fault ? untouched : mode == "kill" ? killed : survived;
}

Outcome in_child(const std::string& place, long fault, const std::vector<std::string>& words) {
  const pid_t child = fork();
  if (child == 0) std::exit(16 + attempt(place, fault, words));
  int status = 0;
  waitpid(child, &status, 0);
  if (WIFSIGNALED(status)) return WTERMSIG(status) == SIGKILL ? killed : crashed;
  return WEXITSTATUS(status) >= 16 && WEXITSTATUS(status) < 16 + crashed ? Outcome(WEXITSTATUS(status) - 16)
                                                                         : crashed;
}

/// Runs the job in `place`, which becomes a copy of `from` first.
Outcome on_copy(const fs::path& from, const std::string& place, long fault,
                const std::vector<std::string>& words) {
  comm::on_root([&] {
    fs::copy(from, place, fs::copy_options::recursive);
    fs::create_directory(place + ".unsynced");
  });
  if (words[0] == "repair" && comm::max(fs::is_empty(from) ? 1 : 0) == 1) return untouched;
  if (comm::ranks() == 1) return in_child(place, fault, words);
  const auto outcome = Outcome(comm::max(attempt(place, fault, words)));
  comm::on_root([&] {
    if (outcome != killed) return;
    fs::remove_all(place);
    fs::rename(place + "-killed", place);
  });
  return outcome;
}

void try_every_call(const fs::path& from, const fs::path& to, const std::vector<std::string>& words) {
  comm::on_root([&] { fs::create_directories(to); });
  long made = 0;
  for (int victim = 0; victim < comm::ranks(); ++victim) {
    Outcome outcome = survived;
    for (long n = 1; outcome != untouched && outcome < unsynced; ++n) {
      const std::string place = to / std::to_string(++made);
      outcome = on_copy(from, place, mode == "none" || comm::rank() != victim ? 0 : n, words);
      const Outcome repair = on_copy(place, place + "-repaired", 0, {"repair", "out.h5"});
      if (comm::rank() == 0)
        std::ofstream(place + ".outcome") << outcome_names[outcome] << ' ' << outcome_names[repair];
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const slope::Runtime runtime(argc, argv);
  const fs::path from = fs::absolute(argv[2]), to = fs::absolute(argv[3]);
  // Starting the libraries once, here, spares each child most of its work.
  slope::open<float>("in.h5", "first");
  for (const std::string& next : split(argv[1], ',')) {
    mode = next;
    try_every_call(from, to / mode, {argv + 4, argv + argc});
  }
}
