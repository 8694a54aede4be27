#include "ops/regions/pieces.hpp"

#include <algorithm>
#include <numeric>

#include "comm/collective.hpp"

namespace slope::detail {
namespace {

constexpr Index page_entries = 512, page_bytes = page_entries * sizeof(Index);

template <class T>
void keep_distinct(std::vector<T>& values) {
  std::ranges::sort(values);
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

}  // namespace

Pieces::Entries::Entries(Index count) {
  const Index bytes = count * Index{sizeof(Index)};
  if (auto claim = Reservation::attempt(bytes)) {
    claim_ = std::move(*claim);
    buffer_ = Buffer(bytes);
    std::iota(memory(), memory() + count, Index{0});
    return;
  }
  // No file is read or written while regions are joined, so the room for its chunks is free.
  pages_.assign(std::max<Index>(allowance(Use::decoded) / page_bytes, 8), -1);
  is_spilled_.resize(ceil_div(count, page_entries));
  buffer_ = Buffer(std::ssize(pages_) * page_bytes);
  spill_ = File::spill();
}

Index& Pieces::Entries::paged(Index n) {
  // Neighbours lie a fixed number of pages apart, and must not always want the same frame.
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  const Index page = n / page_entries;
  const std::size_t frame = (page * golden_ratio >> 32) * pages_.size() >> 32;
  Index* entries = memory() + frame * page_entries;
  if (const Index old = pages_[frame]; old != page) {
    if (old >= 0) {
      spill_.write(entries, page_bytes, old * page_bytes);
      is_spilled_[old] = true;
    }
    is_spilled_[page] ? spill_.read(entries, page_bytes, page * page_bytes)
                      : std::iota(entries, entries + page_entries, page * page_entries);
    pages_[frame] = page;
  }
  return entries[n % page_entries];
}

Pieces::Pieces(std::vector<Index> firsts)
    : firsts_(std::move(firsts)),
      first_(firsts_[comm::rank()]),
      count_(firsts_[comm::rank() + 1] - first_),
      roots_(count_),
      entries_(count_) {}

int Pieces::owner_of(Index piece) const {
  return static_cast<int>(std::ranges::upper_bound(firsts_, piece) - firsts_.begin() - 1);
}

void Pieces::join(std::span<const PiecePair> pairs) {
  for (const auto [own, other] : pairs) {
    if (other < first_ || other >= first_ + count_)
      abroad_.push_back({own, other});
    else if (unite(entries_, own - first_, other - first_))
      --roots_;
  }
  if (abroad_.size() <= 2 * distinct_abroad_) return;
  for (PiecePair& pair : abroad_) pair.own = root_of(pair.own);
  keep_distinct(abroad_);
  distinct_abroad_ = abroad_.size();
}

Index Pieces::root_of(Index own_piece) {
  Index n = own_piece - first_;
  for (Index parent = entries_[n]; parent != n; parent = entries_[n]) {
    const Index above = entries_[parent];
    entries_[n] = above;
    n = above;
  }
  return n + first_;
}

std::vector<PiecePair> Pieces::contacts_of_all_ranks() {
  std::vector<std::string> outgoing;
  comm::together([&] {
    std::vector<std::vector<PiecePair>> by_owner(comm::ranks());
    for (const auto [own, other] : std::exchange(abroad_, {}))
      by_owner[owner_of(other)].push_back({other, root_of(own)});
    for (const std::vector<PiecePair>& pairs : by_owner) outgoing.push_back(comm::to_bytes(pairs));
  });
  const std::vector<std::string> incoming = comm::all_to_all(std::move(outgoing));
  std::vector<PiecePair> roots;
  comm::together([&] {
    for (const std::string& bytes : incoming)
      for (const auto [own, other] : comm::from_bytes<PiecePair>(bytes))
        roots.push_back({root_of(own), other});
    keep_distinct(roots);
  });
  return comm::from_bytes<PiecePair>(comm::all_reduce(comm::to_bytes(roots), std::plus{}));
}

Index Pieces::number_regions() {
  // Every rank joins the roots that reach across a border, and so all learn which is the first of its region.
  const std::vector<PiecePair> contacts = contacts_of_all_ranks();
  std::vector<Index> shared;
  for (const auto [a, b] : contacts) shared.insert(shared.end(), {a, b});
  keep_distinct(shared);
  const auto place_of = [&](Index root) -> Index {
    return std::ranges::lower_bound(shared, root) - shared.begin();
  };
  std::vector<Index> parents(shared.size());
  std::iota(parents.begin(), parents.end(), Index{0});
  for (const auto [a, b] : contacts) unite(parents, place_of(a), place_of(b));
  for (Index& parent : parents) parent = parents[parent];

  const Index first_own = place_of(first_), stop_own = place_of(first_ + count_);
  std::vector<Index> counts(comm::ranks());
  counts[comm::rank()] = roots_;
  for (Index n = first_own; n < stop_own; ++n) counts[comm::rank()] -= parents[n] != n ? 1 : 0;
  comm::sum(counts);

  shared_regions_.resize(shared.size());
  comm::together([&] {
    for (Index n = first_own; n < stop_own; ++n)
      if (parents[n] != n) entries_[shared[n] - first_] = -1 - parents[n];
    Index region = std::reduce(counts.begin(), counts.begin() + comm::rank());
    for (Index n = 0; n < count_; ++n) {
      const Index parent = entries_[n], entry = parent < 0    ? parent
                                                : parent == n ? ++region
                                                              : entries_[parent];
      entries_[n] = entry;
    }
    for (Index n = first_own; n < stop_own; ++n)
      if (parents[n] == n) shared_regions_[n] = entries_[shared[n] - first_];
  });
  comm::sum(shared_regions_);
  return std::reduce(counts.begin(), counts.end());
}

void Pieces::regions_of(Index first, std::span<Index> regions) {
  for (Index n = first - first_; Index & region : regions) {
    const Index entry = entries_[n++];
    region = entry < 0 ? shared_regions_[-1 - entry] : entry;
  }
}

}  // namespace slope::detail
