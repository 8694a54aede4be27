// Preloaded, it makes this machine act as a node of a cluster.
//
//   NODE_NAME      its host name
//   NODE_LOCKS     gpfs: flock meets nobody; lustre: no lock meets anybody; none: every lock fails
//   NODE_PAUSE     the first call of this name, fallocate or fsync, makes NODE_NAME.paused and waits until
//                  that is removed
//   NODE_LOG       gets the path of each file that is opened or examined
//   NODE_GROUPS    a folder with the files cgroup and mountinfo, which stand for those of /proc/self
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <string>

#define REAL(name) reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name))

namespace {

std::string setting(const char* name) { return getenv(name) != nullptr ? getenv(name) : ""; }

void append(const std::string& path, const std::string& words) {
  const int file = openat(AT_FDCWD, path.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0666);
  if (write(file, words.data(), words.size()) < 0) abort();
  close(file);
}

void pause_at(const char* call) {
  static bool has_paused = false;
  if (setting("NODE_PAUSE") != call || has_paused) return;
  has_paused = true;
  const std::string mark = setting("NODE_NAME") + ".paused";
  append(mark, "");
  for (const pid_t test = getppid(); access(mark.c_str(), F_OK) == 0 && getppid() == test;) usleep(5000);
}

void note(const char* path) {
  if (!setting("NODE_LOG").empty()) append(setting("NODE_LOG"), std::to_string(getpid()) + " " + path + "\n");
}

int without_lock() { return setting("NODE_LOCKS") == "none" ? (errno = ENOLCK, -1) : 0; }

}  // namespace

extern "C" {

int gethostname(char* name, size_t size) noexcept {
  if (setting("NODE_NAME").empty()) return REAL(gethostname)(name, size);
  return snprintf(name, size, "%s", getenv("NODE_NAME")) < 0 ? -1 : 0;
}

int flock(int file, int kind) noexcept {
  return setting("NODE_LOCKS").empty() ? static_cast<int>(syscall(SYS_flock, file, kind)) : without_lock();
}

int fcntl(int file, int command, ...) {
  va_list rest;
  va_start(rest, command);
  void* const argument = va_arg(rest, void*);
  va_end(rest);
  const bool has_locks = setting("NODE_LOCKS").empty() || setting("NODE_LOCKS") == "gpfs";
  return command == F_OFD_SETLK && !has_locks ? without_lock() : REAL(fcntl)(file, command, argument);
}

int fsync(int) { return pause_at("fsync"), 0; }

int fallocate(int file, int mode, off_t offset, off_t bytes) {
  pause_at("fallocate");
  return REAL(fallocate)(file, mode, offset, bytes);
}

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const int mode = va_arg(rest, int);
  va_end(rest);
  note(path);
  return openat(AT_FDCWD, path, flags, mode);
}

int stat(const char* path, struct stat* status) noexcept {
  note(path);
  return fstatat(AT_FDCWD, path, status, 0);
}

FILE* fopen(const char* path, const char* mode) { return fopen64(path, mode); }

FILE* fopen64(const char* path, const char* mode) {
  note(path);
  const std::string name = path, groups = setting("NODE_GROUPS");
  const bool is_moved = !groups.empty() && (name == "/proc/self/cgroup" || name == "/proc/self/mountinfo");
  return REAL(fopen64)(is_moved ? (groups + name.substr(name.rfind('/'))).c_str() : path, mode);
}
}
