/// Hands out the chunks of a pass such that those of one column are computed one after another.
#pragma once

#include <condition_variable>
#include <mutex>
#include <vector>

#include "plan/line_order.hpp"

namespace slope::detail {

class Columns {
 public:
  /// For the turns from `first` up to `stop`.
  Columns(const Turns& turns, Index first, Index stop) : turns_(turns), next_(first), stop_(stop) {}

  /// The next chunk, once the one before it in its column has been computed. Nothing after the last.
  std::optional<Index> claim(int thread);
  /// The thread's chunk, if it has one, has been computed or given up. It may not have been written yet.
  void release(int thread);

 private:
  const Turns& turns_;
  Index next_, stop_;
  std::mutex mutex_;
  std::condition_variable released_;
  /// The turn of each thread, or -1.
  std::vector<Index> taken_;
};

}  // namespace slope::detail
