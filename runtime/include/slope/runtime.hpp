/// The scope in which a program uses Slope.
#pragma once

namespace slope {

namespace detail {
struct Attached {};
}  // namespace detail

/// Starts MPI when the program runs under a launcher, and ends it with the scope. It also turns an
/// uncaught exception into one line on stderr and exit status 1. Every rank makes the same calls.
class Runtime {
 public:
  Runtime(int argc, char** argv);
  explicit Runtime(detail::Attached);
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  int rank() const;
  int ranks() const;
};

}  // namespace slope
