#include "picture/figure.hpp"

#include <algorithm>
#include <cmath>

#include "picture/font.hpp"
#include "picture/ticks.hpp"

namespace slope::tool {
namespace {

constexpr Colour missing_colour{200, 200, 200};
constexpr int line = letter_height + 12, margin = 16, tick = 5;
constexpr int comfortable_side = 900, shortest_side = 200, bar_width = 22;

struct Scale {
  double low = 0, high = 0;
  /// Whether values lie beyond each end.
  bool is_cut_below = false, is_cut_above = false;

  double fraction(double value) const {
    if (high <= low) return value > high ? 1 : value < low ? 0 : 0.5;
    // Halves cannot overflow, but the smallest numbers have none.
    const double part = std::isfinite(high - low) ? 1 : 0.5;
    return std::clamp((value * part - low * part) / (high * part - low * part), 0.0, 1.0);
  }
};

Scale choose_scale(const Figure& figure, std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) values.push_back(0);
  std::ranges::sort(values);
  // A few outliers must not leave one colour for all the rest.
  const double low = values[values.size() / 100], high = values[values.size() - 1 - values.size() / 100];
  const bool has_outliers = high > low && high - low < values.back() / 3 - values.front() / 3;
  Scale scale{figure.low.value_or(has_outliers ? low : values.front()),
              figure.high.value_or(has_outliers ? high : values.back())};
  if (scale.low > scale.high) scale.low = scale.high = figure.low.value_or(scale.high);
  scale.is_cut_below = values.front() < scale.low;
  scale.is_cut_above = values.back() > scale.high;
  return scale;
}

int width_of(const std::string& label) { return lettering_of(label).width; }

int widest(const Ticks& ticks) {
  int width = 0;
  for (const std::string& label : ticks.labels) width = std::max(width, width_of(label));
  return width;
}

Ticks level_ticks(const Scale& scale, int pixels) {
  Ticks ticks = scale_ticks(scale.low, scale.high, pixels);
  if (scale.is_cut_below && scale.high > scale.low) ticks.labels.front().insert(0, "<");
  if (scale.is_cut_above && scale.high > scale.low) ticks.labels.back().insert(0, ">");
  return ticks;
}

void outline(Canvas& canvas, int x, int y, int width, int height) {
  canvas.rectangle(x - 1, y - 1, width + 2, height + 2, ink);
}

void draw_scale(Canvas& canvas, int x, int top, int height, const Ticks& ticks) {
  outline(canvas, x, top, bar_width, height);
  for (int n = 0; n < height; ++n)
    canvas.rectangle(x, top + height - 1 - n, bar_width, 1, scale_colour(n / (height - 1.0)));
  for (std::size_t n = 0; n < ticks.labels.size(); ++n) {
    const int y = top + height - 1 - ticks.positions[n];
    canvas.rectangle(x + bar_width, y, tick, 1, ink);
    canvas.write(x + bar_width + 2 * tick, y - letter_height / 2, ticks.labels[n]);
  }
}

}  // namespace

Canvas draw(const Figure& figure, const Overview& overview) {
  const auto rows = static_cast<int>(overview.shape[0]), columns = static_cast<int>(overview.shape[1]);
  const int zoom = std::max(comfortable_side / std::max(rows, columns), 1);
  const int tall = std::max(zoom, (shortest_side - 1) / rows + 1),
            wide = std::max(zoom, (shortest_side - 1) / columns + 1);
  const int height = rows * tall, width = columns * wide;
  const Scale scale = choose_scale(figure, overview.values);
  const Ticks down = axis_ticks(figure.axes[0], height, 100), across = axis_ticks(figure.axes[1], width, 180),
              levels = level_ticks(scale, height);

  const int left = margin + std::max(widest(down) + 2 * tick, widest(across) / 2),
            top = margin + 2 * line + tick, bottom = top + height;
  const int bar = left + width + std::max(2 * margin, widest(across) / 2);
  const int right = std::max({bar + bar_width + 2 * tick + std::max(widest(levels), width_of("missing")),
                              bar + width_of(figure.units), margin + width_of(figure.title)});
  Canvas canvas(right + margin, bottom + 2 * line + margin);
  canvas.write(margin, margin, figure.title);
  canvas.write(margin, margin + line, figure.axes[0].name);
  canvas.write(bar, margin + line, figure.units);
  canvas.write(left + (width - width_of(figure.axes[1].name)) / 2, bottom + line + 2 * tick,
               figure.axes[1].name);

  std::vector<Colour> colours(1024);
  for (std::size_t n = 0; n < colours.size(); ++n) colours[n] = scale_colour(static_cast<double>(n) / 1023);
  outline(canvas, left, top, width, height);
  auto value = overview.values.begin();
  for (int row = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column, ++value)
      canvas.rectangle(
          left + column * wide, top + (figure.rises ? rows - 1 - row : row) * tall, wide, tall,
          std::isnan(*value) ? missing_colour : colours[std::lround(scale.fraction(*value) * 1023)]);

  for (std::size_t n = 0; n < down.labels.size(); ++n) {
    const int y = figure.rises ? bottom - 1 - down.positions[n] : top + down.positions[n];
    canvas.rectangle(left - tick, y, tick, 1, ink);
    canvas.write(left - 2 * tick - width_of(down.labels[n]), y - letter_height / 2, down.labels[n]);
  }
  for (std::size_t n = 0; n < across.labels.size(); ++n) {
    canvas.rectangle(left + across.positions[n], bottom, 1, tick, ink);
    canvas.write(left + across.positions[n] - width_of(across.labels[n]) / 2, bottom + 2 * tick,
                 across.labels[n]);
  }
  draw_scale(canvas, bar, top, height, levels);
  if (std::ranges::any_of(overview.values, [](double cell) { return std::isnan(cell); })) {
    outline(canvas, bar, bottom + line + 2 * tick, bar_width, letter_height);
    canvas.rectangle(bar, bottom + line + 2 * tick, bar_width, letter_height, missing_colour);
    canvas.write(bar + bar_width + 2 * tick, bottom + line + 2 * tick, "missing");
  }
  return canvas;
}

}  // namespace slope::tool
