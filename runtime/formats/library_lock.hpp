/// The lock on the libraries of all formats.
#pragma once

namespace slope::detail {

/// Held around every use of a `Container`, a `Tree` or a format's library, none of which is safe for threads.
/// The thread that holds it may take it again.
class LibraryLock {
 public:
  LibraryLock();
  LibraryLock(const LibraryLock&) = delete;
  ~LibraryLock();
};

}  // namespace slope::detail
