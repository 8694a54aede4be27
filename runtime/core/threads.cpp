#include "core/threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>

#include "core/settings.hpp"

namespace slope::detail {

void parallel_for(Index count, const std::function<void(Index n, int thread)>& body,
                  const std::function<void()>& when_idle) {
  const int threads = static_cast<int>(std::clamp<Index>(count, 1, settings().threads));
  std::atomic<Index> next = 0;
  std::atomic<int> started = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr error;
  const std::thread::id caller = std::this_thread::get_id();
#pragma omp parallel num_threads(threads)
  try {
    const int thread = started++;
    for (Index n = 0; !failed && (n = next++) < count;) body(n, thread);
    if (when_idle && std::this_thread::get_id() == caller) when_idle();
  } catch (...) {
    if (!failed.exchange(true)) error = std::current_exception();
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace slope::detail
