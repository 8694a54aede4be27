/// What a format gives Slope. A new one is a folder that implements this, and a name in `all_formats`.
#pragma once

#include "formats/reading.hpp"
#include "formats/writing.hpp"

namespace slope::detail {

/// A path whose format is not known yet. It is opened as a file only when a format asks, and then once.
class Candidate {
 public:
  explicit Candidate(std::string path) : path_(std::move(path)) {}
  explicit Candidate(InputFilePtr file) : path_(file->name()), file_(std::move(file)) {}

  const std::string& path() const { return path_; }
  const InputFilePtr& file() { return file_ ? file_ : file_ = InputFile::open(path_); }

 private:
  std::string path_;
  InputFilePtr file_;
};

class Format {
 public:
  virtual const char* name() const = 0;
  virtual bool recognises(Candidate& candidate) const = 0;
  /// The caller holds the LibraryLock.
  virtual ContainerPtr open(Candidate& candidate) const = 0;
  /// Null unless a save to `path` is this format's to make.
  virtual const saving::Saver* saver(const std::string& /*path*/) const { return nullptr; }

  /// Called when a thread has got the LibraryLock, and before it gives it up.
  virtual void enter_library() const {}
  virtual void leave_library() const {}

 protected:
  ~Format() = default;
};

const Format& hdf5_format();
const Format& netcdf3_format();

/// Null when no format recognises it.
const Format* find_format(Candidate& candidate);
/// Throws in that case.
const Format& require_format(Candidate& candidate);

}  // namespace slope::detail
