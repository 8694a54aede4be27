#include "core/lease.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <set>

#include "core/lock.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

using namespace std::chrono_literals;

/// Each renewal is a request to the file server, and whoever asks about a running holder waits for one.
constexpr auto renewal = 500ms;
/// A longer patience lets a holder stall for longer, and delays the first writer after a node has died.
constexpr auto patience = 20s;
/// More than the clocks of one cluster differ by. A lease as old as this needs no watching.
constexpr std::time_t expired_seconds = 300;

constexpr std::string_view first_word = "holder ";

/// The files of this process's leases, by device and inode.
struct OwnLeases {
  std::mutex mutex;
  std::set<std::pair<dev_t, ino_t>> files;
};

/// Never destroyed, because a user's global checkpoint may hold a lease until after this file's statics.
OwnLeases& own_leases() {
  static auto* const instance = new OwnLeases;
  return *instance;
}

std::pair<dev_t, ino_t> identity_of(const File& file) {
  struct stat status{};
  fstat(file.descriptor(), &status);  // it fails only for a file that is gone, which nobody can ask about
  return {status.st_dev, status.st_ino};
}

/// How the first line starts for all processes that know each other by the same numbers.
const std::string& this_machine() {
  static const std::string& words = *new std::string([] {
    char host[256] = {};
    if (gethostname(host, sizeof host - 1) != 0) host[0] = '\0';
    std::string boot;
    std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
    std::error_code error;
    return text(first_word, host, ' ', boot, ' ',
                std::filesystem::read_symlink("/proc/self/ns/pid", error).string(), ' ');
  }());
  return words;
}

bool has_ended(pid_t process) {
  if (kill(process, 0) != 0) return errno == ESRCH;
  // Its parent may not have collected it yet.
  std::string about;
  std::getline(std::ifstream(text("/proc/", process, "/stat")), about);
  const std::size_t name_end = about.rfind(')');
  return name_end != std::string::npos && about.substr(name_end, 3) == ") Z";
}

/// As far as one look tells: `running` may yet turn out to be `silent`.
Holder look_at(const std::string& path, struct stat& status) {
  // Opening makes a network file system ask its server again.
  const File file = File::adopt(::open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC), path);
  if ((file ? fstat(file.descriptor(), &status) : lstat(path.c_str(), &status)) != 0) return Holder::none;
  char bytes[512] = {};
  const std::string line = file && pread(file.descriptor(), bytes, sizeof bytes - 1, 0) > 0 ? bytes : "";
  if (line.find('\n') != std::string::npos && !line.starts_with(first_word)) return Holder::dead;
  if (line.find('\n') != std::string::npos && line.starts_with(this_machine())) {
    const pid_t process = std::atoi(&line[this_machine().size()]);
    const std::lock_guard lock(own_leases().mutex);
    if (process == getpid())
      return own_leases().files.contains({status.st_dev, status.st_ino}) ? Holder::this_process
                                                                         : Holder::dead;
    if (process > 0 && has_ended(process)) return Holder::dead;
  }
  return std::time(nullptr) - status.st_mtime > expired_seconds ? Holder::silent : Holder::running;
}

}  // namespace

Holder holder_of(const std::string& path) {
  struct stat first{}, now{};
  Holder holder = look_at(path, first);
  for (auto waited = 0ms; holder == Holder::running; waited += 50ms) {
    if (waited == patience) return Holder::silent;
    if (waited == 3s) warn(text("waiting to see whether the program that made '", path, "' still runs"));
    std::this_thread::sleep_for(50ms);
    holder = look_at(path, now);
    if (now.st_mtim.tv_sec != first.st_mtim.tv_sec || now.st_mtim.tv_nsec != first.st_mtim.tv_nsec) break;
  }
  return holder;
}

std::unique_ptr<Lease> Lease::attempt(const std::string& path) {
  for (bool follows_silence = false;;) {
    File file = File::adopt(::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666), path);
    if (file) return std::unique_ptr<Lease>(new Lease(std::move(file), follows_silence));
    if (errno != EEXIST) fail_with_errno("create", path);
    const Holder holder = holder_of(path);
    if (holder == Holder::running || holder == Holder::this_process) return nullptr;
    follows_silence |= holder == Holder::silent;
    // Two may get here at once, and one remove the other's new file. That one learns of it by `is_held`.
    if (holder != Holder::none && unlink(path.c_str()) != 0 && errno != ENOENT)
      fail_with_errno("remove", path);
  }
}

Lease::Lease(File file, bool follows_silence) : file_(std::move(file)), follows_silence_(follows_silence) {
  {
    const std::lock_guard lock(own_leases().mutex);
    own_leases().files.insert(identity_of(file_));
  }
  // A full disk must not stop a repair, and without the line others still see the renewals.
  const std::string line = text(this_machine(), getpid(), '\n');
  [[maybe_unused]] const ssize_t written = pwrite(file_.descriptor(), line.data(), line.size(), 0);
  renewer_ = std::jthread([descriptor = file_.descriptor()](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any alarm;
    while (!alarm.wait_for(lock, stop, renewal, [&] { return stop.stop_requested(); }))
      futimens(descriptor, nullptr);  // should it keep failing, `is_held` tells the outcome
  });
}

Lease::~Lease() {
  renewer_ = {};
  try {
    if (!leaves_file_ && is_held()) unlink(file_.path().c_str());
  } catch (const Error&) {
    // The file stays, and the next to want it finds that its holder has gone.
  }
  const std::lock_guard lock(own_leases().mutex);
  own_leases().files.erase(identity_of(file_));
}

bool Lease::is_held() const { return is_still_named(file_, file_.path()); }

}  // namespace slope::detail
