#include "ops/statistics/key_set.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <mutex>
#include <numeric>

#include "comm/collective.hpp"
#include "core/convert.hpp"
#include "core/cpu.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "exec/pass.hpp"
#include "graph/evaluator.hpp"
#include "graph/traits.hpp"
#include "ops/statistics/reduce.hpp"

namespace slope::detail {
namespace {

/// A list of this size, which is enough for a million groups, is held whatever the budget has left.
constexpr Index small_list_bytes = 10 << 20;
/// A large table lies beyond the caches, so an entry is asked for this many keys early.
constexpr Index ahead = 16;

std::optional<Reservation> attempt_or_refuse(Index bytes) {
  return bytes <= small_list_bytes ? Reservation::attempt(bytes)
                                   : Reservation::demand(bytes, "groups: their list");
}

template <class Body>
void visit_keys(const View& keys, const Body& body) {
  for_each_run(keys.box, keys.dense_axes(), [&](const Coords& position, Index count) {
    if (keys.type == Type::i32)
      body(std::span(reinterpret_cast<const std::int32_t*>(keys.at(position)), count));
    else
      body(std::span(reinterpret_cast<const Index*>(keys.at(position)), count));
  });
}

std::vector<Index> united(const std::vector<Index>& a, const std::vector<Index>& b) {
  std::vector<Index> both;
  both.reserve(a.size() + b.size());
  std::ranges::set_union(a, b, std::back_inserter(both));
  return both;
}

/// Sets a bit for each key.
class MarkingSink final : public Sink {
 public:
  MarkingSink(Index least, std::size_t words) : least_(least), marks_(words) {}

  void take(const Piece& piece) override {
    visit_keys(piece.views[0], [least = least_, marks = marks_.data()](auto keys) {
      for (const Index key : keys) {
        const auto distance = static_cast<std::uint64_t>(key - least),
                   bit = std::uint64_t{1} << distance % 64;
        const std::atomic_ref word(marks[distance / 64]);
        if ((word.load(std::memory_order_relaxed) & bit) == 0) word.fetch_or(bit, std::memory_order_relaxed);
      }
    });
  }

  std::vector<std::uint64_t> of_all_ranks() {
    if (comm::ranks() == 1) return std::move(marks_);
    return comm::from_bytes<std::uint64_t>(
        comm::all_reduce(comm::to_bytes(std::exchange(marks_, {})), [](std::string a, const std::string& b) {
          std::ranges::transform(a, b, a.begin(), std::bit_or<char>{});
          return a;
        }));
  }

 private:
  Index least_;
  std::vector<std::uint64_t> marks_;
};

/// Lists the keys. Each thread sifts them through an open table, which it empties into the list when it is
/// full.
class ListingSink final : public Sink {
 public:
  /// One key that is known to occur stands for a free place.
  explicit ListingSink(Index known)
      : free_(known), rising_{known}, tables_(settings().threads, {{known, known}}) {}

  void take(const Piece& piece) override {
    Sieve& table = tables_[piece.thread];
    visit_keys(piece.views[0], [&](auto keys) {
      for (std::size_t n = 0; n < keys.size(); ++n) {
        __builtin_prefetch(&table.keys[table.home_of(keys[std::min(n + ahead, keys.size() - 1)])]);
        if (add(table, keys[n])) make_room(table);
      }
    });
  }

  std::vector<Index> of_all_ranks() {
    comm::together([&] {
      for (; !tables_.empty(); tables_.pop_back()) hand_over(std::move(tables_.back().keys));
    });
    if (comm::ranks() == 1) return std::move(rising_);
    return comm::from_bytes<Index>(comm::all_reduce(
        comm::to_bytes(std::exchange(rising_, {})), [](const std::string& a, const std::string& b) {
          return comm::to_bytes(united(comm::from_bytes<Index>(a), comm::from_bytes<Index>(b)));
        }));
  }

 private:
  struct alignas(64) Sieve {
    std::size_t home_of(Index key) const {
      constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
      return static_cast<std::uint64_t>(key) * golden_ratio >> (std::countl_zero(keys.size()) + 1);
    }

    std::vector<Index> keys;
    std::size_t used = 0;
  };

  /// Returns whether that filled half of the table.
  bool add(Sieve& table, Index key) const {
    std::size_t place = table.home_of(key);
    while (table.keys[place] != key && table.keys[place] != free_)
      place = (place + 1) & (table.keys.size() - 1);
    return std::exchange(table.keys[place], key) != key && 2 * ++table.used >= table.keys.size();
  }

  void make_room(Sieve& table) {
    const std::size_t size = table.keys.size();
    const bool grows =
        static_cast<Index>(4 * size * sizeof(Index)) * settings().threads <= allowance(Use::work);
    std::vector<Index> old = std::exchange(table.keys, std::vector(grows ? 2 * size : size, free_));
    table.used = 0;
    if (!grows) return hand_over(std::move(old));
    for (const Index key : old)
      if (key != free_) add(table, key);
  }

  void hand_over(std::vector<Index> keys) {
    std::erase(keys, free_);
    std::ranges::sort(keys);
    const std::lock_guard lock(mutex_);
    rising_ = united(rising_, keys);
    attempt_or_refuse(std::ssize(rising_) * Index{sizeof(Index)});
  }

  Index free_;
  std::mutex mutex_;
  std::vector<Index> rising_;
  std::vector<Sieve> tables_;
};

template <class Key>
[[gnu::always_inline]] inline void subtract(const Key* keys, Index count, Key least, GroupNumber* numbers) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) numbers[n] = static_cast<GroupNumber>(keys[n] - least);
}

template <class Key>
[[gnu::always_inline]] inline void count_marks_before(const Key* keys, Index count, Index least,
                                                      const std::uint64_t* marks, const GroupNumber* before,
                                                      GroupNumber* numbers) {
  for (Index n = 0; n < count; ++n) {
    const auto distance = static_cast<std::uint64_t>(keys[n] - least);
    numbers[n] =
        before[distance / 64] + __builtin_popcountll(marks[distance / 64] << (63 - distance % 64)) - 1;
  }
}

class GroupNumbers final : public Node {
 public:
  GroupNumbers(const NodePtr& keys, std::shared_ptr<const KeySet> set)
      : Node(Type::i32, keys->shape(), {keys}), set_(std::move(set)) {}

  std::string name() const override { return "groups"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Cells cells = evaluator.get(*inputs()[0], out.box);
    const View& keys = cells.view;
    for_each_run(out.box, std::min(out.dense_axes(), keys.dense_axes()), [&](const Coords& at, Index count) {
      auto* numbers = reinterpret_cast<GroupNumber*>(out.at(at));
      keys.type == Type::i32
          ? set_->number(reinterpret_cast<const std::int32_t*>(keys.at(at)), count, numbers)
          : set_->number(reinterpret_cast<const Index*>(keys.at(at)), count, numbers);
    });
  }

  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override { return group_numbers(inputs[0], set_); }

 private:
  std::shared_ptr<const KeySet> set_;
};

class RisingKeys final : public Node {
 public:
  explicit RisingKeys(std::shared_ptr<const KeySet> set)
      : Node(set->least() > -INT32_MAX && set->greatest() <= INT32_MAX ? Type::i32 : Type::i64,
             {set->size()}),
        set_(std::move(set)) {}

  std::string name() const override { return "keys"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Cells wide = evaluator.borrow(Type::i64, out.box);
    set_->list(out.box.start[0], std::span(reinterpret_cast<Index*>(wide.view.data), out.box.cells()));
    convert(wide.view, out, name());
  }

 private:
  std::shared_ptr<const KeySet> set_;
};

}  // namespace

Reservation claim_for_groups(Index bytes) {
  Reservation claim;
  comm::together([&] { claim = attempt_or_refuse(bytes).value_or(Reservation()); });
  return claim;
}

KeySet KeySet::of_list(std::span<const Index> keys) {
  std::vector<Index> rising;
  std::ranges::unique_copy(keys, std::back_inserter(rising));
  std::ranges::sort(rising);
  rising.erase(std::unique(rising.begin(), rising.end()), rising.end());
  if (rising.empty()) return {0, -1};
  KeySet set(rising.front(), rising.back());
  set.keep_list(std::move(rising));
  return set;
}

KeySet KeySet::of_array(const Handle& keys) {
  const Index cells = keys->node->shape().product();
  if (cells == 0) return {0, -1};
  if (const auto* known = dynamic_cast<const Consecutive*>(keys->node.get())) {
    KeySet set(known->least(), known->greatest());
    set.set_size(set.greatest_ - set.least_ + 1);
    return set;
  }
  const std::vector<Scalar> ends = reduce_together(keys, {Reduction::min, Reduction::max});
  KeySet set(convert(ends[0], Type::i64).value().as<Index>(),
             convert(ends[1], Type::i64).value().as<Index>());
  const auto words = static_cast<Index>(set.distance_of(set.greatest_) / 64 + 1);
  Pass pass({keys}, {.title = "groups", .by_tile = true});
  if (words <= std::min(cells, comm::min(allowance(Use::work)) / 16)) {
    MarkingSink sink(set.least_, words);
    pass.run(sink);
    set.keep_marks(sink.of_all_ranks());
  } else {
    ListingSink sink(set.least_);
    pass.run(sink);
    set.keep_list(sink.of_all_ranks());
  }
  set.claim_ = claim_for_groups(
      static_cast<Index>(8 * (set.marks_.size() + set.listed_.size()) + 4 * set.before_.size()));
  return set;
}

void KeySet::set_size(Index size) {
  if (size > INT32_MAX)
    fail("groups: ", size, " keys differ, but at most ", INT32_MAX, " may; take a part at a time");
  size_ = size;
}

void KeySet::keep_marks(std::vector<std::uint64_t> marks) {
  set_size(
      std::transform_reduce(marks.begin(), marks.end(), Index{0}, std::plus{}, std::popcount<std::uint64_t>));
  if (size_ == greatest_ - least_ + 1) return;
  marks_ = std::move(marks);
  shift_ = 6;
  before_.resize(marks_.size() + 1);
  for (std::size_t n = 0; n < marks_.size(); ++n) before_[n + 1] = before_[n] + std::popcount(marks_[n]);
}

void KeySet::keep_list(std::vector<Index> rising) {
  set_size(std::ssize(rising));
  if (distance_of(greatest_) == rising.size() - 1) return;
  listed_ = std::move(rising);
  listed_.shrink_to_fit();
  while (distance_of(greatest_) >> shift_ > listed_.size() / 2) ++shift_;
  before_.resize((distance_of(greatest_) >> shift_) + 2);
  for (const Index key : listed_) ++before_[(distance_of(key) >> shift_) + 1];
  std::partial_sum(before_.begin(), before_.end(), before_.begin());
}

template <class Key>
void KeySet::number(const Key* keys, Index count, GroupNumber* numbers) const {
  if (!has_gaps()) return widest<subtract<Key>>()(keys, count, static_cast<Key>(least_), numbers);
  if (!marks_.empty())
    return widest<count_marks_before<Key>>()(keys, count, least_, marks_.data(), before_.data(), numbers);
  const auto bucket = [&](Index n) { return &before_[distance_of(keys[std::min(n, count - 1)]) >> shift_]; };
  for (Index n = 0; n < count;) {
    __builtin_prefetch(bucket(n + 2 * ahead));
    __builtin_prefetch(listed_.data() + *bucket(n + ahead));
    const Index key = keys[n], *first = listed_.data();
    const auto found = std::lower_bound(first + bucket(n)[0], first + bucket(n)[1], key) - first;
    for (; n < count && keys[n] == key; ++n) numbers[n] = static_cast<GroupNumber>(found);
  }
}

template void KeySet::number(const std::int32_t*, Index, GroupNumber*) const;
template void KeySet::number(const Index*, Index, GroupNumber*) const;

void KeySet::list(Index first, std::span<Index> keys) const {
  if (marks_.empty()) {
    for (Index& key : keys) {
      key = listed_.empty() ? least_ + first : listed_[first];
      ++first;
    }
    return;
  }
  Index word = std::ranges::upper_bound(before_, first) - before_.begin() - 1;
  std::uint64_t bits = marks_[word];
  for (Index skipped = before_[word]; skipped < first; ++skipped) bits &= bits - 1;
  for (Index& key : keys) {
    while (bits == 0) bits = marks_[++word];
    key = least_ + (64 * word + std::countr_zero(bits));
    bits &= bits - 1;
  }
}

std::string KeySet::digest() const {
  return comm::digest(comm::to_bytes<Index>({least_, greatest_}) + comm::to_bytes(marks_) +
                      comm::to_bytes(listed_));
}

NodePtr group_numbers(const NodePtr& keys, std::shared_ptr<const KeySet> set) {
  if (keys->type() == Type::i32 && set->least() == 0 && !set->has_gaps()) return keys;
  return std::make_shared<GroupNumbers>(keys, std::move(set));
}

NodePtr rising_keys(std::shared_ptr<const KeySet> set) {
  return std::make_shared<RisingKeys>(std::move(set));
}

}  // namespace slope::detail
