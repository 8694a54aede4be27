/// Keeps two programs apart where locks do not, as on Lustre with `localflock`.
///
/// A lease is a file that only one can create. Its first line names the process that holds it, and a thread
/// of that process keeps renewing its time. So others can tell a running holder from one that was killed,
/// at once on the same machine and by its silence on another.
#pragma once

#include <memory>
#include <string>
#include <thread>

#include "core/file.hpp"

namespace slope::detail {

enum class Holder {
  none,          ///< there is no such file
  this_process,  ///< a `Lease` here holds it
  running,
  dead,
  silent,  ///< it has stopped renewing the lease, and is either dead or suspended
};

/// May watch the file for a moment, and for 20 seconds before it answers `silent`.
Holder holder_of(const std::string& path);

class Lease {
 public:
  /// Null while another holds it. Throws when the file cannot be made.
  static std::unique_ptr<Lease> attempt(const std::string& path);
  Lease(const Lease&) = delete;
  /// Removes the file, unless it is to be left.
  ~Lease();

  /// The holder may append lines of its own.
  const File& file() const { return file_; }
  /// False once another has taken this process for dead.
  bool is_held() const;
  /// Whether the holder before was `silent`, and so may yet wake up.
  bool follows_silence() const { return follows_silence_; }
  void leave_file() { leaves_file_ = true; }

 private:
  Lease(File file, bool follows_silence);

  File file_;
  bool follows_silence_, leaves_file_ = false;
  std::jthread renewer_;
};

}  // namespace slope::detail
