/// The compiled side of the statistics.
#pragma once

#include <optional>
#include <slope/detail/axes.hpp>

namespace slope {

/// How `Array::groups` reads a time coordinate.
enum class By {
  month,        ///< 1 to 12
  day_of_year,  ///< 1 to 366
  hour,         ///< 0 to 23
  season,       ///< 0 to 3, for December to February, March to May, and so on
  each_day,     ///< a group for every day that occurs, whose key is the time at which it starts
  each_month,   ///< the same for every month
  each_year,    ///< the same for every year
};

namespace detail {

enum class Reduction { sum, mean, min, max, count, variance, stddev, quantile, argmin, argmax };

struct Statistic {
  Reduction kind;
  /// Of a quantile.
  double fraction = 0;
};

template <class T>
using SumOf = std::conditional_t<
    std::is_floating_point_v<T>, double,
    std::conditional_t<std::is_signed_v<T> || std::is_same_v<T, bool>, std::int64_t, std::uint64_t>>;

struct WindowOptions {
  /// The window covers `-(width / 2)` to `(width - 1) / 2`, where it would otherwise end at the cell.
  bool centred = false;
  /// A window with fewer values gives NaN. By default it is the width.
  std::optional<Index> min_count = {};
};

/// A way of choosing, for each cell of a result, the cells of an array that it describes.
class Choice {
 public:
  virtual ~Choice() = default;
  virtual Handle statistic(const Statistic& statistic) const = 0;
};
using ChoicePtr = std::shared_ptr<const Choice>;

Scalar reduce(const Handle& array, Reduction reduction);
Handle reduce(const Handle& array, const Statistic& statistic, const Axes& axes);
Handle weighted_mean(const Handle& array, const Axes& axes, const Handle& weights);

ChoicePtr rolling(const Handle& array, const Axis& axis, Index width, const WindowOptions& options);
ChoicePtr coarsen(const Handle& array, const Shape& widths);
ChoicePtr groups(const Handle& array, const Axis& axis, const std::vector<Index>& keys);
ChoicePtr groups(const Handle& array, const Axis& axis, By by);
ChoicePtr groups(const Handle& array, const Handle& keys);
/// For a choice that `groups` made.
Handle keys_of(const Choice& groups);
Handle spread(const Choice& groups, const Handle& values);

}  // namespace detail
}  // namespace slope
