/// The compiled side of <slope/query.hpp>.
#pragma once

#include <functional>
#include <ranges>
#include <slope/detail/operations.hpp>
#include <span>
#include <vector>

namespace slope {

class Query;
struct WithinOptions;
struct NearestOptions;

namespace detail::query {

/// A number of any type, held exactly.
struct Literal {
  template <class T>
    requires std::is_arithmetic_v<T>
  Literal(T number) : value(static_cast<long double>(number)) {}

  long double value;
};

/// An array of any type.
struct Column {
  template <class T>
  Column(const Array<T>& typed) : array(handle_of(typed)) {}

  Handle array;
};

/// One number per coordinate, from braces or from any container.
struct Point {
  Point(std::initializer_list<Literal> list) : numbers(list) {}
  template <std::ranges::common_range Range>
    requires std::is_arithmetic_v<std::ranges::range_value_t<Range>>
  Point(const Range& range) : numbers(std::ranges::begin(range), std::ranges::end(range)) {}

  std::vector<Literal> numbers;
};

struct BinAxis {
  template <std::integral Count>
  BinAxis(const Column& column, Literal from, Literal to, Count count)
      : array(column.array),
        low(static_cast<double>(from.value)),
        high(static_cast<double>(to.value)),
        bins(static_cast<Index>(count)) {}

  Handle array;
  double low, high;
  Index bins;
};

enum class Comparison { less, at_most, greater, at_least, equal, unequal };

struct Condition;
using ConditionPtr = std::shared_ptr<const Condition>;

inline Query make_query(ConditionPtr condition);

/// Throws for a query that was never assigned, or was moved from.
const ConditionPtr& require(const ConditionPtr& condition);

ConditionPtr compare(const Handle& array, Comparison comparison, Literal literal);
ConditionPtr negation(const ConditionPtr& condition);
/// `parts` is not empty.
ConditionPtr all_of(const std::vector<ConditionPtr>& parts);
ConditionPtr any_of(std::vector<ConditionPtr> parts);

Index count(const ConditionPtr& condition);
/// Writes the chosen cells of `array`, or their positions when it is null, into the zeros that `allocate`
/// gives for that many.
void collect(const ConditionPtr& condition, const Handle& array, const std::function<void*(Index)>& allocate);
/// Asks for large pages, since touching small ones takes longer than finding the cells to put there.
void will_fill(void* data, std::size_t bytes);
Handle mask(const ConditionPtr& condition);
/// `values` is null for a count.
Handle bin(const ConditionPtr& condition, const std::vector<BinAxis>& axes, Reduction reduction,
           const Handle& values);

class Tree;
using TreePtr = std::shared_ptr<const Tree>;

/// `values` may be null.
TreePtr build_tree(const std::vector<Column>& coordinates, const Handle& values);
ConditionPtr within(const TreePtr& tree, const Point& low, const Point& high, const WithinOptions& options);
std::vector<std::vector<Index>> nearest(const TreePtr& tree, std::span<const Point> points, Index k,
                                        const NearestOptions& options);

}  // namespace detail::query
}  // namespace slope
