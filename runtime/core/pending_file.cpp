#include "core/pending_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdlib>
#include <filesystem>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

namespace fs = std::filesystem;

std::string hidden_name(const fs::path& target) {
  // Room is left for the suffixes. Two long names that start alike merely wait for each other.
  constexpr std::size_t longest = NAME_MAX - 16 - HOST_NAME_MAX - 12;
  return target.parent_path() / ("." + target.filename().string().substr(0, longest) + ".slope-new");
}

/// On a file system without locks, each process has a name of its own: this, and its number.
std::string unlocked_prefix(const std::string& hidden) {
  char host[HOST_NAME_MAX + 1] = {};
  if (gethostname(host, HOST_NAME_MAX) != 0) host[0] = '\0';
  return text(hidden, ".", host, ".");
}

bool remove_files_of_dead_processes(const std::string& hidden) {
  const std::string prefix = unlocked_prefix(hidden);
  bool removed = false;
  std::error_code error;
  for (fs::directory_iterator at(fs::path(hidden).parent_path(), error), end; at != end;
       at.increment(error)) {
    const std::string path = at->path();
    if (!path.starts_with(prefix)) continue;
    const auto process = static_cast<pid_t>(std::strtol(path.c_str() + prefix.size(), nullptr, 10));
    if (process > 0 && kill(process, 0) != 0 && errno == ESRCH) removed |= unlink(path.c_str()) == 0;
  }
  return removed;
}

/// False when the holder before has renamed or removed the file that was locked.
bool is_still_named(const File& file, const std::string& path) {
  struct stat held{}, named{};
  if (fstat(file.descriptor(), &held) != 0) fail_with_errno("examine", path);
  return lstat(path.c_str(), &named) == 0 && held.st_ino == named.st_ino && held.st_dev == named.st_dev;
}

void check_replaceable(const std::string& target, const std::string& name) {
  struct stat status{};
  if (stat(target.c_str(), &status) != 0) return;
  if (S_ISDIR(status.st_mode)) fail("cannot write '", name, "': it is a folder");
  if (!S_ISREG(status.st_mode)) fail("cannot write '", name, "': it is not a regular file");
  if (faccessat(AT_FDCWD, target.c_str(), W_OK, AT_EACCESS) != 0) fail_with_errno("write", name);
}

/// `is_new` says whether this call made it. A link under the hidden name is not followed.
File create(const std::string& path, const std::string& name, bool& is_new) {
  constexpr int flags = O_RDWR | O_NOFOLLOW | O_CLOEXEC;
  for (;;) {
    int descriptor = ::open(path.c_str(), flags | O_CREAT | O_EXCL, 0666);
    is_new = descriptor >= 0;
    if (!is_new && errno == ENOENT) fail("cannot create '", name, "': its folder does not exist");
    if (!is_new && errno == EEXIST) descriptor = ::open(path.c_str(), flags);
    if (descriptor >= 0) return File::adopt(descriptor, name);
    if (errno != ENOENT) fail_with_errno("create", name);
  }
}

/// False on a file system without locks.
bool lock(const File& file) {
  if (flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) return false;
  warn(text("waiting for another program that is writing '", file.path(), "'"));
  while (flock(file.descriptor(), LOCK_EX) != 0)
    if (errno != EINTR) fail_with_errno("lock", file.path());
  return true;
}

}  // namespace

std::string resolve_links(const std::string& path) {
  if (path.empty()) fail("the name of the file is empty");
  std::error_code error;
  fs::path at = fs::absolute(path);
  for (int links = 0; fs::is_symlink(at, error); ++links) {
    if (links == 40) fail("cannot open '", path, "': its symbolic links form a loop");
    at = at.parent_path() / fs::read_symlink(at);
  }
  const fs::path folder = fs::canonical(at.parent_path(), error);
  return error ? at : folder / at.filename();
}

PendingFile::PendingFile(const std::string& target)
    : target_(resolve_links(target)), path_(hidden_name(target_)) {
  check_replaceable(target_, target);
  for (const std::string shared_name = path_;;) {
    bool is_new = false;
    file_ = create(path_, target, is_new);
    if (path_ == shared_name && !lock(file_)) {
      unlink(path_.c_str());  // nobody writes into it here, so a failure leaves only an empty file
      remove_files_of_dead_processes(path_);
      path_ = text(unlocked_prefix(path_), getpid());
    } else if (is_still_named(file_, path_)) {
      if (is_new) break;
      // A killed run left it, and some of that run's ranks may still be writing into it.
      if (unlink(path_.c_str()) != 0) fail_with_errno("remove", path_);
    }
  }
  // What is private stays so while it is written. Some file systems have no permissions to set.
  struct stat old{};
  if (stat(target_.c_str(), &old) == 0) fchmod(file_.descriptor(), (old.st_mode & 0777) | 0600);
}

PendingFile::~PendingFile() {
  if (!committed_) unlink(path_.c_str());  // what stays, the next writer removes
}

void PendingFile::commit() {
  struct stat old{};
  if (stat(target_.c_str(), &old) == 0) {
    // Only root may give a file away, but the group can often be kept.
    const int descriptor = file_.descriptor();
    [[maybe_unused]] const bool kept = fchown(descriptor, old.st_uid, old.st_gid) == 0 ||
                                       fchown(descriptor, static_cast<uid_t>(-1), old.st_gid) == 0;
    fchmod(descriptor, old.st_mode & 07777);
  }
  file_.sync();
  // Closing a copy has a network file system report a lost write, and keeps the lock.
  if (!settings().sync) File::adopt(dup(file_.descriptor()), file_.path()).close();
  if (rename(path_.c_str(), target_.c_str()) != 0) fail_with_errno("replace", file_.path());
  committed_ = true;
  // Under its new name, the lock would keep readers out.
  flock(file_.descriptor(), LOCK_UN);
  sync_folder_of(target_);
}

bool PendingFile::remove_leftovers(const std::string& target) {
  const std::string path = hidden_name(resolve_links(target));
  bool removed = remove_files_of_dead_processes(path);
  const File file = File::adopt(::open(path.c_str(), O_RDWR | O_NOFOLLOW | O_CLOEXEC), path);
  if (file && flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0 && is_still_named(file, path))
    removed |= unlink(path.c_str()) == 0;
  return removed;
}

}  // namespace slope::detail
