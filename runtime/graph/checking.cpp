#include "graph/checking.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <map>
#include <utility>

#include "core/text.hpp"

namespace slope::detail {
namespace {

/// Enough for each lane of a vector of floats. Getting ready for a sample costs more than its cells do.
constexpr Index run_cells = 16;

/// The work between two samples. At the most, the lightest kernel takes some hundred times as long as a
/// sample.
constexpr Index least_gap = 4 << 10, widest_gap = 64 << 20;

/// After so many passes, one that is over in well under a millisecond no longer gets a sample of its own.
constexpr Index sampled_passes = 256;

std::atomic<Index> passes_begun = 0;
thread_local std::optional<CheckLevel> scoped_level;

/// Whether a pass has begun since the one that `last` names, which it brings up to date.
bool enters_pass(Index& last) {
  const Index now = passes_begun.load(std::memory_order_relaxed);
  return std::exchange(last, now) != now;
}

/// The cells from `position` along its row, moved back where the row ends too soon.
Box run_at(const Box& cells, const Coords& position) {
  Box run{position, Coords::all(cells.axes(), 1)};
  if (cells.axes() == 0) return run;
  run.shape[-1] = std::min(run_cells, cells.shape[-1]);
  run.start[-1] = std::min(position[-1], cells.stop(-1) - run.shape[-1]);
  return run;
}

/// Skipping a box costs next to nothing and a sample may decode a chunk, so the 1st, 16th, 256th... of a pass
/// are sampled.
bool samples_skipped_box(const Node& node) {
  thread_local Index pass = -1;
  thread_local std::map<const Node*, std::uint64_t> skipped;
  if (enters_pass(pass)) skipped.clear();
  const std::uint64_t count = ++skipped[&node];
  return std::has_single_bit(count) && std::countr_zero(count) % 4 == 0;
}

bool has_kernel(const Node& node) {
  return node.chunk_loop() != nullptr ||
         std::ranges::any_of(node.inputs(), [](const NodePtr& input) { return has_kernel(*input); });
}

void compare_with_constant(const Node& node, const View& cells, Scalar constant) {
  for_each_run(cells.box, 0, [&](const Coords& position, Index) {
    if (const Scalar value = scalar_at(cells.type, cells.at(position)); !same_value(value, constant))
      fail("the translation of ", node.name(), " gives ", constant, " for cell ", position,
           " of a chunk that it skips, but computing that cell gives ", value,
           "; this is a bug in slopec, which slopec build --reference avoids");
  });
}

}  // namespace

CheckLevel check_level() { return scoped_level.value_or(settings().check); }

CheckScope::CheckScope(Evaluator& evaluator, CheckLevel level)
    : counters_(evaluator.counters),
      computed_(counters_.cells_computed),
      skipped_(counters_.cells_skipped),
      outer_(std::exchange(scoped_level, level)) {}

CheckScope::~CheckScope() {
  scoped_level = outer_;
  counters_.cells_computed = computed_;
  counters_.cells_skipped = skipped_;
}

void Sampler::begin_pass() { ++passes_begun; }

Sampler& Sampler::of(const void* kernel) {
  thread_local std::map<const void*, Sampler> samplers;
  return samplers[kernel];
}

std::vector<Box> Sampler::pick(const Box& cells, Ends ends, bool in_each_pass) {
  std::vector<Box> picked;
  if (ends.hold_corner(cells.axes())) pick_corners(cells, ends, picked);
  for (; next_ <= work_; next_ += std::clamp(next_ / 4, least_gap, widest_gap))
    picked.push_back(random_run(cells));
  if (enters_pass(pass_) && (++passes_ <= sampled_passes || work_ - sampled_at_ >= widest_gap / 2) &&
      in_each_pass && picked.empty())
    picked.push_back(random_run(cells));
  if (!picked.empty()) sampled_at_ = work_;
  return picked;
}

/// A corner has a bit for each axis along which it is the last cell.
void Sampler::pick_corners(const Box& cells, Ends ends, std::vector<Box>& picked) {
  const unsigned corners = 1U << cells.axes();
  if (next_at_corner_.size() < corners) next_at_corner_.resize(corners);
  for (unsigned corner = 0; corner < corners; ++corner) {
    const bool held = (corner & ~ends.last) == 0 && (corner | ends.first) + 1 == corners;
    if (!held || next_at_corner_[corner] > work_) continue;
    next_at_corner_[corner] = work_ + std::min(work_, widest_gap * corners);
    Coords position = cells.start;
    for (int axis = 0; axis < cells.axes(); ++axis)
      position[axis] += (corner >> axis & 1) * (cells.shape[axis] - 1);
    if (const Box run = run_at(cells, position); std::ranges::count(picked, run) == 0) picked.push_back(run);
  }
}

/// Every other run lies at an end of its row, where a kernel has code of its own.
Box Sampler::random_run(const Box& cells) {
  Coords position = cells.start;
  for (int axis = 0; axis < cells.axes(); ++axis) {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    position[axis] += static_cast<Index>(random_ >> 24) % cells.shape[axis];
  }
  if (++picks_ % 2 == 0 && cells.axes() > 0)
    position[-1] = picks_ % 4 == 0 ? cells.start[-1] : cells.stop(-1);
  return run_at(cells, position);
}

Index checked_piece(const Evaluator& evaluator, Index cell_bytes) {
  return std::clamp<Index>(evaluator.buffer_limit() / 4 / cell_bytes, 1, 1 << 16);
}

bool same_value(Scalar a, Scalar b) {
  return a == b || visit(a.type, [&]<class T>(T) { return std::isnan(a.as<T>()) && std::isnan(b.as<T>()); });
}

std::optional<Scalar> checked_constant(Evaluator& evaluator, const Node& node, const Box& box) {
  const auto constant = node.profile().background ? node.constant_over(box) : std::nullopt;
  const CheckLevel level = check_level();
  if (!constant || level == CheckLevel::none || !has_kernel(node)) return constant;
  Box checked = box;
  if (level == CheckLevel::sample) {
    if (!samples_skipped_box(node)) return constant;
    // From the middle, a stencil seldom reaches a chunk that would have to be read.
    Coords middle = box.start;
    for (int axis = 0; axis < box.axes(); ++axis) middle[axis] += box.shape[axis] / 2;
    checked = run_at(box, middle);
  }
  const CheckScope scope(evaluator, CheckLevel::all);
  const Grid pieces(checked, contiguous_piece(checked.shape, checked_piece(evaluator, sizeof(Index))),
                    checked.start);
  for (Index n = 0; n < pieces.size(); ++n) {
    compare_with_constant(node, evaluator.get(node, pieces[n]).view, *constant);
    evaluator.forget();
  }
  return constant;
}

}  // namespace slope::detail
