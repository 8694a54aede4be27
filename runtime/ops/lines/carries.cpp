#include "ops/lines/carries.hpp"

namespace slope::detail {
namespace {

/// More than a pass has under way. The rest were left where a slice ends.
constexpr std::size_t most_entries = 1 << 13;

}  // namespace

void Carries::put(const Box& lines, Index steps, std::span<const View> state) {
  Entry entry{lines, {steps, {}}};
  for (const View& row : state) {
    const auto buffer = std::make_shared<Buffer>(row.bytes());
    copy(row,
         entry.carry.state.emplace_back(Cells{View::dense(buffer->data(), row.type, lines), buffer}).view);
    entry.bytes += row.bytes();
  }
  const std::lock_guard lock(mutex_);
  while (!entries_.empty() && (bytes_ > allowance(Use::work) / 2 || entries_.size() >= most_entries)) {
    bytes_ -= entries_.back().bytes;
    entries_.pop_back();
  }
  bytes_ += entry.bytes;
  entries_.push_front(std::move(entry));
}

std::optional<Carry> Carries::take(const Box& lines, Index steps, const Evaluator& reader) {
  const std::lock_guard lock(mutex_);
  Entry* best = nullptr;
  for (Entry& entry : entries_)
    if (entry.carry.steps <= steps && (best == nullptr || entry.carry.steps > best->carry.steps) &&
        entry.lines.contains(lines))
      best = &entry;
  if (best == nullptr) return std::nullopt;
  // One of which only a part is taken has more readers to come.
  if (best->lines == lines) best->reader = &reader;
  std::erase_if(entries_, [&](const Entry& entry) {
    const bool is_done = entry.reader == &reader && &entry != best;
    bytes_ -= is_done ? entry.bytes : 0;
    return is_done;
  });
  return best->carry;
}

void Carries::clear() {
  const std::lock_guard lock(mutex_);
  entries_.clear();
  bytes_ = 0;
}

}  // namespace slope::detail
