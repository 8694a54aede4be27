#include "core/file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <filesystem>
#include <system_error>
#include <vector>

#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {
namespace {

enum class Way { read, write };

/// Moves every byte of `parts`, which lie one after another in the file, however short each call falls.
void transfer(const File& file, Way way, iovec* parts, int count, Index offset) {
  for (; count > 0 && way == Way::read && file.reader(); ++parts, --count) {
    file.reader()(parts->iov_base, static_cast<Index>(parts->iov_len), offset);
    offset += static_cast<Index>(parts->iov_len);
  }
  while (count > 0) {
    const int descriptor = file.descriptor();
    ssize_t done = way == Way::read ? preadv(descriptor, parts, count, offset)
                                    : pwritev(descriptor, parts, count, offset);
    if (done < 0 && errno == EINTR) continue;
    if (done < 0) fail_with_errno(way == Way::read ? "read" : "write", file.path());
    if (done == 0 && way == Way::read) fail("'", file.path(), "' is truncated: it has no byte ", offset);
    if (done == 0) fail("cannot write '", file.path(), "': it takes no more bytes");
    offset += done;
    for (; count > 0 && static_cast<std::size_t>(done) >= parts->iov_len; ++parts, --count)
      done -= static_cast<ssize_t>(parts->iov_len);
    if (count > 0) *parts = {static_cast<char*>(parts->iov_base) + done, parts->iov_len - done};
  }
}

/// Rows that follow each other in the file go in one call, even with gaps between them in memory.
void transfer(const File& file, Way way, const View& cells, const Box& stored, Index offset) {
  const Index cell_size = size_of(cells.type);
  const Coords strides = row_major_strides(stored.shape);
  const int run_axes =
      std::min(cells.dense_axes(), View{nullptr, cells.type, cells.box, strides}.dense_axes());
  std::vector<iovec> parts;
  Index first = 0, next = 0;
  const auto flush = [&] {
    transfer(file, way, parts.data(), static_cast<int>(parts.size()), first);
    parts.clear();
  };
  for_each_run(cells.box, run_axes, [&](const Coords& position, Index count) {
    Index at = offset;
    for (int axis = 0; axis < stored.axes(); ++axis)
      at += (position[axis] - stored.start[axis]) * strides[axis] * cell_size;
    if (at != next || parts.size() == IOV_MAX) flush();
    if (parts.empty()) first = at;
    parts.push_back({cells.at(position), static_cast<std::size_t>(count * cell_size)});
    next = at + count * cell_size;
  });
  flush();
}

}  // namespace

void fail_with_errno(const std::string& action, const std::string& path) {
  const std::string cause = std::generic_category().message(errno);
  fail("cannot ", action, " '", path, "': ", cause);
}

File::File(std::string path, int flags) : path_(std::move(path)) {
  do descriptor_ = ::open(path_.c_str(), flags | O_CLOEXEC, 0666);
  while (descriptor_ < 0 && errno == EINTR);
  if (descriptor_ < 0) fail_with_errno((flags & O_CREAT) != 0 ? "create" : "open", path_);
}

File File::nameless(const std::string& folder) {
  File file;
  file.path_ = folder + "/slope-XXXXXX";
  file.descriptor_ = ::open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (file) return file;
  // Not every file system has O_TMPFILE.
  file.descriptor_ = mkostemp(file.path_.data(), O_CLOEXEC);
  if (!file || unlink(file.path_.c_str()) != 0) fail_with_errno("create a temporary file in", folder);
  return file;
}

File File::spill() {
  // /tmp is often memory itself, which is what a spill is meant to spare.
  const std::string chosen = environment("TMPDIR");
  return nameless(chosen.empty() ? "/var/tmp" : chosen);
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

Index File::size() const {
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) fail_with_errno("examine", path_);
  return status.st_size;
}

void File::read(void* data, Index bytes, Index offset) const {
  iovec part{data, static_cast<std::size_t>(bytes)};
  transfer(*this, Way::read, &part, bytes > 0 ? 1 : 0, offset);
}

void File::write(const void* data, Index bytes, Index offset) const {
  iovec part{const_cast<void*>(data), static_cast<std::size_t>(bytes)};
  transfer(*this, Way::write, &part, bytes > 0 ? 1 : 0, offset);
}

void File::read(const View& cells, const Box& stored, Index offset) const {
  transfer(*this, Way::read, cells, stored, offset);
}

void File::write(const View& cells, const Box& stored, Index offset) const {
  transfer(*this, Way::write, cells, stored, offset);
}

void File::resize(Index bytes) const {
  if (ftruncate(descriptor_, bytes) != 0) fail_with_errno("resize", path_);
}

void File::sync() const {
  // EINVAL comes from what cannot be synced at all, such as a folder on some network file systems.
  if (settings().sync && fsync(descriptor_) != 0 && errno != EINVAL) fail_with_errno("write", path_);
}

void File::close() {
  // The descriptor is gone even when the call is interrupted.
  if (descriptor_ >= 0 && ::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR)
    fail_with_errno("write", path_);
}

std::string full_path(const std::string& path) {
  std::error_code error;
  const std::filesystem::path full = std::filesystem::absolute(path, error);
  return error ? path : full.lexically_normal().string();
}

void sync_folder_of(const std::string& path) {
  if (settings().sync) File(std::filesystem::absolute(path).parent_path(), O_RDONLY | O_DIRECTORY).sync();
}

}  // namespace slope::detail
