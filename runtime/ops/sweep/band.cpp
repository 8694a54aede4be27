#include "ops/sweep/band.hpp"

#include <algorithm>

#include "kernel/check.hpp"

namespace slope::detail {
namespace {

/// So many turns of a band stay in the fastest cache, and a byte can count them.
constexpr Index most_turns = 64;

}  // namespace

Band::Band(Evaluator& evaluator, const Application& application, std::span<const Cells> inputs, bool backward)
    : application_(application),
      inputs_(inputs),
      backward_(backward),
      skew_(application.kernel->skew),
      tile_(application.blank_tile()) {
  for (const Operand& operand : application.operands) {
    const Halo halo = operand.halo.trailing(2);
    margin_ = std::max(margin_, skew_ * std::max(halo.before[0], halo.after[0]));
  }
  const Index ends = margin_ + sweep_reach;
  for (const Cells& input : inputs) {
    const View cells =
        memory_
            .emplace_back(evaluator.borrow(input.view.type, Box::whole({most_turns + 2 * ends, sweep_pitch})))
            .view;
    buffers_.push_back(
        {cells.at({ends, (sweep_pitch - sweep_rows) / 2}), size_of(cells.type), sweep_pitch, 1});
    planes_.push_back(buffers_.back().plane());
    planes_.back().axes = input.view.box.axes();
  }
  planes_.emplace_back().data = changes_.data();
  tile_.inputs = planes_.data();
  tile_.outputs = &planes_.back();
  tile_.step[-2] = backward ? -1 : 1;
}

Bundle Band::skewed(std::size_t input, const Coords& corner) const {
  const View& cells = inputs_[input].view;
  return {cells.at(corner), size_of(cells.type), 1, cells.strides.trailing(2, 0)[0] - skew_};
}

void Band::compute(const Coords& corner, Index rows, Index turns) {
  for (std::size_t n = 0; n < inputs_.size(); ++n) {
    const Halo halo = application_.operands[n].halo.trailing(2);
    const Bundle from = skewed(n, corner), &to = buffers_[n];
    const auto fetch = [&](Index lane, Index lanes, Index first, Index stop) {
      copy(from.at(first, lane), to.at(first, lane), stop - first, lanes);
    };
    const Index first = -halo.before[1], stop = turns + halo.after[1];
    fetch(0, rows, first - skew_ * halo.before[0], stop + skew_ * halo.after[0]);
    // Other threads may be at work on the rows around the band, so no cell is taken that is not read.
    for (Index away = 1; away <= halo.before[0]; ++away)
      fetch(-away, 1, first - skew_ * halo.before[0], stop - skew_ * away);
    for (Index away = 1; away <= halo.after[0]; ++away)
      fetch(rows - 1 + away, 1, first + skew_ * away, stop + skew_ * halo.after[0]);
    planes_[n].data = to.at(backward_ ? turns - 1 : 0).data;
  }
  changes_.fill(0);
  tile_.shape[-2] = turns;
  tile_.shape[-1] = rows;
  application_.kernel->skewed(tile_);
}

Index Band::sweep(const Coords& corner, Index rows, Index turns) {
  Index changed = 0;
  for (Index done = 0; done < turns; done += most_turns) {
    const Index count = std::min(most_turns, turns - done);
    const Coords start{corner[0], corner[1] + (backward_ ? turns - done - count : done)};
    const Bundle cells = skewed(0, start);
    compute(start, rows, count);
    // The processor does not follow so many rows by itself.
    const Index ahead = (backward_ ? -1 : 1) * most_turns * cells.size;
    for (Index row = 0; row < rows; ++row) {
      for (Index turn = 0; turn < most_turns; turn += 64 / cells.size)
        __builtin_prefetch(std::bit_cast<const void*>(std::bit_cast<Index>(cells.at(turn, row).data) + ahead),
                           1, 2);
      // A count is in its first byte.
      changed += changes_[row * cells.size];
    }
    copy(buffers_[0], cells, count, rows);
  }
  return changed;
}

void Band::check(const Coords& corner, Index rows, Index turns,
                 const std::function<void(Index, Index, Index)>& plain) {
  const Type type = inputs_[0].view.type;
  for (Index done = 0; done < turns; done += most_turns) {
    const Index count = std::min(most_turns, turns - done);
    const Coords start{corner[0], corner[1] + (backward_ ? turns - done - count : done)};
    compute(start, rows, count);
    for (Index n = 0; n < rows; ++n) {
      const Index row = backward_ ? rows - 1 - n : n, first = start[1] - skew_ * row;
      plain(start[0] + row, first, first + count);
      for (Index turn = 0; turn < count; ++turn)
        check_value(application_, *application_.kernel, {start[0] + row, first + turn}, 0,
                    scalar_at(type, buffers_[0].at(turn, row).data),
                    scalar_at(type, skewed(0, start).at(turn, row).data), {}, [] {});
    }
  }
}

}  // namespace slope::detail
