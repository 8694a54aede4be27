#include "pack/format/trace.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <unordered_map>

#include "core/text.hpp"

namespace slope::detail::pack {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view first_word = "slope-trace ", first_line = "slope-trace 1";

std::string spool_of(const std::string& log) { return log + ".spool"; }

std::string escaped(const std::string& name) {
  std::string result;
  for (const char letter : name) {
    if (letter == '\\' || letter == '\n') result += '\\';
    result += letter == '\n' ? 'n' : letter;
  }
  return result;
}

std::string unescaped(std::string_view name) {
  std::string result;
  for (std::size_t n = 0; n < name.size(); ++n) {
    const bool escape = name[n] == '\\' && n + 1 < name.size();
    n += escape;
    result += escape && name[n] == 'n' ? '\n' : name[n];
  }
  return result;
}

void check_first_line(const std::string& log, const std::string& line) {
  if (!line.starts_with(first_word)) fail("'", log, "' is not a trace; make one with 'slope exec --trace'");
  if (line != first_line)
    fail("'", log, "' is a trace of version ", line.substr(first_word.size()),
         ", and this Slope reads version 1; use a later Slope");
}

/// False only when another process holds the lock. Where a file system has no locks, all go ahead.
bool lock(int descriptor, int how) {
  while (flock(descriptor, how) != 0)
    if (errno != EINTR) return errno != EWOULDBLOCK;
  return true;
}

/// None when there is no spool, which a merge may remove at any time.
std::vector<std::string> spooled_files(const std::string& log) {
  std::vector<std::string> files;
  std::error_code error;
  for (fs::directory_iterator entry(spool_of(log), error), end; !error && entry != end;
       entry.increment(error))
    if (entry->path().extension() == ".reads") files.push_back(entry->path());
  if (error && error != std::errc::no_such_file_or_directory)
    fail("cannot list '", spool_of(log), "': ", error.message());
  std::ranges::sort(files);
  return files;
}

/// Where the last whole line ends. A writer that was killed may have left part of another.
Index end_of_lines(const File& file) {
  Index end = file.size();
  for (char letter = 0; end > 0; --end) {
    file.read(&letter, 1, end - 1);
    if (letter == '\n') break;
  }
  return end;
}

}  // namespace

bool TraceWriter::owns_spool() const {
  struct stat status{};
  return descriptor_ >= 0 && fstat(descriptor_, &status) == 0 && status.st_ino == inode_ &&
         status.st_nlink > 0;
}

void TraceWriter::open_spool() {
  const std::string spool = spool_of(log_);
  descriptor_ = -1;
  // A merge removes the folder when it is empty, which may be just after it is made.
  for (int attempt = 1; descriptor_ < 0; ++attempt) {
    if (mkdir(spool.c_str(), 0777) != 0 && errno != EEXIST) fail_with_errno("create", spool);
    const auto now = std::chrono::system_clock::now().time_since_epoch().count();
    spool_path_ = text(spool, "/", now, "-", std::hash<std::string>()(identity_), ".reads");
    descriptor_ = open(spool_path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && (errno != ENOENT || attempt == 100)) fail_with_errno("create", spool_path_);
  }
  // A program that has closed a standard stream may still write to it.
  if (const int low = descriptor_; low <= STDERR_FILENO) {
    descriptor_ = fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(low);
  }
  // The lock lasts as long as the process, and tells a merge that more may come.
  lock(descriptor_, LOCK_EX);
  struct stat status{};
  if (fstat(descriptor_, &status) != 0) fail_with_errno("examine", spool_path_);
  inode_ = status.st_ino;
}

void TraceWriter::note(const std::string& file, const std::string& dataset) {
  const std::lock_guard guard(mutex_);
  if (process_ != getpid()) {
    if (owns_spool()) close(descriptor_);  // the parent's
    descriptor_ = -1;
    process_ = getpid();
    noted_.clear();
    char host[256] = "";
    if (gethostname(host, sizeof host - 1) != 0) fail_with_errno("name this host for", log_);
    const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
    identity_ = text(escaped(host), ' ', process_, ' ', now.count());
  }
  if (!noted_.insert(file + '\0' + dataset).second) return;

  std::string lines;
  if (!owns_spool()) {
    open_spool();
    lines = "process " + identity_ + '\n';
    last_file_.clear();
  }
  if (file != last_file_) lines += "file " + escaped(last_file_ = file) + '\n';
  lines += "read " + escaped(dataset) + '\n';
  for (std::string_view rest = lines; !rest.empty();) {
    const ssize_t done = write(descriptor_, rest.data(), rest.size());
    if (done < 0 && errno != EINTR) fail_with_errno("write", spool_path_);
    rest.remove_prefix(std::max<ssize_t>(done, 0));
  }
}

void merge_trace(const std::string& log) {
  const File merged(log, O_RDWR | O_CREAT);
  lock(merged.descriptor(), LOCK_EX);
  if (merged.size() == 0) merged.write(text(first_line, '\n').data(), first_line.size() + 1, 0);
  std::string start(std::min<Index>(merged.size(), 32), '\0');
  merged.read(start.data(), std::ssize(start), 0);
  check_first_line(log, start.substr(0, start.find('\n')));

  Index end = end_of_lines(merged);
  if (end == 0) fail("'", log, "' is cut short in its first line; remove it");
  std::vector<std::string> taken;
  for (const std::string& path : spooled_files(log)) {
    const File spooled(path, O_RDWR);
    // A process takes its lock before it writes, so an empty file may be one that is just starting.
    if (spooled.size() == 0 || !lock(spooled.descriptor(), LOCK_EX | LOCK_NB)) continue;
    std::string lines(end_of_lines(spooled), '\0');
    spooled.read(lines.data(), std::ssize(lines), 0);
    merged.write(lines.data(), std::ssize(lines), end);
    end += std::ssize(lines);
    taken.push_back(path);
  }
  if (!taken.empty()) {
    merged.resize(end);
    merged.sync();
  }
  // A crash before this point merges some files twice, which repeats lines and so changes no meaning.
  for (const std::string& path : taken)
    if (unlink(path.c_str()) != 0) fail_with_errno("remove", path);
  if (rmdir(spool_of(log).c_str()) != 0 && errno != ENOENT && errno != ENOTEMPTY && errno != EEXIST)
    fail_with_errno("remove", spool_of(log));
}

void read_trace(const std::string& log,
                const std::function<void(Index, const std::string&, const std::string&)>& body) {
  const File merged(log, O_RDONLY);
  lock(merged.descriptor(), LOCK_SH);
  std::vector<std::string> paths = spooled_files(log);
  paths.insert(paths.begin(), log);
  std::unordered_map<std::string, Index> processes;
  for (const std::string& path : paths) {
    std::ifstream lines(path);
    if (!lines) fail_with_errno("open", path);
    std::string line, file;
    Index number = 0, process = -1;
    if (path == log) {
      std::getline(lines, line);
      check_first_line(log, line);
      ++number;
    }
    // A last line with no end is one that its writer did not finish.
    while (std::getline(lines, line) && !lines.eof()) {
      ++number;
      if (line.starts_with("process ")) {
        process = processes.try_emplace(line, std::ssize(processes)).first->second;
        file.clear();
      } else if (line.starts_with("file ") && process >= 0) {
        file = unescaped(std::string_view(line).substr(5));
      } else if (line.starts_with("read ") && !file.empty()) {
        body(process, file, unescaped(std::string_view(line).substr(5)));
      } else {
        fail("line ", number, " of the trace '", path,
             "' is not understood: after 'process' comes 'file', and ", "after 'file' comes 'read'");
      }
    }
    if (lines.bad()) fail_with_errno("read", path);
  }
}

}  // namespace slope::detail::pack
