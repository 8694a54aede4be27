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
  /// The first line of `main`: `slope::Runtime runtime(argc, argv);`. Without a launcher it starts no MPI.
  /// A second one within the scope of the first shares that one's ranks. Throws when MPI has already ended.
  Runtime(int argc, char** argv);
  /// For `attach`, in <slope/mpi.hpp>.
  explicit Runtime(detail::Attached);
  /// Waits for the other ranks, and ends the program with an error when they are still making calls.
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  /// The number of this process, from 0. This and `ranks` send no message, and never throw.
  int rank() const;
  /// How many processes share the work; 1 without a launcher.
  int ranks() const;
};

}  // namespace slope
