/// The states that a scan has reached in the middle of its lines, for the tiles that go on from there.
#pragma once

#include <list>
#include <mutex>
#include <span>

#include "graph/evaluator.hpp"

namespace slope::detail {

/// The state of some lines after so many steps: a row of each result.
struct Carry {
  Index steps = 0;
  std::vector<Cells> state;
};

/// Shared by the threads of a pass. It is only a cache: without a carry, lines are computed from their start.
class Carries {
 public:
  /// `lines` has one cell along the scan's axis, at 0, and so do the views of `state`, which are copied.
  void put(const Box& lines, Index steps, std::span<const View> state);

  /// The furthest that is not beyond `steps`. It is kept until `reader` takes another, since it may ask for
  /// the same cells again.
  std::optional<Carry> take(const Box& lines, Index steps, const Evaluator& reader);

  void clear();

 private:
  struct Entry {
    Box lines;
    Carry carry;
    Index bytes = 0;
    const Evaluator* reader = nullptr;
  };

  std::mutex mutex_;
  /// The newest first.
  std::list<Entry> entries_;
  Index bytes_ = 0;
};

}  // namespace slope::detail
