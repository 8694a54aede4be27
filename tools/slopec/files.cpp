#include "files.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "command.hpp"

namespace slope::tool {

namespace fs = std::filesystem;

namespace {

std::runtime_error failure(const char* action, const fs::path& file) {
  return std::runtime_error(std::string("cannot ") + action + " '" + file.string() +
                            "': " + std::strerror(errno));
}

bool write_whole(const fs::path& file, const std::string& contents) {
  std::ofstream out(file, std::ios::binary);
  out << contents;
  out.close();
  return !out.fail();
}

}  // namespace

std::string contents_of(const fs::path& file) {
  std::ostringstream all;
  all << std::ifstream(file, std::ios::binary).rdbuf();
  return all.str();
}

void write_file(const fs::path& file, const std::string& contents) {
  std::error_code ignored;
  // A device, a pipe or a link is written through, since a rename would replace it.
  if (const fs::file_status status = fs::symlink_status(file, ignored);
      fs::exists(status) && !fs::is_regular_file(status)) {
    if (!write_whole(file, contents)) throw failure("write", file);
    return;
  }
  if (fs::exists(file, ignored) && contents_of(file) == contents) return;
  const fs::path hidden = fs::path(file).concat(".tmp" + std::to_string(getpid()));
  if (write_whole(hidden, contents) && std::rename(hidden.c_str(), file.c_str()) == 0) return;
  const int cause = errno;
  fs::remove(hidden, ignored);
  errno = cause;
  throw failure("write", file);
}

void check_source(const std::string& source, const std::string& output) {
  if (access(source.c_str(), R_OK) != 0) throw failure("read", source);
  if (!fs::is_regular_file(source)) throw std::runtime_error("'" + source + "' is not a source file");
  if (std::error_code ignored; fs::equivalent(source, output, ignored))
    throw WrongCall("the output would overwrite the source '" + source + "'");
}

MemoryFile::MemoryFile() : descriptor_(memfd_create("slopec", MFD_CLOEXEC)) {
  if (descriptor_ < 0) throw failure("make", "a file in memory");
}

MemoryFile::~MemoryFile() { close(descriptor_); }

std::string MemoryFile::path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

void MemoryFile::write(const std::string& text) const {
  if (!write_whole(path(), text)) throw failure("write", "a file in memory");
}

std::string MemoryFile::contents() const { return contents_of(path()); }

ScratchFolder::ScratchFolder(const fs::path& parent) {
  std::string name = parent / "slopec-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw failure("make a folder in", parent);
  path_ = name;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace slope::tool
