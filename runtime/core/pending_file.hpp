/// A new file that takes the place of another, or of none, all at once or not at all.
#pragma once

#include <functional>
#include <string>

#include "core/file.hpp"
#include "core/lease.hpp"

namespace slope::detail {

/// Written under a hidden name beside its target, and removed unless it is committed.
///
/// That name is the same in every run, and is both locked and leased. So a second PendingFile for one target
/// waits for the first to end, in this process too, and removes whatever a killed run left. One rank makes
/// it; others may open `path()` and write, and must sync what they wrote before the commit.
class PendingFile {
 public:
  /// A target that is a symbolic link stands for the file that it leads to. Throws for a target that is
  /// write-protected or no regular file, and for a folder that is missing or cannot be written.
  explicit PendingFile(const std::string& target);
  PendingFile(const PendingFile&) = delete;
  ~PendingFile();

  /// Empty at first, and open for reading and writing. Its errors name the target.
  const File& file() const { return file_; }
  /// The hidden name. HDF5 must open it without a lock of its own: see `H5Pset_file_locking`.
  const std::string& path() const { return path_; }
  /// Absolute, with links resolved.
  const std::string& target() const { return target_; }

  /// Whether the writer before fell silent without being known dead, and so may still write where it did.
  bool follows_silence() const { return follows_silence_; }
  /// Throws when another writer has taken this one for dead, and has its place.
  void check_held() const;

  /// Makes the contents durable and renames them, with the permissions of the file that they replace.
  /// `last_check` runs just before the renaming, and may throw.
  void commit(const std::function<void()>& last_check = {});

  /// Removes what a killed run left beside `target`, if no writer runs. Says whether there was anything.
  static bool remove_leftovers(const std::string& target);

 private:
  std::string target_, path_;
  File file_;
  std::unique_ptr<Lease> lease_;
  bool follows_silence_ = false;
};

/// The file of the lease that whoever writes `target` holds.
std::string lease_path(const std::string& target);

/// Where `path` leads through symbolic links, whether or not a file is there. Absolute.
std::string resolve_links(const std::string& path);

}  // namespace slope::detail
