/// Lets a time loop resume after it was killed.
#pragma once

#include <slope/array.hpp>

namespace slope {

struct CheckpointOptions {
  /// A step is written when it is a multiple of this. With 0 Slope chooses, from what a write costs.
  Index every = 0;
  /// The parameters of the run, in any form. A checkpoint with another key is refused.
  std::string key = {};
};

class Checkpoint {
 public:
  explicit Checkpoint(const std::string& path, const CheckpointOptions& options = {});
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;
  /// Waits for the last write, and throws if that failed. The checkpoint stays.
  ~Checkpoint() noexcept(false);

  /// Replaces the arrays by those last written, and returns their step. On a first run, returns 0.
  template <class... T>
  Index restore(Array<T>&... arrays) {
    std::vector<detail::Handle> handles{detail::handle_of(arrays)...};
    const Index step = restore_all(handles);
    [[maybe_unused]] auto next = handles.begin();
    ((arrays = detail::wrap<T>(*next++)), ...);
    return step;
  }

  /// Writes the arrays in the background, if a checkpoint is due.
  template <class... T>
  void offer(Index step, const Array<T>&... arrays) {
    offer_all(step, {detail::handle_of(arrays)...});
  }

 private:
  Index restore_all(std::vector<detail::Handle>& arrays);
  void offer_all(Index step, const std::vector<detail::Handle>& arrays);

  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace slope
