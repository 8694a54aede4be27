/// What `Array::rolling`, `coarsen` and `groups` give: a choice of cells that waits for a statistic.
/// Hold one in an `auto` variable. docs/statistics.md describes every call.
#pragma once

#include <slope/detail/statistics.hpp>

namespace slope::detail {

/// `Array<R>`, named through `T` so that it need not be complete before `T` is known.
template <class R, class T>
using ArrayOf = Array<std::conditional_t<true, R, T>>;

/// The statistics of windows, blocks and groups. All are lazy and skip NaN. Those that are saved together
/// share one read of the array, and each costs about that read. A call computes nothing, so faults in the
/// cells are thrown by whatever computes its result.
template <class T>
class Chosen {
 public:
  explicit Chosen(ChoicePtr choice) : choice_(std::move(choice)) {}

  /// In `double`, or for integers in 64 bits, where a total that overflows is an Error.
  [[nodiscard]] Array<SumOf<T>> sum() const { return of<SumOf<T>>({Reduction::sum}); }
  /// NaN where there is no cell to take it of.
  [[nodiscard]] ArrayOf<double, T> mean() const { return of<double>({Reduction::mean}); }
  /// The least and the greatest cell, in the array's own type.
  [[nodiscard]] Array<T> min() const { return of<T>({Reduction::min}); }
  [[nodiscard]] Array<T> max() const { return of<T>({Reduction::max}); }
  /// How many cells are not NaN.
  [[nodiscard]] ArrayOf<Index, T> count() const { return of<Index>({Reduction::count}); }
  /// The squares of the distances from the mean, divided by the count.
  [[nodiscard]] ArrayOf<double, T> variance() const { return of<double>({Reduction::variance}); }
  /// The square root of `variance`.
  [[nodiscard]] ArrayOf<double, T> stddev() const { return of<double>({Reduction::stddev}); }

 protected:
  template <class R>
  Array<R> of(const Statistic& statistic) const {
    return wrap<R>(choice_->statistic(statistic));
  }

  ChoicePtr choice_;
};

/// What `coarsen` gives. Blocks do not overlap, and so have quantiles too.
template <class T>
class Blocks : public Chosen<T> {
 public:
  using Chosen<T>::Chosen;

  /// As `numpy.nanquantile`. An Error unless `q` lies from 0 to 1, and the cells of one result fit the
  /// budget, since it holds them all at once.
  [[nodiscard]] ArrayOf<double, T> quantile(double q) const {
    return this->template of<double>({Reduction::quantile, q});
  }
};

/// What `groups` gives. Its statistics have one cell for each group along the group axis.
template <class T>
class Groups : public Blocks<T> {
 public:
  using Blocks<T>::Blocks;

  /// One for each group, rising.
  [[nodiscard]] ArrayOf<double, T> keys() const {
    return wrap<std::conditional_t<true, double, T>>(keys_of(*this->choice_));
  }

  /// Gives each cell of the grouped array the value of its group: `months.spread(months.mean())`. `values`
  /// has the group axis, and may lack others. An Error when it has no value for some group.
  template <class U>
  [[nodiscard]] Array<U> spread(const Array<U>& values) const {
    return wrap<U>(detail::spread(*this->choice_, handle_of(values)));
  }
};

}  // namespace slope::detail
