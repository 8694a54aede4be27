#include "statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "comm/collective.hpp"
#include "core/convert.hpp"
#include "core/settings.hpp"
#include "exec/pass.hpp"
#include "ops/exact_sum.hpp"

namespace slope::tool {
namespace {

using namespace detail;

template <class T>
struct Extremes {
  using Limits = std::numeric_limits<T>;

  T low = Limits::has_infinity ? Limits::infinity() : Limits::max();
  T high = Limits::has_infinity ? -Limits::infinity() : Limits::min();
  Index count = 0;

  /// NaN fails both comparisons.
  void see(const T* values, Index cells) {
    T least = low, most = high;
#pragma omp simd reduction(min : least) reduction(max : most)
    for (Index n = 0; n < cells; ++n) {
      least = values[n] < least ? values[n] : least;
      most = values[n] > most ? values[n] : most;
    }
    low = least;
    high = most;
  }
};

template <class T>
class Tally final : public Sink {
 public:
  void take(const Piece& piece) override {
    Part& part = parts_[piece.thread];
    const View& view = piece.views[0];
    for_each_run(piece.box, view.dense_axes(), [&](const Coords& position, Index cells) {
      const auto* values = reinterpret_cast<const T*>(view.at(position));
      part.extremes.see(values, cells);
      if constexpr (std::is_floating_point_v<T>) {
        part.extremes.count += part.sum.add_along(0, values, cells);
      } else {
        std::array<double, 1024> wide{};
        for (Index done = 0; done < cells; done += std::ssize(wide)) {
          const Index count = std::min(cells - done, std::ssize(wide));
          convert(view.type, values + done, Type::f64, wide.data(), count);
          part.extremes.count += part.sum.add_along(0, wide.data(), count);
        }
      }
    });
  }

  bool take_constant(const Box& box, std::span<const Scalar> values, int thread) override {
    const T value = values[0].as<T>();
    if (std::isnan(static_cast<double>(value))) return true;
    Part& part = parts_[thread];
    part.extremes.see(&value, 1);
    part.extremes.count += box.cells();
    // A power of two times the value is exact, where the whole product need not be.
    for (int bit = 0; box.cells() >> bit != 0; ++bit)
      if ((box.cells() >> bit & 1) != 0) part.sum.add(0, std::ldexp(static_cast<double>(value), bit));
    return true;
  }

  Statistics result(Index cells) const {
    ExactSums mine(1), sum(1);
    std::vector<Extremes<T>> extremes;
    for (const Part& part : parts_) {
      mine.merge(part.sum.serialise());
      extremes.push_back(part.extremes);
    }
    for (const std::string& theirs : comm::all_gather(mine.serialise())) sum.merge(theirs);
    Extremes<T> all;
    for (const std::string& theirs : comm::all_gather(comm::to_bytes(extremes)))
      for (const Extremes<T>& some : comm::from_bytes<Extremes<T>>(theirs))
        all = {std::min(all.low, some.low), std::max(all.high, some.high), all.count + some.count};
    if (all.count == 0) return {0, cells, {}, {}, {}};
    // Adding 0 turns -0 into 0, since which of the two wins depends on the order.
    return {all.count, cells - all.count, Scalar::of<T>(all.low + T{}), Scalar::of<T>(all.high + T{}),
            sum.total(0) / static_cast<double>(all.count)};
  }

 private:
  struct alignas(64) Part {
    Extremes<T> extremes;
    ExactSums sum{1};
  };

  std::vector<Part> parts_ = std::vector<Part>(settings().threads);
};

}  // namespace

Statistics statistics_of(const Handle& array) {
  return visit(array->node->type(), [&]<class T>(T) {
    Tally<std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>> tally;
    Pass({array}, {.title = "statistics", .by_tile = true}).run(tally);
    return tally.result(array->node->shape().product());
  });
}

}  // namespace slope::tool
