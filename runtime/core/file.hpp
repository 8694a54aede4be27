/// Files by descriptor: whole reads and writes, and errors that name the file.
#pragma once

#include <functional>
#include <slope/shape.hpp>
#include <string>
#include <utility>

#include "core/view.hpp"

namespace slope::detail {

/// Throws "cannot `action` 'path': " with what errno says.
[[noreturn]] void fail_with_errno(const std::string& action, const std::string& path);

class File {
 public:
  File() = default;
  /// `flags` are those of open(2).
  File(std::string path, int flags);
  /// A file with no name in `folder`, which therefore never outlives the process.
  static File nameless(const std::string& folder);
  /// A nameless file for what the memory budget has no room for.
  static File spill();
  /// Takes over a descriptor. Errors call the file `name`.
  static File adopt(int descriptor, std::string name) {
    File file;
    file.descriptor_ = descriptor;
    file.path_ = std::move(name);
    return file;
  }
  using Reader = std::function<void(void* data, Index bytes, Index offset)>;
  /// A stand-in with no descriptor, which can only be read, and has `reader` do that.
  static File read_by(Reader reader, std::string name) {
    File file = adopt(-1, std::move(name));
    file.reader_ = std::move(reader);
    return file;
  }
  File(File&& other) noexcept { swap(other); }
  File& operator=(File other) noexcept {
    swap(other);
    return *this;
  }
  ~File();

  explicit operator bool() const { return descriptor_ >= 0; }
  int descriptor() const { return descriptor_; }
  const std::string& path() const { return path_; }
  /// Empty unless it is a stand-in.
  const Reader& reader() const { return reader_; }
  Index size() const;

  /// Any thread may read or write. A file that ends too soon is reported as truncated.
  void read(void* data, Index bytes, Index offset) const;
  void write(const void* data, Index bytes, Index offset) const;
  /// The cells of a view, where the file holds all of `stored` densely from `offset`.
  void read(const View& cells, const Box& stored, Index offset) const;
  void write(const View& cells, const Box& stored, Index offset) const;

  void resize(Index bytes) const;
  /// Makes the contents durable, unless SLOPE_SYNC=0.
  void sync() const;
  /// Closes now and reports a failure: on a network file system, that may be the first word of a lost write.
  void close();

 private:
  void swap(File& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    path_.swap(other.path_);
    reader_.swap(other.reader_);
  }

  int descriptor_ = -1;
  std::string path_;
  Reader reader_;
};

/// Absolute, and without needless steps. It asks nothing of the file system.
std::string full_path(const std::string& path);

/// Makes the name of `path` durable in its folder, unless SLOPE_SYNC=0.
void sync_folder_of(const std::string& path);

}  // namespace slope::detail
