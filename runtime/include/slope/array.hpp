/// The lazy array. docs/language.md, docs/axes.md and docs/statistics.md describe every call.
#pragma once

#include <slope/choices.hpp>
#include <slope/chunks.hpp>
#include <slope/detail/files.hpp>
#include <slope/detail/hints.hpp>
#include <slope/detail/lines.hpp>

namespace slope {

/// A cheap handle. Nothing is read or computed until an action needs it.
///
/// An `axis` is a name, or a number that counts from the end when it is negative. `axes` is one of those, or
/// a list such as `{"lat", -1}`. An axis that the array lacks, or that is listed twice, is an Error.
template <class T>
class Array {
  static_assert(detail::Number<T> && !std::is_const_v<T>,
                "an Array holds 8- to 64-bit integers, bool, float or double");

  using Usage = detail::Usage;
  using Reduction = detail::Reduction;
  using Sum = detail::SumOf<T>;
  using Axis = detail::Axis;
  using Axes = detail::Axes;

 public:
  using value_type = T;

  /// Holds nothing until it is assigned.
  Array() = default;

  Shape shape() const { return detail::shape_of(handle()); }
  Index size() const { return detail::Coords(shape()).product(); }

  // Lazy operations

  /// The UDF at every cell. This array binds to its first parameter.
  template <class F, class... More>
  [[nodiscard]] auto apply(F udf, const More&... more) const {
    if constexpr (detail::is_good_call<Usage::apply, F, Array, More...>()) {
      const auto arrays = detail::apply(detail::bind<Usage::apply>(udf, *this, more...));
      return detail::Results<typename detail::Signature<F>::Result>::wrap(arrays.data());
    } else {
      return *this;
    }
  }

  /// The same as `steps` applies.
  template <class F, class... More>
  [[nodiscard]] Array iterate(Index steps, F udf, const More&... more) const {
    if constexpr (detail::is_good_call<Usage::apply, F, Array, More...>()) {
      static_assert(std::is_same_v<decltype(apply(udf, more...)), Array>,
                    "iterate needs a UDF that returns the array's own type");
      return Array(detail::iterate(steps, detail::bind<Usage::apply>(udf, *this, more...)));
    }
    return *this;
  }

  /// What lies outside: one rule for all axes, or one for each trailing axis.
  template <class... More>
  [[nodiscard]] Array edges(Edge rule, More... more) const {
    return Array(detail::with_edges(handle(), {rule, more...}));
  }

  /// Cells 0, step, 2 * step... of the trailing axes.
  template <class... More>
  [[nodiscard]] Array every(Index step, More... more) const {
    return Array(detail::every(handle(), {step, static_cast<Index>(more)...}));
  }

  /// As `start:stop:step` in Python.
  [[nodiscard]] Array slice(const Axis& axis, Index start, Index stop, Index step = 1) const {
    return Array(detail::slice(handle(), place_of(axis, "slice"), start, stop, step));
  }

  /// Drops the axis.
  [[nodiscard]] Array at(const Axis& axis, Index index) const {
    return Array(detail::at(handle(), place_of(axis, "at"), index));
  }

  /// A value that `U` cannot hold is an Error.
  template <class U>
  [[nodiscard]] Array<U> as() const {
    return detail::wrap<U>(detail::converted(handle(), detail::type_of<U>()));
  }

  /// Hints for the trailing axes, which never change a result.
  [[nodiscard]] Array chunked(const Shape& chunk) const {
    return Array(detail::with_chunk_hint(handle(), chunk));
  }
  template <class... More>
  [[nodiscard]] Array halo(Index width, More... more) const {
    return Array(detail::with_halo_hint(handle(), {width, static_cast<Index>(more)...}));
  }

  // Along a line; see docs/lines.md

  /// Carries a state along the axis, and gives each cell's state after it. The UDF takes the state before the
  /// cell, the cell, and `more` as cells, lookups or uniforms. A pair or tuple as the state gives a tuple of
  /// arrays. For a state of one number, `initial` may be an array that lacks the axis. No line need fit in
  /// memory.
  ///
  ///     rain.scan("time", Direction::forward, 0.0, [](double before, float x) { return before + x; })
  template <class F, class I = typename detail::StateOf<F>::Type, class... More>
  [[nodiscard]] auto scan(const Axis& axis, Direction direction, const I& initial, F udf,
                          const More&... more) const {
    using State = typename detail::StateOf<F>::Type;
    using Before = detail::StateBefore<State>;
    if constexpr (detail::is_good_call<Usage::scan, F, Before, Array, More...>()) {
      const auto arrays = detail::scan(place_of(axis, "scan"), direction, detail::initial_of<State>(initial),
                                       detail::bind<Usage::scan>(udf, Before{}, *this, more...));
      return detail::Results<State>::wrap(arrays.data());
    } else {
      return *this;
    }
  }

  /// The UDF takes each whole line along the axis as a `std::span<const T>`, and fills a `std::span<U>` that
  /// starts as zeros. Of a further array, a span gets its line, and a number the cell of one that lacks the
  /// axis. The UDF may allocate, and call libraries. An Error unless the budget has room for a line on each
  /// thread.
  ///
  ///     SLOPE_UDF void detrend(std::span<const float> in, std::span<float> out);
  ///     sst.lines("time", detrend)
  template <class F, class... More>
    requires(!std::is_convertible_v<F, Index>)
  [[nodiscard]] auto lines(const Axis& axis, F udf, const More&... more) const {
    return fill_lines(axis, std::nullopt, udf, more...);
  }

  /// The same with lines of that `length` to fill. The axis loses its name and its coordinate.
  template <class F, class... More>
  [[nodiscard]] auto lines(const Axis& axis, Index length, F udf, const More&... more) const {
    return fill_lines(axis, length, udf, more...);
  }

  /// Drops the axis. The UDF takes each whole line along it, and further arguments, as for `lines`. It
  /// returns a number; a `std::array`, which makes a new last axis; or a pair or tuple, which gives a tuple
  /// of arrays.
  template <class F, class... More>
  [[nodiscard]] auto reduce(const Axis& axis, F udf, const More&... more) const {
    if constexpr (detail::is_good_call<Usage::reduce, F, Array, More...>()) {
      const auto arrays =
          detail::reduce(place_of(axis, "reduce"), detail::bind<Usage::reduce>(udf, *this, more...));
      return detail::Results<typename detail::Signature<F>::Result>::wrap(arrays.data());
    } else {
      return *this;
    }
  }

  // Axes and coordinates. Names, coordinates and edge rules follow their axes.

  /// With "" for an axis that has no name.
  std::vector<std::string> axis_names() const { return detail::axis_names(handle()); }

  /// A 1-D array whose axis has the same name, so that `u.apply(f, u.coordinate("lat"))` lines up. An Error
  /// where the axis has no coordinate of numbers.
  [[nodiscard]] Array<double> coordinate(const Axis& axis) const {
    return detail::wrap<double>(detail::coordinate(handle(), axis));
  }

  /// Names an axis. `values`, one for each of its cells, become its coordinate; without them it keeps the one
  /// that it has. `with_axis(0, "level", {850, 500}, {{"units", "hPa"}})`
  [[nodiscard]] Array with_axis(const Axis& axis, const std::string& name,
                                const std::vector<double>& values = {},
                                const std::vector<Attribute>& attributes = {}) const {
    return Array(detail::with_axis(handle(), axis, name, values, attributes));
  }

  /// The cells whose coordinate lies from `low` to `high`, both included: `between("lat", -20, 20)`, or by
  /// dates, `between("time", "1991", "2020-06")`. It reads the coordinate now. A `low` above `high` runs
  /// across the seam of an axis that wraps, and is an Error elsewhere.
  [[nodiscard]] Array between(const Axis& axis, const detail::RangeEnd& low,
                              const detail::RangeEnd& high) const {
    return Array(detail::between(handle(), axis, low, high));
  }

  /// All axes, in their new order: `transpose({"lat", "lon", "time"})`.
  [[nodiscard]] Array transpose(const Axes& order) const { return Array(detail::transpose(handle(), order)); }

  /// The axis runs the other way.
  [[nodiscard]] Array flip(const Axis& axis) const { return Array(detail::flip(handle(), axis)); }

  /// Those positions, in any order and with repeats. Negative ones count from the end.
  [[nodiscard]] Array take(const Axis& axis, const std::vector<Index>& positions) const {
    return Array(detail::take(handle(), axis, positions));
  }

  /// A new axis of length 1, which has that place in the result.
  [[nodiscard]] Array expand(int place) const { return Array(detail::expand(handle(), place)); }

  // Statistics over axes, which are dropped. All skip NaN, and those that are saved together share one read.

  /// Rounded once, or for integers in 64 bits, where a total that overflows is an Error.
  [[nodiscard]] Array<Sum> sum(const Axes& axes) const { return over<Sum>({Reduction::sum}, axes); }
  [[nodiscard]] Array<double> mean(const Axes& axes) const { return over<double>({Reduction::mean}, axes); }
  [[nodiscard]] Array min(const Axes& axes) const { return over<T>({Reduction::min}, axes); }
  [[nodiscard]] Array max(const Axes& axes) const { return over<T>({Reduction::max}, axes); }
  /// How many cells are not NaN.
  [[nodiscard]] Array<Index> count(const Axes& axes) const { return over<Index>({Reduction::count}, axes); }
  /// Divided by the count.
  [[nodiscard]] Array<double> variance(const Axes& axes) const {
    return over<double>({Reduction::variance}, axes);
  }
  [[nodiscard]] Array<double> stddev(const Axes& axes) const {
    return over<double>({Reduction::stddev}, axes);
  }

  /// As `numpy.nanquantile`. An Error unless `q` lies from 0 to 1, and the cells of one result fit the
  /// budget.
  [[nodiscard]] Array<double> quantile(const Axes& axes, double q) const {
    return over<double>({Reduction::quantile, q}, axes);
  }

  /// The first position of the least or greatest value along one axis, or -1 where there is no value.
  [[nodiscard]] Array<Index> argmin(const Axis& axis) const {
    return over<Index>({Reduction::argmin}, {axis});
  }
  [[nodiscard]] Array<Index> argmax(const Axis& axis) const {
    return over<Index>({Reduction::argmax}, {axis});
  }

  /// `weights` is matched like a further array of `apply`. The weight of a missing cell is left out.
  template <class W>
  [[nodiscard]] Array<double> mean(const Axes& axes, const Array<W>& weights) const {
    static_assert(std::is_floating_point_v<W>, "weights are float or double; take .as<double>() first");
    return detail::wrap<double>(detail::weighted_mean(handle(), axes, detail::handle_of(weights)));
  }

  // Other choices of cells, each of which takes a statistic next

  /// A window that ends at each cell, under the array's edge rule: `rolling("time", 30).mean()`. The cost of
  /// a cell does not grow with the width.
  [[nodiscard]] detail::Chosen<T> rolling(const Axis& axis, Index width,
                                          const detail::WindowOptions& options = {}) const {
    return detail::Chosen<T>(detail::rolling(handle(), axis, width, options));
  }

  /// Blocks of the trailing axes, the last of which may be short: `coarsen(4, 4).mean()`.
  template <class... More>
  [[nodiscard]] detail::Blocks<T> coarsen(Index width, More... more) const {
    return detail::Blocks<T>(detail::coarsen(handle(), {width, static_cast<Index>(more)...}));
  }

  /// A group for each key that occurs. `keys` has one for each index of the axis, which the axis `group`
  /// replaces.
  [[nodiscard]] detail::Groups<T> groups(const Axis& axis, const std::vector<Index>& keys) const {
    return detail::Groups<T>(detail::groups(handle(), axis, keys));
  }

  /// Groups by the dates of a time axis, in its calendar: `groups("time", By::month).mean()`. It reads the
  /// coordinate now.
  [[nodiscard]] detail::Groups<T> groups(const Axis& axis, By by) const {
    return detail::Groups<T>(detail::groups(handle(), axis, by));
  }

  /// Groups by an array of keys, which is matched like a further array of `apply` and computed now. The axis
  /// `group` replaces its axes.
  template <class K>
  [[nodiscard]] detail::Groups<T> groups(const Array<K>& keys) const {
    static_assert(std::is_integral_v<K>, "keys are integers; make them with apply or .as<int>()");
    return detail::Groups<T>(detail::groups(handle(), detail::handle_of(keys)));
  }

  // Connected regions

  /// The number of each cell's region, from 1 in the row-major order of their first cells, and 0 where the
  /// cell is zero or NaN: `mask.label({.corners = true})`. Regions continue across an axis whose rule is
  /// `wrap`. More of them than `L` holds is an Error.
  template <class L = std::int32_t>
  [[nodiscard]] Array<L> label(const detail::LabelOptions& options = {}) const {
    static_assert(std::is_integral_v<L> && !std::is_same_v<L, bool>,
                  "regions are numbered by an integer type");
    return detail::wrap<L>(detail::label(handle(), options, detail::type_of<L>()));
  }

  // Actions

  Sum sum() const { return overall<Sum>(Reduction::sum); }
  double mean() const { return overall<double>(Reduction::mean); }
  T min() const { return overall<T>(Reduction::min); }
  T max() const { return overall<T>(Reduction::max); }
  Index count() const { return overall<Index>(Reduction::count); }
  double variance() const { return overall<double>(Reduction::variance); }
  double stddev() const { return overall<double>(Reduction::stddev); }

  /// Computes now, and returns the array held in the ranks' memory.
  [[nodiscard]] Array cache() const { return Array(detail::cache(handle())); }

  /// The same array with a bitmap index for the queries of <slope/query.hpp>.
  [[nodiscard]] Array indexed() const { return Array(detail::indexed(handle())); }

  /// All cells in row-major order, on every rank.
  std::vector<T> to_vector() const {
    // A vector of bool packs its bits.
    std::vector<std::conditional_t<std::is_same_v<T, bool>, std::uint8_t, T>> cells(
        static_cast<std::size_t>(size()));
    detail::gather(handle(), cells.data());
    if constexpr (std::is_same_v<T, bool>)
      return {cells.begin(), cells.end()};
    else
      return cells;
  }

  /// Computes now, and returns a range over this rank's chunks.
  detail::ChunkRange<T> chunks() const { return detail::ChunkRange<T>(handle()); }

  /// Updates this handle as one sequential row-major pass would, and returns how many cells changed.
  template <class F, class... More>
  Index sweep(Direction direction, F udf, const More&... more) {
    if constexpr (detail::is_good_call<Usage::sweep, F, Array, More...>())
      return detail::sweep(handle_, direction, detail::bind<Usage::sweep>(udf, *this, more...));
    return 0;
  }

  void save(const std::string& path, const std::string& name, const SaveOptions& options = {}) const {
    detail::save_all(path, {{name, handle()}}, options);
  }

 private:
  friend const detail::Handle& detail::handle_of<T>(const Array&);
  friend Array detail::wrap<T>(detail::Handle);

  explicit Array(detail::Handle handle) : handle_(std::move(handle)) {}
  const detail::Handle& handle() const { return detail::require(handle_); }

  int place_of(const Axis& axis, const char* call) const { return detail::place_of(handle(), axis, call); }

  template <class F, class... More>
  auto fill_lines(const Axis& axis, std::optional<Index> length, const F& udf, const More&... more) const {
    if constexpr (detail::is_good_call<Usage::lines, F, Array, detail::LineToFill, More...>())
      return detail::wrap<detail::FilledBy<F>>(
          detail::lines(place_of(axis, "lines"), length,
                        detail::bind<Usage::lines>(udf, *this, detail::LineToFill{}, more...)));
    else
      return *this;
  }

  template <class R>
  Array<R> over(const detail::Statistic& statistic, const Axes& axes) const {
    return detail::wrap<R>(detail::reduce(handle(), statistic, axes));
  }

  template <class R>
  R overall(Reduction reduction) const {
    return detail::reduce(handle(), reduction).template as<R>();
  }

  detail::Handle handle_;
};

template <class T>
const detail::Handle& detail::handle_of(const Array<T>& array) {
  return array.handle();
}

template <class T>
Array<T> detail::wrap(Handle handle) {
  return Array<T>(std::move(handle));
}

}  // namespace slope
