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

/// One file that holds the state of a loop. Every rank makes the same calls, and a later run may have any
/// number of ranks.
///
///     Checkpoint checkpoint("heat.checkpoint");
///     for (Index step = checkpoint.restore(u); step < steps; ++step) {
///       u = u.apply(heat).cache();
///       checkpoint.offer(step + 1, u);
///     }
class Checkpoint {
 public:
  /// Touches no file yet. Throws when `options.every` is negative.
  explicit Checkpoint(const std::string& path, const CheckpointOptions& options = {});
  Checkpoint(const Checkpoint&) = delete;
  Checkpoint& operator=(const Checkpoint&) = delete;
  /// Waits for the last write, and throws if that failed. The checkpoint stays.
  ~Checkpoint() noexcept(false);

  /// Replaces the arrays by those last written, and returns their step. On a first run, returns 0 and leaves
  /// them as they are. It reads the whole file, and holds the arrays as `cache()` does.
  ///
  /// Throws when the file is damaged or no checkpoint, when it has another key, other types or shapes, or
  /// comes from other inputs, and when its folder cannot be written.
  template <class... T>
  Index restore(Array<T>&... arrays) {
    std::vector<detail::Handle> handles{detail::handle_of(arrays)...};
    const Index step = restore_all(handles);
    [[maybe_unused]] auto next = handles.begin();
    ((arrays = detail::wrap<T>(*next++)), ...);
    return step;
  }

  /// Writes the arrays in the background, if a checkpoint is due; the one before stays whole until this one
  /// is. When one is due it computes them as `cache()` does, and keeps them until they are written.
  /// Otherwise it costs a few small messages between the ranks.
  ///
  /// Throws when the file cannot be made or is no checkpoint, and when an earlier write has failed.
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
