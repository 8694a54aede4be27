#include "exec/columns.hpp"

#include <algorithm>

#include "exec/exchange.hpp"

namespace slope::detail {

std::optional<Index> Columns::claim(int thread) {
  release(thread);
  std::unique_lock lock(mutex_);
  if (next_ == stop_) return std::nullopt;
  if (thread >= std::ssize(taken_)) taken_.resize(thread + 1, -1);
  const Index turn = taken_[thread] = next_++;
  const std::optional<Index> before = turns_.before(turn);
  while (before && std::ranges::count(taken_, *before) > 0) {
    released_.wait_for(lock, std::chrono::microseconds(200));
    lock.unlock();
    Exchange::poll_current();
    lock.lock();
  }
  return turns_.chunk_at(turn);
}

void Columns::release(int thread) {
  const std::lock_guard lock(mutex_);
  if (thread < std::ssize(taken_)) taken_[thread] = -1;
  released_.notify_all();
}

}  // namespace slope::detail
