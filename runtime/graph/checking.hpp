/// When a thread checks generated code against the user's own functions, as SLOPE_CHECK asks, and at which
/// cells.
#pragma once

#include <vector>

#include "core/settings.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {

/// What this thread checks now: that of the innermost `CheckScope`, or else what the settings say.
CheckLevel check_level();

/// A check is under way on this thread. What it computes is itself checked at `level`, and is left out of the
/// evaluator's counts of cells.
class CheckScope {
 public:
  CheckScope(Evaluator& evaluator, CheckLevel level);
  CheckScope(const CheckScope&) = delete;
  ~CheckScope();

 private:
  Counters& counters_;
  Index computed_, skipped_;
  std::optional<CheckLevel> outer_;
};

/// Chooses the cells at which one thread checks one kernel. It samples densely at first and ever more thinly,
/// down to a fixed rate, so that a short program is well covered and a long one hardly pays. It counts work
/// and not time, so a run on one thread always checks the same cells.
class Sampler {
 public:
  /// Called before each pass.
  static void begin_pass();
  /// This thread's, which lasts from pass to pass.
  static Sampler& of(const void* kernel);

  /// Counts work that is about to be done: the bytes of its results, divided by how dear a sample is. Says
  /// whether a sample is due, wherever the cells lie.
  bool count(Index work) { return (work_ += work) >= next_; }

  /// A bit for each axis along which some cells begin, or end, where the kernel's part of the array does.
  struct Ends {
    unsigned first = 0, last = 0;

    void add(int axis, bool is_first, bool is_last) {
      first |= static_cast<unsigned>(is_first) << axis;
      last |= static_cast<unsigned>(is_last) << axis;
    }
    bool hold_corner(int axes) const { return (first | last) + 1 == 1U << axes; }
  };

  /// Short parts of the rows of `cells`, which have just been counted; mostly none. With `in_each_pass` the
  /// first cells of a pass are sampled out of turn, except in a long run of very short passes.
  std::vector<Box> pick(const Box& cells, Ends ends, bool in_each_pass);

 private:
  void pick_corners(const Box& cells, Ends ends, std::vector<Box>& picked);
  Box random_run(const Box& cells);

  /// The work so far, and how much it will be at the next sample: anywhere, and at each corner.
  Index work_ = 0, next_ = 0;
  std::vector<Index> next_at_corner_;
  /// The last pass that it saw, how many it has seen, and the work at the last sample.
  Index pass_ = -1, passes_ = 0, sampled_at_ = 0;
  std::uint64_t random_ = 0, picks_ = 0;
};

/// The most cells, of that many bytes, that a check of all cells takes at once.
Index checked_piece(const Evaluator& evaluator, Index cell_bytes);

/// Equal bits, or two NaNs.
bool same_value(Scalar a, Scalar b);

/// `node.constant_over(box)`, for a reader that will then skip the box. Some of the cells are computed after
/// all, as SLOPE_CHECK asks; throws where one has another value.
std::optional<Scalar> checked_constant(Evaluator& evaluator, const Node& node, const Box& box);

}  // namespace slope::detail
