/// The running state of a built-in reduction, for many cells of its result at once.
#pragma once

#include <memory>
#include <slope/detail/operations.hpp>
#include <string_view>

#include "core/view.hpp"

namespace slope::detail {

/// Whatever the order in which cells are added and accumulators merged, the result has the same bits.
class Accumulator {
 public:
  /// The most that any kind takes.
  static constexpr Index bytes_per_slot = 24;

  virtual ~Accumulator() = default;

  /// All of `cells` go to one slot.
  virtual void add_along(Index slot, const void* cells, Index count) = 0;
  /// Cell n goes to slot `first + n`.
  virtual void add_across(Index first, const void* cells, Index count) = 0;
  /// `count` cells of one value go to one slot.
  virtual void add_repeated(Index slot, Scalar value, Index count) = 0;

  virtual std::string serialise() const = 0;
  virtual void merge(std::string_view serialised) = 0;

  /// Writes the results of `count` slots, each of which was given `length` cells.
  virtual void finish(Index first, Index count, Index length, void* results) const = 0;
};

Type result_type(Reduction reduction, Type cells);

std::unique_ptr<Accumulator> make_accumulator(Reduction reduction, Type cells, Index slots);

}  // namespace slope::detail
