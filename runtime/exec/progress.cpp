#include "exec/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"

namespace slope::detail {

Progress::Progress(std::string title, Index total, double unit_bytes)
    : title_(std::move(title)), total_(total), unit_bytes_(unit_bytes) {
  static const bool terminal = isatty(STDERR_FILENO) != 0;
  on_terminal_ = terminal;
  enabled_ = comm::rank() == 0 && total > 0 && settings().progress.value_or(terminal);
  if (settings().progress && unit_bytes > 0) next_draw_ = 0;
}

Progress::~Progress() {
  if (drawn_ && on_terminal_) std::fputs("\r\033[K", stderr);
}

void Progress::advance(Index units) {
  if (!enabled_) return;
  done_ += units;
  if (std::this_thread::get_id() != owner_) return;
  const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  if (seconds < next_draw_) return;
  // A log keeps every line, so it gets few.
  next_draw_ = seconds + (on_terminal_ ? 0.1 : 5);
  draw(seconds);
}

void Progress::draw(double seconds) {
  constexpr int width = 24;
  const auto done = static_cast<double>(std::clamp<Index>(done_, 1, total_));
  const double fraction = done / static_cast<double>(total_), per_second = done / std::max(seconds, 1e-6);
  const std::string bar = std::string(static_cast<int>(fraction * width), '#') + std::string(width, '.');
  const std::string rate = unit_bytes_ > 0 ? bytes_text(static_cast<Index>(per_second * unit_bytes_))
                                           : std::to_string(static_cast<Index>(per_second));
  const auto left = static_cast<long long>(seconds / fraction - seconds);
  std::fprintf(stderr, "%s%.24s [%.*s] %3.0f%%  %s/s  %lld:%02lld left%s",
               on_terminal_ ? "\r" : "slope: ", title_.c_str(), width, bar.c_str(), 100 * fraction,
               rate.c_str(), left / 60, left % 60, on_terminal_ ? "\033[K" : "\n");
  drawn_ = true;
}

}  // namespace slope::detail
