/// The log of which process read which dataset, version 1. docs/collections.md describes it.
///
/// Each process writes a file of its own in the folder `LOG.spool`, so none waits for another. Merging
/// appends the files of those that have ended to `LOG`.
#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <unordered_set>

#include "core/file.hpp"

namespace slope::detail::pack {

/// One process's side. After a fork, the child is a process of its own.
class TraceWriter {
 public:
  /// Touches no file before the first read.
  explicit TraceWriter(std::string log) : log_(std::move(log)) {}

  /// Written at once, so that it outlasts a crash, but only the first time.
  void note(const std::string& file, const std::string& dataset);

 private:
  bool owns_spool() const;
  void open_spool();

  std::string log_;
  std::mutex mutex_;
  int process_ = 0;
  /// What tells this process from others, with its file's name and inode.
  std::string identity_, spool_path_;
  std::uint64_t inode_ = 0;
  /// Never closed: the program may have closed it already, and opened something else under its number.
  int descriptor_ = -1;
  std::string last_file_;
  std::unordered_set<std::string> noted_;
};

/// Creates the log if need be, refuses a file that is not one, and moves into it what ended processes wrote.
void merge_trace(const std::string& log);

/// Calls `body` for each read in the log and its spool. Processes are numbered from 0 as they first appear.
void read_trace(
    const std::string& log,
    const std::function<void(Index process, const std::string& file, const std::string& dataset)>& body);

}  // namespace slope::detail::pack
