/// A map that knows in which order its entries were last used.
#pragma once

#include <list>
#include <unordered_map>
#include <utility>

namespace slope::detail {

/// For one thread at a time. A value stays where it is until it is removed.
template <class Key, class Value, class Hash = std::hash<Key>>
class Lru {
 public:
  std::size_t size() const { return by_use_.size(); }
  bool contains(const Key& key) const { return by_key_.contains(key); }

  /// Null when there is none. This counts as a use.
  Value* find(const Key& key) {
    const auto found = by_key_.find(key);
    if (found == by_key_.end()) return nullptr;
    by_use_.splice(by_use_.begin(), by_use_, found->second);
    return &found->second->second;
  }

  /// A value that the key has already stays.
  Value& insert(const Key& key, Value value) {
    if (Value* known = find(key)) return *known;
    by_key_.emplace(key, by_use_.emplace(by_use_.begin(), key, std::move(value)));
    return by_use_.front().second;
  }

  void erase(const Key& key) {
    if (const auto found = by_key_.extract(key)) by_use_.erase(found.mapped());
  }

  /// While `is_full()`, offers entries to `drop(key, value)`, the longest unused first, and removes those for
  /// which it returns true.
  template <class IsFull, class Drop>
  void trim(const IsFull& is_full, const Drop& drop) {
    for (auto entry = by_use_.end(); is_full() && entry != by_use_.begin();) {
      --entry;
      if (!drop(std::as_const(entry->first), entry->second)) continue;
      by_key_.erase(entry->first);
      entry = by_use_.erase(entry);
    }
  }

  /// Keeps only the `count` that were used last.
  void keep(std::size_t count) {
    trim([&] { return size() > count; }, [](const Key&, const Value&) { return true; });
  }

 private:
  std::list<std::pair<Key, Value>> by_use_;
  std::unordered_map<Key, typename decltype(by_use_)::iterator, Hash> by_key_;
};

}  // namespace slope::detail
