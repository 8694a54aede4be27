#include "core/pending_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <filesystem>

#include "core/lock.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

namespace fs = std::filesystem;

std::string hidden_name(const fs::path& target, const char* suffix = ".slope-new") {
  // Two long names that start alike merely wait for each other. Every release must cut them at one length.
  constexpr std::size_t longest = 163;
  return target.parent_path() / ("." + target.filename().string().substr(0, longest) + suffix);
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

std::string lease_path(const std::string& target) {
  return hidden_name(resolve_links(target), ".slope-lease");
}

PendingFile::PendingFile(const std::string& target)
    : target_(resolve_links(target)), path_(hidden_name(target_)) {
  check_replaceable(target_, target);
  auto wait = [&, has_said = false]() mutable {
    if (!std::exchange(has_said, true))
      warn(text("waiting for another program that is writing '", target, "'"));
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  };
  for (;; lease_.reset()) {
    bool is_new = false;
    file_ = create(path_, target, is_new);
    while (!try_lock(file_, Sharing::exclusive)) wait();
    if (!is_still_named(file_, path_)) continue;
    while (!(lease_ = Lease::attempt(lease_path(target_)))) wait();
    follows_silence_ |= lease_->follows_silence();
    if (!is_still_named(file_, path_)) continue;
    if (is_new) break;
    // A killed run left it, and some of that run's ranks may still be writing into it.
    if (unlink(path_.c_str()) != 0) fail_with_errno("remove", path_);
  }
  // What is private stays so while it is written. Some file systems have no permissions to set.
  struct stat old{};
  if (stat(target_.c_str(), &old) == 0) fchmod(file_.descriptor(), (old.st_mode & 0777) | 0600);
}

PendingFile::~PendingFile() {
  try {
    if (lease_ && is_still_named(file_, path_)) unlink(path_.c_str());
  } catch (const Error&) {
    // What stays, the next writer removes.
  }
}

void PendingFile::check_held() const {
  if (!lease_->is_held() || !is_still_named(file_, path_))
    fail("another program began to write '", file_.path(),
         "' while this one stood still; run this one again");
}

void PendingFile::commit(const std::function<void()>& last_check) {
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
  check_held();
  if (last_check) last_check();
  if (rename(path_.c_str(), target_.c_str()) != 0) fail_with_errno("replace", file_.path());
  lease_.reset();
  // Under its new name, the lock would keep readers out.
  unlock(file_);
  sync_folder_of(target_);
}

bool PendingFile::remove_leftovers(const std::string& target) {
  const std::string path = hidden_name(resolve_links(target));
  const File file = File::adopt(::open(path.c_str(), O_RDWR | O_NOFOLLOW | O_CLOEXEC), path);
  if (file && !try_lock(file, Sharing::exclusive)) return false;
  const bool was_leased = access(lease_path(target).c_str(), F_OK) == 0;
  if ((!file && !was_leased) || access(fs::path(path).parent_path().c_str(), W_OK) != 0) return false;
  const std::unique_ptr<Lease> lease = Lease::attempt(lease_path(target));
  if (!lease) return false;
  const bool removed = file && is_still_named(file, path) && unlink(path.c_str()) == 0;
  return removed || was_leased;
}

}  // namespace slope::detail
