#include "codegen/ir/network.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "codegen/ir/build.hpp"

namespace slope::ir {
namespace {

using List = std::vector<Expr>;

List every_other(const List& list, std::size_t first) {
  List result;
  for (std::size_t n = first; n < list.size(); n += 2) result.push_back(list[n]);
  return result;
}

/// Batcher's odd-even merge, for any two lengths.
List merge(const List& a, const List& b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  if (a.size() == 1 && b.size() == 1) return {min(a[0], b[0]), max(a[0], b[0])};
  const List even = merge(every_other(a, 0), every_other(b, 0)),
             odd = merge(every_other(a, 1), every_other(b, 1));
  List result{even[0]};
  std::size_t n = 0;
  for (; n < odd.size() && n + 1 < even.size(); ++n)
    result.insert(result.end(), {min(odd[n], even[n + 1]), max(odd[n], even[n + 1])});
  if (n < odd.size()) result.push_back(odd[n]);
  if (n + 1 < even.size()) result.push_back(even[n + 1]);
  return result;
}

/// Element k of the merge is the least, over all ways to take k + 1 from the fronts, of the greatest taken.
Expr element_of_merge(const List& a, const List& b, std::size_t k) {
  Expr least = nullptr;
  for (std::size_t from_a = k + 1 - std::min(k + 1, b.size()); from_a <= std::min(k + 1, a.size());
       ++from_a) {
    const std::size_t from_b = k + 1 - from_a;
    const Expr greatest = from_a == 0 ? b[k] : from_b == 0 ? a[k] : max(a[from_a - 1], b[from_b - 1]);
    least = least == nullptr ? greatest : min(least, greatest);
  }
  return least;
}

/// Splitting at a power of two makes groups of equal size, which are shifts of each other.
List merge_all(std::span<const List> runs, std::optional<std::size_t> wanted) {
  if (runs.size() == 1) return runs[0];
  const std::size_t split = std::bit_floor(runs.size() - 1);
  const List a = merge_all(runs.first(split), std::nullopt), b = merge_all(runs.subspan(split), std::nullopt);
  List merged = merge(a, b);
  if (wanted) merged[*wanted] = element_of_merge(a, b, *wanted);
  return merged;
}

List sort_row(const List& row, std::optional<std::size_t> wanted) {
  std::vector<List> singles;
  for (const Expr value : row) singles.push_back({value});
  return merge_all(singles, wanted);
}

/// NaN if any of the values is, and otherwise the last.
Expr taint(const List& values) {
  Expr result = values.back();
  for (std::size_t n = 0; n + 1 < values.size(); n += 2)
    result = select(binary(Op::unordered, values[n], values[n + 1]), real(result->type, NAN), result);
  return result;
}

std::vector<List> rows_of(List values) {
  if (!std::ranges::all_of(values, is_fixed_load)) return {values};
  const auto place = [](Expr cell) {
    std::vector<Index> key{cell->value};
    for (const Expr offset : cell->args) key.push_back(offset->value);
    return key;
  };
  std::ranges::sort(values, {}, place);
  std::vector<List> rows;
  std::vector<Index> current;
  for (const Expr cell : values) {
    std::vector<Index> row = place(cell);
    row.pop_back();
    if (rows.empty() || row != current) rows.emplace_back();
    rows.back().push_back(cell);
    current = row;
  }
  return rows;
}

}  // namespace

std::vector<Expr> sorting_network(std::vector<Expr> values, std::optional<std::size_t> wanted) {
  if (values.size() < 2) return values;
  const bool floating = is_floating(values[0]->type);
  std::vector<List> rows = rows_of(std::move(values));
  List taints;
  for (List& row : rows) {
    if (floating) taints.push_back(taint(row));
    row = sort_row(row, rows.size() == 1 ? wanted : std::nullopt);
  }
  List sorted = merge_all(rows, wanted);
  if (floating) {
    for (Expr& value : sorted) {
      List with_value = taints;
      if (with_value.size() % 2 == 1) with_value.push_back(taints.back());
      with_value.push_back(value);
      value = taint(with_value);
    }
  }
  return sorted;
}

}  // namespace slope::ir
