/// Finds cells by their values and by their coordinates. docs/queries.md describes every call.
#pragma once

#include <optional>
#include <slope/array.hpp>
#include <slope/detail/queries.hpp>

namespace slope {

/// The cells that a query finds, sorted into a grid. Each call computes now.
class Bins {
 public:
  [[nodiscard]] Array<double> sum(const detail::query::Column& values) const {
    return detail::wrap<double>(detail::query::bin(condition_, axes_, detail::Reduction::sum, values.array));
  }
  [[nodiscard]] Array<double> mean(const detail::query::Column& values) const {
    return detail::wrap<double>(detail::query::bin(condition_, axes_, detail::Reduction::mean, values.array));
  }
  [[nodiscard]] Array<Index> count() const {
    return detail::wrap<Index>(detail::query::bin(condition_, axes_, detail::Reduction::count, nullptr));
  }

 private:
  friend class Query;

  Bins(detail::query::ConditionPtr condition, std::vector<detail::query::BinAxis> axes)
      : condition_(std::move(condition)), axes_(std::move(axes)) {}

  detail::query::ConditionPtr condition_;
  std::vector<detail::query::BinAxis> axes_;
};

/// A lazy condition on the cells of arrays of one shape. Every rank gets each answer.
class Query {
 public:
  /// Holds nothing until it is assigned.
  Query() = default;

  Index count() const { return detail::query::count(condition()); }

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

  [[nodiscard]] Array<bool> mask() const { return detail::wrap<bool>(detail::query::mask(condition())); }

  /// Each axis of the grid is `{array, low, high, bins}`.
  [[nodiscard]] Bins bin(std::vector<detail::query::BinAxis> axes) const {
    return {condition(), std::move(axes)};
  }

  friend Query operator!(const Query& a) { return Query(detail::query::negation(a.condition())); }
  friend Query operator&&(const Query& a, const Query& b) {
    return Query(detail::query::all_of({a.condition(), b.condition()}));
  }
  friend Query operator||(const Query& a, const Query& b) {
    return Query(detail::query::any_of({a.condition(), b.condition()}));
  }

 private:
  friend Query detail::query::make_query(detail::query::ConditionPtr);

  explicit Query(detail::query::ConditionPtr condition) : condition_(std::move(condition)) {}
  const detail::query::ConditionPtr& condition() const { return detail::query::require(condition_); }

  template <class T>
  std::vector<T> collect(const detail::Handle& array) const {
    std::vector<T> found;
    detail::query::collect(condition(), array, [&](Index count) {
      found.reserve(count);
      detail::query::will_fill(found.data(), found.capacity() * sizeof(T));
      found.resize(count);
      return static_cast<void*>(found.data());
    });
    return found;
  }

  detail::query::ConditionPtr condition_;
};

inline Query detail::query::make_query(ConditionPtr condition) { return Query(std::move(condition)); }

#define SLOPE_COMPARISON(symbol, name, mirrored)                                                       \
  template <class T>                                                                                   \
  [[nodiscard]] Query operator symbol(const Array<T>& array, detail::query::Literal value) {           \
    return detail::query::make_query(                                                                  \
        detail::query::compare(detail::handle_of(array), detail::query::Comparison::name, value));     \
  }                                                                                                    \
  template <class T>                                                                                   \
  [[nodiscard]] Query operator symbol(detail::query::Literal value, const Array<T>& array) {           \
    return detail::query::make_query(                                                                  \
        detail::query::compare(detail::handle_of(array), detail::query::Comparison::mirrored, value)); \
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
  std::optional<detail::query::Literal> min = {}, max = {};
};

struct NearestOptions {
  std::optional<detail::query::Literal> min = {}, max = {};
  /// Inclusive.
  std::optional<double> max_distance = {};
};

/// A k-d tree over points whose coordinates, and values, are the cells of arrays of one shape.
class SpatialIndex {
 public:
  /// Builds the tree now, over 1 to 8 coordinates.
  explicit SpatialIndex(const std::vector<detail::query::Column>& coordinates)
      : tree_(detail::query::build_tree(coordinates, nullptr)) {}
  SpatialIndex(const std::vector<detail::query::Column>& coordinates, const detail::query::Column& values)
      : tree_(detail::query::build_tree(coordinates, values.array)) {}

  /// The points of a box, with its faces.
  [[nodiscard]] Query within(const detail::query::Point& low, const detail::query::Point& high,
                             const WithinOptions& options = {}) const {
    return detail::query::make_query(detail::query::within(tree_, low, high, options));
  }

  /// The positions of up to `k` points, nearest first, ties by position.
  std::vector<Index> nearest(const detail::query::Point& point, Index k,
                             const NearestOptions& options = {}) const {
    return std::move(detail::query::nearest(tree_, {&point, 1}, k, options).front());
  }

  /// The same for many points, on all threads and with few messages between ranks.
  template <class Points = std::vector<detail::query::Point>>
  std::vector<std::vector<Index>> nearest_each(const Points& points, Index k,
                                               const NearestOptions& options = {}) const {
    return detail::query::nearest(tree_, std::vector<detail::query::Point>(points.begin(), points.end()), k,
                                  options);
  }

 private:
  detail::query::TreePtr tree_;
};

}  // namespace slope
