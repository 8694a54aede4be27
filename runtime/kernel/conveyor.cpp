#include "kernel/conveyor.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <slope/detail/dispatch.hpp>

namespace slope::detail {
namespace {

constexpr Index line = 64, page = 4096;

/// The processor prefetches within a page only, so it takes several pages at once to saturate the memory.
constexpr int lanes = 4;

/// How far the prefetches run ahead of the kernel.
constexpr Index lead_bytes = 6 * page;

/// Shorter rows would take a call each, and leave few whole lines.
constexpr Index shortest_row_bytes = 8 * line;

Index past_line(const void* address) {
  return static_cast<Index>(std::bit_cast<std::uintptr_t>(address) % line);
}

/// Asks for the cells of a view in row-major order. It cuts each run of them into pieces of about a page, and
/// takes a line from each of a few pieces in turn.
class Prefetcher {
 public:
  /// The first `at_once` bytes are asked for now, and the rest while `result_bytes` are made.
  Prefetcher(const View& cells, Index at_once, Index result_bytes)
      : cells_(cells), position_(cells.box.start), outer_axes_(cells.box.axes() - cells.dense_axes()) {
    const Index run_bytes = cells.box.shape.trailing(cells.dense_axes(), 1).product() * size_of(cells.type);
    const Index run_lines = ceil_div(past_line(cells.data) + run_bytes, line);
    pieces_left_ = pieces_ = std::max<Index>((run_bytes + page / 2) / page, 1);
    done_ = piece_bytes_ = ceil_div(run_lines, pieces_) * line;
    const Index all = cells.bytes() / run_bytes * pieces_ * piece_bytes_;
    pace_ = ceil_div((all - at_once) * pace_unit, result_bytes);
    owed_ = (at_once + lead_bytes) * pace_unit;
    advance(0);
  }

  [[gnu::always_inline]] void advance(Index result_bytes) {
    Index owed = owed_ + pace_ * result_bytes, done = done_;
    for (; owed > 0; owed -= lanes * line * pace_unit, done += line) {
      if (done == piece_bytes_) [[unlikely]] {
        if (!take_pieces()) break;
        done = 0;
      }
#pragma GCC unroll lanes
      for (const std::byte* piece : lanes_) __builtin_prefetch(piece + done, 0, 2);
    }
    owed_ = owed;
    done_ = done;
  }

 private:
  static constexpr Index pace_unit = 1024;

  /// False at the view's end.
  [[gnu::noinline]] bool take_pieces() {
    if (next_ == nullptr) return false;
    for (const std::byte*& piece : lanes_) {
      if (next_ == nullptr) break;
      piece = std::exchange(next_, next_ + piece_bytes_);
      if (--pieces_left_ > 0) continue;
      pieces_left_ = pieces_;
      next_ = detail::advance(position_, cells_.box, outer_axes_) ? cells_.at(position_) : nullptr;
    }
    return true;
  }

  View cells_;
  Coords position_;
  int outer_axes_;
  /// Of one run, and of the run at `position_`.
  Index pieces_, pieces_left_;
  const std::byte* next_ = cells_.data;
  std::array<const std::byte*, lanes> lanes_{};
  Index piece_bytes_, done_;
  /// Bytes to ask for per byte of result, and those that are due, both times `pace_unit`.
  Index pace_, owed_;
};

// Each copies one line without bringing it into the cache.
#if defined(__x86_64__)
inline void stream_line(std::byte* to, const std::byte* from) {
#pragma GCC unroll 4
  for (int n = 0; n < 4; ++n)
    _mm_stream_si128(reinterpret_cast<__m128i*>(to) + n,
                     _mm_loadu_si128(reinterpret_cast<const __m128i*>(from) + n));
}

[[gnu::target("avx2")]] inline void stream_line_avx2(std::byte* to, const std::byte* from) {
#pragma GCC unroll 2
  for (int n = 0; n < 2; ++n)
    _mm256_stream_si256(reinterpret_cast<__m256i*>(to) + n,
                        _mm256_loadu_si256(reinterpret_cast<const __m256i*>(from) + n));
}

[[gnu::target("avx512f")]] inline void stream_line_avx512(std::byte* to, const std::byte* from) {
  _mm512_stream_si512(reinterpret_cast<__m512i*>(to), _mm512_loadu_si512(from));
}
#else
/// AArch64 notices a run of whole lines by itself.
inline void stream_line(std::byte* to, const std::byte* from) { std::memcpy(to, from, line); }
#endif

class TileConveyor : public Conveyor {
 public:
  TileConveyor(std::vector<Prefetcher> inputs, Index row_bytes)
      : Conveyor{convey<stream_line>}, inputs_(std::move(inputs)), row_bytes_(row_bytes) {
#if defined(__x86_64__)
    if (vector_unit() == VectorUnit::avx2) pass = convey_avx2;
    if (vector_unit() == VectorUnit::avx512) pass = convey_avx512;
#endif
  }
  TileConveyor(const TileConveyor&) = delete;

  ~TileConveyor() { finish_writing_past_caches(); }

 private:
  template <auto StreamLine>
  static void convey(Conveyor& base, void* to, const void* from, Index bytes) {
    auto& self = static_cast<TileConveyor&>(base);
    for (Prefetcher& input : self.inputs_) input.advance(bytes);
    if (to == from) return;
    auto* target = static_cast<std::byte*>(to);
    const auto* source = static_cast<const std::byte*>(from);
    Index done = std::min(-past_line(to) & (line - 1), bytes);
    if (done > 0) self.write_part(target, source, done);
    for (; done + line <= bytes; done += line) StreamLine(target + done, source + done);
    if (done < bytes) self.write_part(target + done, source + done, bytes - done);
  }

#if defined(__x86_64__)
  [[gnu::target("avx2"), gnu::flatten]] static void convey_avx2(Conveyor& base, void* to, const void* from,
                                                                Index bytes) {
    convey<stream_line_avx2>(base, to, from, bytes);
  }

  [[gnu::target("avx512f"), gnu::flatten]] static void convey_avx512(Conveyor& base, void* to,
                                                                     const void* from, Index bytes) {
    convey<stream_line_avx512>(base, to, from, bytes);
  }
#endif

  /// A line that a row only begins or ends in has to be read, as will that of the rows below.
  [[gnu::noinline]] void write_part(std::byte* to, const std::byte* from, Index bytes) const {
    std::memcpy(to, from, bytes);
    __builtin_prefetch(std::bit_cast<void*>(std::bit_cast<Index>(to) + 3 * row_bytes_), 1);
  }

  std::vector<Prefetcher> inputs_;
  Index row_bytes_;
};

/// Whether the kernel reads most of the cells between its first and its last, and each of them for one place.
bool reads_through(const Operand& operand, const Request& request, const View& cells) {
  if (operand.role == lookup_role || cells.box.axes() != request.box.axes()) return false;
  for (int axis = -request.box.axes(); axis < 0; ++axis)
    if (request.step[axis] > operand.halo.width(axis) + (axis == -1 ? 8 : 1)) return false;
  return true;
}

/// The bytes of `cells` that come before the last one that the first result reads.
Index bytes_before_first_result(const View& cells, Halo halo, Index rows_together) {
  Coords last = cells.box.shape;
  if (last.axes() > 1) halo.after[-2] += rows_together - 1;
  for (int axis = -last.axes(); axis < 0; ++axis) last[axis] = std::min(halo.width(axis), last[axis] - 1);
  return flatten(last, cells.box.shape) * size_of(cells.type);
}

}  // namespace

void write_past_caches(std::byte* to, const std::byte* from, Index bytes) {
  static TileConveyor plain({}, 0);
  plain.pass(plain, to, from, bytes);
}

void finish_writing_past_caches() {
#if defined(__x86_64__)
  _mm_sfence();
#endif
}

std::shared_ptr<Conveyor> conveyor_for(const Application& application, const Request& request,
                                       std::span<const Cells> inputs) {
  const bool writes =
      std::ranges::any_of(request.targets, [](const Target& target) { return target.view.distant; });
  if (!writes && std::ranges::none_of(inputs, [](const Cells& cells) { return cells.view.distant; }))
    return nullptr;
  Index call_bytes = 0;
  for (const ResultShape& result : application.results)
    call_bytes += size_of(result.type) * std::max<Index>(result.channels, 1) * result.block.product();
  if (request.box.axes() == 0 || request.box.shape[-1] * call_bytes < shortest_row_bytes) return nullptr;

  std::vector<Prefetcher> prefetchers;
  for (std::size_t n = 0; n < inputs.size(); ++n) {
    const View& cells = inputs[n].view;
    if (cells.distant && application.windows.empty() &&
        reads_through(application.operands[n], request, cells))
      prefetchers.emplace_back(
          cells,
          bytes_before_first_result(cells, application.operands[n].halo, application.kernel->rows_together),
          request.box.cells() * call_bytes);
  }
  const View& first = request.targets.front().view;
  return std::make_shared<TileConveyor>(std::move(prefetchers),
                                        first.strides.trailing(2, 0)[0] * size_of(first.type));
}

}  // namespace slope::detail
