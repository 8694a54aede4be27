/// What one thread did in a pass, for SLOPE_REPORT.
#pragma once

#include <chrono>
#include <slope/shape.hpp>

namespace slope::detail {

struct Counters {
  /// As stored in files, so after compression.
  Index bytes_read = 0, bytes_written = 0;
  Index bytes_exchanged = 0;
  /// The cells that kernels were asked for, and those of them that a mirror value spared.
  Index cells_computed = 0, cells_skipped = 0;
  Index chunks_decoded = 0;
  /// Compute time is what remains of the busy time.
  Index busy_ns = 0, read_ns = 0, exchange_ns = 0, write_ns = 0;
};

/// Adds its lifetime to a counter.
class Stopwatch {
 public:
  explicit Stopwatch(Index& total_ns) : total_ns_(total_ns) {}
  Stopwatch(const Stopwatch&) = delete;
  ~Stopwatch() { total_ns_ += std::chrono::nanoseconds(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Index& total_ns_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace slope::detail
