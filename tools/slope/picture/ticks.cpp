#include "picture/ticks.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "core/text.hpp"
#include "picture/font.hpp"

namespace slope::tool {
namespace {

using detail::text;

/// With the fewest digits that keep each within a hundredth of the way to its neighbour.
std::vector<std::string> labels_for(const std::vector<double>& values) {
  std::vector<std::string> labels;
  for (int digits = 4; digits <= 17; ++digits) {
    labels.clear();
    bool are_close = true;
    for (std::size_t n = 0; n < values.size(); ++n) {
      const bool is_whole = values[n] == std::trunc(values[n]) && std::abs(values[n]) < 1e7;
      labels.push_back(text(std::setprecision(is_whole ? 7 : digits), values[n]));
      const double gap = std::abs(values[n] - values[n > 0 ? n - 1 : values.size() > 1 ? 1 : 0]);
      are_close &= !(gap > 0) || !(std::abs(std::strtod(labels[n].c_str(), nullptr) - values[n]) > gap / 100);
    }
    if (are_close) break;
  }
  return labels;
}

/// The multiples of 1, 2 or 5 times a power of ten between two values, for at most `gaps` gaps.
std::vector<double> round_values(double low, double high, int gaps, double least_step = 0) {
  const double rough = std::max((high - low) / gaps, least_step),
               power = std::pow(10, std::floor(std::log10(rough)));
  if (!std::isnormal(power) || std::max(-low, high) > 1e12 * power) return {};
  const double step = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
  std::vector<double> values;
  for (auto n = static_cast<Index>(std::ceil(low / step)); static_cast<double>(n) * step <= high; ++n)
    values.push_back(static_cast<double>(n) * step);
  return values;
}

/// The cell, with a fraction, at which an axis whose values are in order has `value`.
double cell_of(const Figure::Axis& axis, double value, bool rising) {
  Index before = 0, after = axis.cells - 1;
  while (after - before > 1) {
    const Index middle = (before + after) / 2;
    ((axis.value_at(middle) <= value) == rising ? before : after) = middle;
  }
  const double from = axis.value_at(before), to = axis.value_at(after);
  return static_cast<double>(before) +
         (from != to && std::isfinite(to - from) ? (value - from) / (to - from) : 0);
}

}  // namespace

Ticks axis_ticks(const Figure::Axis& axis, int pixels, int spacing) {
  const int gaps = std::max(pixels / spacing, 1);
  const Index count = std::min<Index>(axis.cells, gaps + 1);
  std::vector<double> cells, values;
  for (Index n = 0; n < count; ++n) {
    const Index cell = n * (axis.cells - 1) / std::max<Index>(count - 1, 1);
    cells.push_back(static_cast<double>(cell));
    values.push_back(axis.value_at(cell));
  }
  const bool rising = values.front() < values.back();
  const auto out_of_order = [&](double a, double b) { return !(rising ? a < b : b < a); };
  if (count > 1 && std::ranges::adjacent_find(values, out_of_order) == values.end()) {
    const auto [low, high] = std::ranges::minmax(values);
    // No two ticks fall in one cell, so plain indices stay whole.
    const auto round = round_values(low, high, gaps + 1, (high - low) / static_cast<double>(axis.cells - 1));
    if (round.size() > 1) {
      values = round;
      cells.clear();
      for (const double value : values) cells.push_back(cell_of(axis, value, rising));
    }
  }
  Ticks ticks{{}, labels_for(values)};
  for (const double cell : cells)
    ticks.positions.push_back(static_cast<int>((cell + 0.5) / static_cast<double>(axis.cells) * pixels));
  return ticks;
}

Ticks scale_ticks(double low, double high, int pixels) {
  if (!(high > low)) return {{pixels / 2}, labels_for({low})};
  std::vector<double> values{low};
  std::vector<int> positions{0};
  for (const double value : round_values(low, high, 6)) {
    const auto position = static_cast<int>((value - low) / (high - low) * (pixels - 1));
    if (std::min(position, pixels - 1 - position) < 2 * letter_height) continue;
    values.push_back(value);
    positions.push_back(position);
  }
  values.push_back(high);
  positions.push_back(pixels - 1);
  return {positions, labels_for(values)};
}

}  // namespace slope::tool
