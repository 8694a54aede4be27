/// The lazy array. docs/language.md describes every call.
#pragma once

#include <slope/chunks.hpp>
#include <slope/detail/files.hpp>
#include <slope/detail/hints.hpp>
#include <slope/detail/operations.hpp>

namespace slope {

/// A cheap handle. Nothing is read or computed until an action needs it.
template <class T>
class Array {
  static_assert(detail::Number<T> && !std::is_const_v<T>,
                "an Array holds 8- to 64-bit integers, bool, float or double");

  using Usage = detail::Usage;
  using Reduction = detail::Reduction;
  using Sum = std::conditional_t<
      std::is_floating_point_v<T>, double,
      std::conditional_t<std::is_signed_v<T> || std::is_same_v<T, bool>, std::int64_t, std::uint64_t>>;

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
  [[nodiscard]] Array slice(int axis, Index start, Index stop, Index step = 1) const {
    return Array(detail::slice(handle(), axis, start, stop, step));
  }

  /// Drops the axis.
  [[nodiscard]] Array at(int axis, Index index) const { return Array(detail::at(handle(), axis, index)); }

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

  /// Drops the axis. The UDF takes each whole line along it as a `std::span<const T>`.
  template <class F, class... More>
  [[nodiscard]] auto reduce(int axis, F udf, const More&... more) const {
    if constexpr (detail::is_good_call<Usage::reduce, F, Array, More...>())
      return detail::wrap<typename detail::Signature<F>::Result>(
          detail::reduce(axis, detail::bind<Usage::reduce>(udf, *this, more...)));
    else
      return *this;
  }

  [[nodiscard]] Array<Sum> sum(int axis) const { return along<Sum>(Reduction::sum, axis); }
  [[nodiscard]] Array<double> mean(int axis) const { return along<double>(Reduction::mean, axis); }
  [[nodiscard]] Array min(int axis) const { return along<T>(Reduction::min, axis); }
  [[nodiscard]] Array max(int axis) const { return along<T>(Reduction::max, axis); }
  [[nodiscard]] Array<Index> count(int axis) const { return along<Index>(Reduction::count, axis); }

  // Actions

  Sum sum() const { return overall<Sum>(Reduction::sum); }
  double mean() const { return overall<double>(Reduction::mean); }
  T min() const { return overall<T>(Reduction::min); }
  T max() const { return overall<T>(Reduction::max); }
  Index count() const { return overall<Index>(Reduction::count); }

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

  template <class R>
  Array<R> along(Reduction reduction, int axis) const {
    return detail::wrap<R>(detail::reduce(handle(), reduction, axis));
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
