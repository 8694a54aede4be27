#include "storage/files/input_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <thread>

#include "core/hash.hpp"
#include "core/lru.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "core/words.hpp"
#include "storage/files/journal.hpp"
#include "storage/files/transcript.hpp"

namespace slope::detail {
namespace {

/// Descriptors that stay open with no read using them.
constexpr std::size_t pool_size = 12;

struct Registry {
  std::mutex mutex;
  Lru<const InputFile*, std::shared_ptr<const File>> descriptors;
  /// The states in which this program's running saves found their files.
  std::vector<Stamp> saving;
  std::atomic<Index> saves_ended = 0;
  /// For each state that a save ended, that save's number; and for each that one made, the first of its line.
  std::map<Stamp, Index> ended_by;
  std::map<Stamp, Stamp> ancestor;

  /// Readers see a file as it was before the save that is running.
  std::optional<Stamp> before_save(const Stamp& now) const {
    for (const Stamp& before : saving)
      if (before.device == now.device && before.inode == now.inode) return before;
    return std::nullopt;
  }

  Stamp first_of(const Stamp& stamp) const {
    const auto found = ancestor.find(stamp);
    return found == ancestor.end() ? stamp : found->second;
  }
};

/// Never destroyed, because a user's global array may hold a file until after this file's statics.
Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

Stamp stamp_from(const struct stat& status) {
  return {status.st_dev, status.st_ino, status.st_size, in_nanoseconds(status.st_mtim)};
}

struct stat status_of(const File& file) {
  struct stat status{};
  if (fstat(file.descriptor(), &status) != 0) fail_with_errno("examine", file.path());
  return status;
}

/// HDF5's writers hold an exclusive lock. Any other failure means a file system that has no locks.
bool has_writer(const File& file) {
  const std::string locking = environment("HDF5_USE_FILE_LOCKING");
  if (locking == "FALSE" || locking == "0") return false;
  if (flock(file.descriptor(), LOCK_SH | LOCK_NB) != 0) return errno == EWOULDBLOCK;
  if (flock(file.descriptor(), LOCK_UN) != 0) fail_with_errno("unlock", file.path());
  return false;
}

/// Files take their times from a clock that ticks every few milliseconds. A second write within one tick
/// would leave the stamp as it is.
void await_next_tick(Index modified_ns) {
  constexpr Index longest_tick_ns = 10'000'000;
  for (timespec now{}; clock_gettime(CLOCK_REALTIME_COARSE, &now) == 0;) {
    const Index ahead_ns = modified_ns - in_nanoseconds(now);
    if (ahead_ns < 0 || ahead_ns > longest_tick_ns) return;
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

std::optional<Stamp> before_own_save(const Stamp& now) {
  const std::lock_guard lock(registry().mutex);
  return registry().before_save(now);
}

}  // namespace

Stamp stamp_of(const std::string& path) {
  struct stat status{};
  return stat(path.c_str(), &status) == 0 ? stamp_from(status) : Stamp{};
}

InputFilePtr InputFile::open(const std::string& path) { return InputFilePtr(new InputFile(path)); }

InputFile::InputFile(const std::string& name) : name_(name) {
  if (!name.empty()) path_ = std::filesystem::absolute(name);
  if (const Stamp* known =
          Transcript::current() != nullptr ? Transcript::current()->stamp_of(path_) : nullptr)
    stamp_ = *known;
  else
    examine();
  const std::lock_guard lock(registry().mutex);
  saves_before_ = registry().saves_ended;
}

void InputFile::examine() {
  const std::optional<Stamp> before = before_own_save(stamp_of(name_));
  if (!before) saved::recover(name_);
  const File file(name_, O_RDONLY | O_NONBLOCK);  // a pipe would block
  const struct stat status = status_of(file);
  if (!S_ISREG(status.st_mode))
    fail("'", name_, "' is ", S_ISDIR(status.st_mode) ? "a folder, not a file" : "not a regular file");
  if (!before && has_writer(file))
    fail("'", name_, "' is locked by a program that is writing it; try again once that has closed the file");
  stamp_ = before.value_or(stamp_from(status));
  await_next_tick(stamp_.modified_ns);
  if (!before && Transcript::current() != nullptr)
    Transcript::current()->note_file(path_, stamp_, in_nanoseconds(status.st_ctim));
}

InputFile::~InputFile() {
  const std::lock_guard lock(registry().mutex);
  registry().descriptors.erase(this);
}

bool InputFile::holds(std::string_view bytes, Index offset) const {
  if (offset + std::ssize(bytes) > size()) return false;
  std::string found(bytes.size(), '\0');
  read(found.data(), std::ssize(found), offset);
  return found == bytes;
}

void InputFile::read(void* data, Index bytes, Index offset) const {
  reading([&](const File& file) { file.read(data, bytes, offset); });
}

std::shared_ptr<const File> InputFile::descriptor() const {
  Transcript* const transcript = Transcript::current();
  const Stamp* known = transcript != nullptr ? transcript->stamp_of(path_) : nullptr;
  if (known == nullptr || *known != stamp_) return pooled_descriptor();
  const auto read = [this, transcript](void* data, Index bytes, Index offset) {
    transcript->read(path_, data, bytes, offset, [&] {
      const std::shared_ptr<const File> file = pooled_descriptor();
      file->read(data, bytes, offset);
      verify(*file);
    });
  };
  return std::make_shared<const File>(File::read_by(read, path_));
}

std::shared_ptr<const File> InputFile::pooled_descriptor() const {
  auto& pool = registry().descriptors;
  std::unique_lock lock(registry().mutex);
  if (const auto* known = pool.find(this)) return *known;
  lock.unlock();
  auto file = std::make_shared<const File>(path_, O_RDONLY | O_NONBLOCK);
  lock.lock();
  pool.insert(this, file);
  pool.keep(pool_size);
  return file;
}

void InputFile::verify(const File& file) const {
  if (file.reader()) return;  // a transcript holds the file as it was
  const Stamp now = stamp_from(status_of(file));
  if (now != stamp_ && before_own_save(now) != stamp_)
    fail("'", name_, "' has changed since it was opened; open it again, or cache() the array first");
}

std::uint64_t InputFile::lineage() const {
  const std::lock_guard lock(registry().mutex);
  const Stamp first = registry().first_of(stamp_);
  return hash_of(first.device, first.inode, first.size, first.modified_ns);
}

bool InputFile::superseded() const {
  const std::lock_guard lock(registry().mutex);
  const auto found = registry().ended_by.find(stamp_);
  return found != registry().ended_by.end() && found->second > saves_before_;
}

Index own_saves_ended() { return registry().saves_ended; }

void close_idle_descriptors() {
  const std::lock_guard lock(registry().mutex);
  registry().descriptors.keep(0);
}

OwnSave::OwnSave(const std::string& path) : path_(path), before_(stamp_of(path)) {
  const std::lock_guard lock(registry().mutex);
  if (before_ != Stamp{}) registry().saving.push_back(before_);
}

OwnSave::~OwnSave() {
  if (before_ == Stamp{}) return;
  const Stamp after = stamp_of(path_);
  Registry& all = registry();
  const std::lock_guard lock(all.mutex);
  all.saving.erase(std::ranges::find(all.saving, before_));
  all.ended_by[before_] = ++all.saves_ended;
  all.ancestor[after] = all.first_of(before_);
}

std::optional<std::string> find_referenced_file(const InputFile& from, const std::string& name,
                                                const char* prefix_variable) {
  namespace fs = std::filesystem;
  const fs::path given = name, relative = given.is_absolute() ? given.filename() : given;
  const fs::path folder = fs::path(from.path()).parent_path();
  std::vector<fs::path> places;
  if (given.is_absolute()) places.push_back(given);
  for (std::string prefix : split(environment(prefix_variable), ":")) {
    constexpr std::string_view origin = "${ORIGIN}";
    if (prefix.starts_with(origin)) prefix.replace(0, origin.size(), folder.string());
    places.push_back(prefix / relative);
  }
  places.push_back(folder / relative);
  const std::string found =
      Transcript::answer(text("source ", from.path(), '\0', name, '\0', prefix_variable), [&] {
        std::error_code error;
        const fs::path real = fs::canonical(from.path(), error);
        if (!error) places.push_back(real.parent_path() / relative);
        for (const fs::path& place : places)
          if (fs::exists(place, error)) return place.string();
        return std::string();
      });
  return found.empty() ? std::nullopt : std::optional(found);
}

}  // namespace slope::detail
