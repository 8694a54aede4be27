#include "core/lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>

namespace slope::detail {
namespace {

/// Beyond any data, since some file systems let nobody else read or write a locked byte.
constexpr off_t locked_byte = off_t{1} << 62;

bool by_fcntl(const File& file, short kind) {
  struct flock range{};
  range.l_type = kind;
  range.l_start = locked_byte;
  range.l_len = 1;
  return fcntl(file.descriptor(), F_OFD_SETLK, &range) == 0 || (errno != EAGAIN && errno != EACCES);
}

bool by_flock(const File& file, int kind) {
  return flock(file.descriptor(), kind | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

}  // namespace

bool try_lock(const File& file, Sharing sharing) {
  const bool is_shared = sharing == Sharing::shared;
  unlock(file);
  if (!by_fcntl(file, is_shared ? F_RDLCK : F_WRLCK)) return false;
  if (by_flock(file, is_shared ? LOCK_SH : LOCK_EX)) return true;
  // Where one kind is built on the other, as on SMB, it may be the first lock that stood in the way.
  by_fcntl(file, F_UNLCK);
  return by_flock(file, is_shared ? LOCK_SH : LOCK_EX);
}

void unlock(const File& file) {
  by_flock(file, LOCK_UN);
  by_fcntl(file, F_UNLCK);
}

bool is_still_named(const File& file, const std::string& path) {
  struct stat held{}, named{};
  if (fstat(file.descriptor(), &held) != 0 && errno != ESTALE) fail_with_errno("examine", path);
  return lstat(path.c_str(), &named) == 0 && held.st_ino == named.st_ino && held.st_dev == named.st_dev;
}

}  // namespace slope::detail
