/// Finds cells by their values and by their coordinates. docs/queries.md describes every call.
#pragma once

#include <optional>
#include <slope/array.hpp>
#include <slope/detail/queries.hpp>

namespace slope {

/// The cells that a query finds, sorted into a grid. Each call computes now.
class Bins {
 public:
  Bins(detail::ConditionPtr condition, std::vector<detail::BinAxis> axes)
      : condition_(std::move(condition)), axes_(std::move(axes)) {}

  [[nodiscard]] Array<double> sum(const detail::Column& values) const {
    return detail::wrap<double>(detail::bin(condition_, axes_, detail::Reduction::sum, values.array));
  }
  [[nodiscard]] Array<double> mean(const detail::Column& values) const {
    return detail::wrap<double>(detail::bin(condition_, axes_, detail::Reduction::mean, values.array));
  }
  [[nodiscard]] Array<Index> count() const {
    return detail::wrap<Index>(detail::bin(condition_, axes_, detail::Reduction::count, nullptr));
  }

 private:
  detail::ConditionPtr condition_;
  std::vector<detail::BinAxis> axes_;
};

/// A lazy condition on the cells of arrays of one shape. Every rank gets each answer.
class Query {
 public:
  /// Holds nothing until it is assigned.
  Query() = default;
  explicit Query(detail::ConditionPtr condition) : condition_(std::move(condition)) {}

  Index count() const { return detail::count(condition()); }

  /// Flat row-major positions, ascending.
  std::vector<Index> positions() const { return collect<Index>(nullptr); }

  /// The cells of `array` at those positions.
  template <class T>
  std::vector<T> values(const Array<T>& array) const {
    if constexpr (std::is_same_v<T, bool>) {
      const auto bytes = collect<std::uint8_t>(detail::handle_of(array));
      return {bytes.begin(), bytes.end()};
    } else {
      return collect<T>(detail::handle_of(array));
    }
  }

  [[nodiscard]] Array<bool> mask() const { return detail::wrap<bool>(detail::mask(condition())); }

  /// Each axis of the grid is `{array, low, high, bins}`.
  [[nodiscard]] Bins bin(std::vector<detail::BinAxis> axes) const { return {condition(), std::move(axes)}; }

  friend Query operator!(const Query& a) { return Query(detail::negation(a.condition())); }
  friend Query operator&&(const Query& a, const Query& b) {
    return Query(detail::all_of({a.condition(), b.condition()}));
  }
  friend Query operator||(const Query& a, const Query& b) {
    return Query(detail::any_of({a.condition(), b.condition()}));
  }

 private:
  const detail::ConditionPtr& condition() const { return detail::require(condition_); }

  template <class T>
  std::vector<T> collect(const detail::Handle& array) const {
    std::vector<T> found;
    detail::collect(condition(), array, [&](Index count) {
      found.reserve(count);
      detail::will_fill(found.data(), found.capacity() * sizeof(T));
      found.resize(count);
      return static_cast<void*>(found.data());
    });
    return found;
  }

  detail::ConditionPtr condition_;
};

#define SLOPE_COMPARISON(symbol, name, mirrored)                                                  \
  template <class T>                                                                              \
  [[nodiscard]] Query operator symbol(const Array<T>& array, detail::Literal value) {             \
    return Query(detail::compare(detail::handle_of(array), detail::Comparison::name, value));     \
  }                                                                                               \
  template <class T>                                                                              \
  [[nodiscard]] Query operator symbol(detail::Literal value, const Array<T>& array) {             \
    return Query(detail::compare(detail::handle_of(array), detail::Comparison::mirrored, value)); \
  }
SLOPE_COMPARISON(<, less, greater)
SLOPE_COMPARISON(<=, at_most, at_least)
SLOPE_COMPARISON(>, greater, less)
SLOPE_COMPARISON(>=, at_least, at_most)
SLOPE_COMPARISON(==, equal, equal)
SLOPE_COMPARISON(!=, unequal, unequal)
#undef SLOPE_COMPARISON

/// Inclusive bounds on the values of a SpatialIndex.
struct WithinOptions {
  std::optional<detail::Literal> min = {}, max = {};
};

struct NearestOptions {
  std::optional<detail::Literal> min = {}, max = {};
  /// Inclusive.
  std::optional<double> max_distance = {};
};

/// A k-d tree over points whose coordinates, and values, are the cells of arrays of one shape.
class SpatialIndex {
 public:
  /// Builds the tree now, over 1 to 8 coordinates.
  explicit SpatialIndex(const std::vector<detail::Column>& coordinates)
      : tree_(detail::build_tree(coordinates, nullptr)) {}
  SpatialIndex(const std::vector<detail::Column>& coordinates, const detail::Column& values)
      : tree_(detail::build_tree(coordinates, values.array)) {}

  /// The points of a box, with its faces.
  [[nodiscard]] Query within(const detail::Point& low, const detail::Point& high,
                             const WithinOptions& options = {}) const {
    return Query(detail::within(tree_, low, high, options));
  }

  /// The positions of up to `k` points, nearest first, ties by position.
  std::vector<Index> nearest(const detail::Point& point, Index k, const NearestOptions& options = {}) const {
    return std::move(detail::nearest(tree_, {&point, 1}, k, options).front());
  }

  /// The same for many points, on all threads and with few messages between ranks.
  template <class Points = std::vector<detail::Point>>
  std::vector<std::vector<Index>> nearest_each(const Points& points, Index k,
                                               const NearestOptions& options = {}) const {
    return detail::nearest(tree_, std::vector<detail::Point>(points.begin(), points.end()), k, options);
  }

 private:
  detail::TreePtr tree_;
};

}  // namespace slope
