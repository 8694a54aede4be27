// The accumulator of quantiles, which keeps every cell.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "comm/collective.hpp"
#include "ops/statistics/accumulator.hpp"

namespace slope::detail {
namespace {

/// NumPy's linear method, which rounds so that the result rises with `fraction`. It reorders `values`.
template <class T>
double quantile_of(std::span<T> values, double fraction) {
  if (values.empty()) return NAN;
  const double place = fraction * static_cast<double>(values.size() - 1), weight = place - std::floor(place);
  const auto nth = values.begin() + static_cast<Index>(place);
  std::nth_element(values.begin(), nth, values.end());
  // Which of two zeros is found depends on the order of the cells, so both become +0.
  const double below = *nth + 0.0;
  if (weight == 0) return below;
  const double above = *std::min_element(nth + 1, values.end()) + 0.0, gap = above - below;
  if (!std::isfinite(gap)) return below * (1 - weight) + above * weight;
  return weight < 0.5 ? below + gap * weight : above - gap * (1 - weight);
}

/// Cells are kept in the order in which they come, each with its slot, and sorted by slot at the end.
template <class T>
class Quantiles final : public Accumulator {
 public:
  Quantiles(Index slots, Index expected_cells) : slot_count_(slots) {
    values_.reserve(expected_cells);
    if (slots > 1) slots_.reserve(expected_cells);
  }

  void add_along(Index slot, const void* cells, Index count, Index /*position*/) override {
    std::ranges::fill(append(cells, count), static_cast<std::uint16_t>(slot));
  }

  void add_across(Index first, const void* cells, Index count, Index /*position*/) override {
    const std::span<std::uint16_t> slots = append(cells, count);
    std::iota(slots.begin(), slots.end(), static_cast<std::uint16_t>(first));
  }

  void add_scattered(const std::uint16_t* slots, const void* cells, Index count) override {
    const std::span<std::uint16_t> added = append(cells, count);
    std::copy_n(slots, added.size(), added.begin());
  }

  std::string serialise() const override { return comm::to_bytes(values_) + comm::to_bytes(slots_); }

  void merge(std::string_view serialised) override {
    const std::size_t count = serialised.size() / (sizeof(T) + (slot_count_ > 1 ? sizeof(std::uint16_t) : 0));
    add_scattered(comm::from_bytes<std::uint16_t>(serialised.substr(count * sizeof(T))).data(),
                  serialised.data(), static_cast<Index>(count));
  }

  void finish(const Statistic& statistic, void* results) override {
    if (starts_.empty()) sort_by_slot();
    for (Index slot = 0; slot < slot_count_; ++slot)
      static_cast<double*>(results)[slot] = quantile_of(
          std::span(values_).subspan(starts_[slot], starts_[slot + 1] - starts_[slot]), statistic.fraction);
  }

 private:
  /// Returns the places for the slots of those cells: none, where there is only one slot.
  std::span<std::uint16_t> append(const void* cells, Index count) {
    const std::size_t before = values_.size();
    values_.resize(before + count);
    if (count > 0) std::memcpy(&values_[before], cells, count * sizeof(T));
    if (slot_count_ == 1) return {};
    slots_.resize(before + count);
    return std::span(slots_).subspan(before);
  }

  /// It also leaves the NaNs out.
  void sort_by_slot() {
    starts_.resize(slot_count_ + 1);
    if (slot_count_ == 1) {
      std::erase_if(values_, [](T value) { return std::isnan(value); });
      starts_[1] = std::ssize(values_);
      return;
    }
    for (std::size_t n = 0; n < values_.size(); ++n) starts_[slots_[n] + 1] += std::isnan(values_[n]) ? 0 : 1;
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    std::vector<T> sorted(starts_.back());
    std::vector<Index> next = starts_;
    for (std::size_t n = 0; n < values_.size(); ++n)
      if (!std::isnan(values_[n])) sorted[next[slots_[n]]++] = values_[n];
    values_ = std::move(sorted);
  }

  Index slot_count_;
  std::vector<T> values_;
  std::vector<std::uint16_t> slots_;
  /// Where the values of each slot start once they are sorted, and last where they end.
  std::vector<Index> starts_;
};

}  // namespace

AccumulatorPtr make_quantiles(Type cells, Index slots, Index expected_cells) {
  if (cells == Type::f32) return std::make_unique<Quantiles<float>>(slots, expected_cells);
  return std::make_unique<Quantiles<double>>(slots, expected_cells);
}

}  // namespace slope::detail
