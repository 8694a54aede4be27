/// The files that slopec reads and writes.
#pragma once

#include <filesystem>
#include <string>

namespace slope::tool {

/// Nothing for a file that cannot be read.
std::string contents_of(const std::filesystem::path& file);

/// Writes all or nothing, and leaves a file that already has these contents untouched.
void write_file(const std::filesystem::path& file, const std::string& contents);

/// Throws unless `source` is a readable file that `output` would not overwrite.
void check_source(const std::string& source, const std::string& output = "");

/// A file with no name, through which a child process hands something back.
class MemoryFile {
 public:
  MemoryFile();
  MemoryFile(const MemoryFile&) = delete;
  ~MemoryFile();

  int descriptor() const { return descriptor_; }
  void write(const std::string& text) const;
  std::string contents() const;

 private:
  std::string path() const;

  int descriptor_;
};

/// A new folder that goes with all that is in it.
class ScratchFolder {
 public:
  explicit ScratchFolder(const std::filesystem::path& parent);
  ScratchFolder(const ScratchFolder&) = delete;
  ~ScratchFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace slope::tool
