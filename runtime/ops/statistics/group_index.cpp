#include "ops/statistics/group_index.hpp"

#include <algorithm>
#include <numeric>

namespace slope::detail {

GroupIndex GroupIndex::of_list(std::span<const Index> listed, std::vector<GroupNumber>& numbers) {
  GroupIndex index{std::make_shared<const KeySet>(KeySet::of_list(listed))};
  numbers.resize(listed.size());
  index.keys->number(listed.data(), std::ssize(listed), numbers.data());
  index.starts.resize(index.size() + 1);
  for (const GroupNumber number : numbers) ++index.starts[number + 1];
  std::partial_sum(index.starts.begin(), index.starts.end(), index.starts.begin());
  std::vector<Index> next = index.starts;
  index.order.resize(listed.size());
  for (Index n = 0; n < std::ssize(listed); ++n) index.order[next[numbers[n]]++] = n;
  index.is_in_order = std::ranges::is_sorted(numbers);
  return index;
}

}  // namespace slope::detail
