/// A file as it was when it was opened. It holds no lock, borrows its descriptor from a small pool, and
/// notices when the file changes.
#pragma once

#include <cstdint>
#include <ctime>
#include <memory>
#include <optional>
#include <string>

#include "core/file.hpp"

namespace slope::detail {

/// Differs whenever a file's contents do.
struct Stamp {
  std::uint64_t device = 0, inode = 0;
  Index size = 0, modified_ns = 0;

  auto operator<=>(const Stamp&) const = default;
};

/// All zero for a file that does not exist.
Stamp stamp_of(const std::string& path);

inline Index in_nanoseconds(const timespec& time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

class InputFile;
using InputFilePtr = std::shared_ptr<const InputFile>;

class InputFile {
 public:
  /// Finishes an interrupted save first. Throws for a file that is missing, or locked by a writer.
  /// While a `Transcript` is current, this and the reads go through it.
  static InputFilePtr open(const std::string& path);
  InputFile(const InputFile&) = delete;
  ~InputFile();

  /// As the user wrote it, for errors.
  const std::string& name() const { return name_; }
  /// Absolute, so that a change of the working folder does no harm.
  const std::string& path() const { return path_; }
  const Stamp& stamp() const { return stamp_; }
  Index size() const { return stamp_.size; }
  /// Whether these bytes lie at `offset`.
  bool holds(std::string_view bytes, Index offset) const;

  /// Any thread may read. Each call throws if the file has changed by the time that it ends.
  void read(void* data, Index bytes, Index offset) const;
  /// The same for several reads: `body` gets the `File`.
  template <class Body>
  void reading(Body&& body) const {
    const std::shared_ptr<const File> file = descriptor();
    try {
      body(*file);
    } catch (...) {
      verify(*file);  // a change explains whatever else went wrong
      throw;
    }
    verify(*file);
  }

  /// The same for all states of a file between which only this program's saves lie.
  std::uint64_t lineage() const;
  /// Whether this program has saved into the file since, so that it must be opened again.
  bool superseded() const;

 private:
  explicit InputFile(const std::string& name);
  void examine();
  std::shared_ptr<const File> descriptor() const;
  std::shared_ptr<const File> pooled_descriptor() const;
  void verify(const File& file) const;

  std::string name_, path_;
  Stamp stamp_;
  Index saves_before_ = 0;
};

/// Where the file is that `from` calls `name`: at that path if it is absolute, in the folders of the
/// environment's `prefix_variable`, or beside `from`. Never in the working folder, unless those say so.
std::optional<std::string> find_referenced_file(const InputFile& from, const std::string& name,
                                                const char* prefix_variable);

/// How many saves this program has made into files that existed. It is cheap to ask.
Index own_saves_ended();

/// Closes the descriptors that no read is using.
void close_idle_descriptors();

/// Tells readers that what happens to a file during its lifetime is this program's own save. It is made on
/// every rank before any rank touches the file, and ends when the save has been committed or undone.
/// Until the commit, the bytes that the file had must stay as they are.
class OwnSave {
 public:
  explicit OwnSave(const std::string& path);
  OwnSave(const OwnSave&) = delete;
  ~OwnSave();

 private:
  std::string path_;
  Stamp before_;
};

}  // namespace slope::detail
