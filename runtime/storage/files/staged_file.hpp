/// A file whose old bytes stay as they are: what is written over them is kept aside, and read back from
/// there.
#pragma once

#include <limits>
#include <map>
#include <vector>

#include "core/file.hpp"
#include "storage/files/journal.hpp"

namespace slope::detail {

/// Where bytes go: into the file itself, or into its scratch file.
struct Spot {
  Index offset = 0;
  bool staged = false;
};

/// For one thread at a time.
class StagedFile {
 public:
  /// With a scratch file, all of `file` is protected at first. Without one, none of it is.
  StagedFile(const File& file, const File* scratch)
      : file_(file),
        scratch_(scratch),
        protected_(scratch != nullptr ? std::numeric_limits<Index>::max() : 0) {}

  const File& file() const { return file_; }
  const File* scratch() const { return scratch_; }
  /// From now on, bytes from `end` go straight into the file.
  void protect_only(Index end) { protected_ = end; }
  bool is_protected(Index offset) const { return offset < protected_; }

  /// What was never written reads as zeros.
  void read(void* data, Index bytes, Index offset) const;
  void write(const void* data, Index bytes, Index offset);
  /// Where the caller, or another rank, is to write these bytes.
  Spot place(Index offset, Index bytes);
  /// The same, in the scratch file, and right after the bytes that were staged last.
  Index stage(Index offset, Index bytes);

  /// Drops whatever was staged for these bytes.
  void forget(Index offset, Index bytes);
  std::vector<saved::Patch> patches() const;

 private:
  const File& file_;
  const File* scratch_;
  Index protected_, scratch_end_ = 0;
  /// By target. They do not overlap.
  std::map<Index, saved::Patch> patches_;
};

}  // namespace slope::detail
