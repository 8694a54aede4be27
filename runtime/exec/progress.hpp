/// A line on stderr that shows how far a long job is, how fast it goes, and the time left.
#pragma once

#include <atomic>
#include <chrono>
#include <slope/shape.hpp>
#include <string>
#include <thread>

namespace slope::detail {

/// Rank 0 draws its own progress, which stands for all, since the shares are equal.
class Progress {
 public:
  /// One of the `total` units of work is `unit_bytes` on all ranks together; with 0, units are counted.
  Progress(std::string title, Index total, double unit_bytes);
  Progress(const Progress&) = delete;
  /// Clears the line.
  ~Progress();

  /// From any thread. Only the one that made the bar draws it.
  void advance(Index units);

 private:
  using Clock = std::chrono::steady_clock;
  void draw(double seconds);

  std::string title_;
  Index total_;
  double unit_bytes_;
  std::atomic<Index> done_ = 0;
  bool enabled_, on_terminal_ = false, drawn_ = false;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point start_ = Clock::now();
  double next_draw_ = 1;
};

}  // namespace slope::detail
