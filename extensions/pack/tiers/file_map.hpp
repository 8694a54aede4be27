/// A file mapped into memory, which spares a small read its system call and one copy.
///
/// A mapping waits for the disk page by page, so it is used only while reads keep finding their bytes in the
/// system's memory.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <vector>

#include "core/file.hpp"
#include "pack/format/layout.hpp"

namespace slope::detail::pack {

/// Any thread may use it.
class FileMap {
 public:
  /// So many reads in a row must have needed no disk.
  static constexpr int hits_before_use = 32;

  /// Mapped pages count as the process's memory, so it keeps about `limit` bytes of them. With 0 it is never
  /// used.
  FileMap(const File& file, Index limit);
  FileMap(const FileMap&) = delete;
  ~FileMap();

  /// Whether a read by other means found its bytes in memory.
  void note(bool hit);
  bool in_use() const { return hits_ >= hits_before_use; }

  /// Calls `body` with the file's first byte, to read `range`; only after `in_use` was true. The bytes may
  /// change meanwhile, and those that a failing disk or a truncation has taken read as zeros.
  void visit(const Range& range, const std::function<void(const char* file)>& body);

 private:
  bool map();
  void count_regions(const Range& range);

  const File& file_;
  Index most_regions_, size_;
  std::once_flag mapped_;
  char* bytes_ = nullptr;
  std::atomic<int> hits_ = 0;
  /// Regions that have been touched since the pages were last dropped, and the turn in which each last was.
  std::atomic<Index> regions_ = 0, turn_ = 1;
  std::vector<std::atomic<Index>> touched_in_;
};

}  // namespace slope::detail::pack
