#include "ops/statistics/group_index.hpp"

#include <algorithm>
#include <bit>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "exec/pass.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

/// The tables of a million groups lie beyond the caches, so an entry is asked for this many keys early.
constexpr Index ahead = 24;

struct KeyCount {
  Index key = 0, count = 0;
};

/// How often each key occurs. The table is open, since a node for each of a million keys is slow and large.
class Census {
 public:
  void add(const Index* keys, Index count) {
    for (Index first = 0, stop = 0; first < count; first = stop) {
      while (stop < count && keys[stop] == keys[first]) ++stop;
      __builtin_prefetch(&table_[home_of(keys[std::min(stop + ahead, count - 1)])]);
      add({keys[first], stop - first});
    }
  }

  void add(const KeyCount& more) {
    std::size_t place = home_of(more.key);
    while (table_[place].count > 0 && table_[place].key != more.key)
      place = (place + 1) & (table_.size() - 1);
    used_ += table_[place].count == 0 ? 1 : 0;
    table_[place] = {more.key, table_[place].count + more.count};
    if (4 * used_ < 3 * table_.size()) return;
    used_ = 0;
    for (const KeyCount& entry : std::exchange(table_, std::vector<KeyCount>(2 * table_.size())))
      if (entry.count > 0) add(entry);
  }

  /// Rising by key. It empties the table.
  std::vector<KeyCount> sorted() {
    std::erase_if(table_, [](const KeyCount& entry) { return entry.count == 0; });
    std::ranges::sort(table_, {}, &KeyCount::key);
    return std::move(table_);
  }

 private:
  std::size_t home_of(Index key) const {
    constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    return static_cast<std::uint64_t>(key) * golden_ratio >> (std::countl_zero(table_.size()) + 1);
  }

  std::vector<KeyCount> table_ = std::vector<KeyCount>(64);
  std::size_t used_ = 0;
};

std::vector<KeyCount> merged(const std::vector<KeyCount>& a, const std::vector<KeyCount>& b) {
  std::vector<KeyCount> all;
  for (auto left = a.begin(), right = b.begin(); left != a.end() || right != b.end();) {
    const KeyCount& next =
        right == b.end() || (left != a.end() && left->key < right->key) ? *left++ : *right++;
    if (all.empty() || all.back().key != next.key) all.push_back({next.key, 0});
    all.back().count += next.count;
  }
  return all;
}

class CensusSink final : public Sink {
 public:
  void take(const Piece& piece) override {
    const View& keys = piece.views[0];
    for_each_run(keys.box, keys.dense_axes(), [&](const Coords& position, Index count) {
      threads[piece.thread].add(reinterpret_cast<const Index*>(keys.at(position)), count);
    });
  }

  std::vector<Census> threads = std::vector<Census>(settings().threads);
};

GroupIndex index_of(const std::vector<KeyCount>& counts) {
  GroupIndex index;
  for (const KeyCount& entry : counts) {
    index.keys.push_back(entry.key);
    index.starts.push_back(index.starts.back() + entry.count);
  }
  if (counts.empty()) return index;
  const auto range =
      static_cast<std::uint64_t>(index.keys.back()) - static_cast<std::uint64_t>(index.keys[0]);
  if (range > 4 * counts.size() + (1 << 16)) return index;
  index.numbers.resize(range + 1);
  for (Index number = 0; number < index.size(); ++number)
    index.numbers[index.keys[number] - index.keys[0]] = number;
  return index;
}

class GroupNumbers final : public Node {
 public:
  GroupNumbers(const NodePtr& keys, std::shared_ptr<const GroupIndex> index)
      : Node(Type::i64, keys->shape(), {keys}), index_(std::move(index)) {}

  std::string name() const override { return "groups"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    evaluator.fill(*inputs()[0], out);
    for_each_run(out.box, out.dense_axes(), [&](const Coords& position, Index count) {
      index_->number({reinterpret_cast<Index*>(out.at(position)), static_cast<std::size_t>(count)});
    });
  }

  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override { return group_numbers(inputs[0], index_); }

 private:
  std::shared_ptr<const GroupIndex> index_;
};

}  // namespace

GroupIndex GroupIndex::of_list(std::span<Index> listed) {
  Census census;
  census.add(listed.data(), std::ssize(listed));
  GroupIndex index = index_of(census.sorted());
  std::vector<Index> next = index.starts;
  index.order.resize(listed.size());
  index.number(listed);
  for (Index n = 0; n < std::ssize(listed); ++n) index.order[next[listed[n]]++] = n;
  index.is_in_order = std::ranges::is_sorted(listed);
  return index;
}

GroupIndex GroupIndex::of_array(const Handle& array) {
  CensusSink sink;
  Pass({array}, {.title = "groups", .by_tile = true}).run(sink);
  std::vector<KeyCount> counts;
  for (Census& census : sink.threads) counts = merged(counts, census.sorted());
  if (comm::ranks() == 1) return index_of(counts);
  return index_of(comm::from_bytes<KeyCount>(
      comm::all_reduce(comm::to_bytes(counts), [](const std::string& a, const std::string& b) {
        return comm::to_bytes(merged(comm::from_bytes<KeyCount>(a), comm::from_bytes<KeyCount>(b)));
      })));
}

void GroupIndex::number(std::span<Index> cells) const {
  const Index count = std::ssize(cells);
  if (!numbers.empty()) {
    const Index least = keys[0];
    for (Index n = 0; n < count; ++n) {
      if (n + ahead < count) __builtin_prefetch(&numbers[cells[n + ahead] - least]);
      cells[n] = numbers[cells[n] - least];
    }
    return;
  }
  for (Index n = 0; n < count;) {
    const Index key = cells[n], found = std::ranges::lower_bound(keys, key) - keys.begin();
    for (; n < count && cells[n] == key; ++n) cells[n] = found;
  }
}

NodePtr group_numbers(const NodePtr& keys, std::shared_ptr<const GroupIndex> index) {
  return std::make_shared<GroupNumbers>(keys, std::move(index));
}

}  // namespace slope::detail
