#include "pack/planner/refine.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <queue>
#include <utility>

#include "pack/planner/partition.hpp"

namespace slope::detail::pack {
namespace {

// These bound the work on traces in which everything is read with everything else. They limit which moves
// are tried; each move that is made has its exact saving.
constexpr int most_rounds = 12;
constexpr std::size_t most_groups_per_chunk = 256;
constexpr std::size_t widest_query_followed = 64;

constexpr int redis = -1;

/// A placement that knows how many arrays each query reads from each chunk.
class Climber {
 public:
  Climber(const Workload& workload, Placement placement, const Limits& limits, const Costs& costs)
      : workload_(workload),
        limits_(limits),
        costs_(costs),
        chunks_(std::move(placement.chunks)),
        place_(workload.arrays(), redis),
        free_keys_(limits.keys - std::ssize(placement.keys)),
        touched_(workload.queries().size()),
        hits_(workload.queries().size()),
        pull_(chunks_.size()) {
    for (int chunk = 0; chunk < std::ssize(chunks_); ++chunk)
      for (const ArrayId array : chunks_[chunk]) {
        place_[array] = chunk;
        count(array, +1);
      }
  }

  bool move_to_redis() {
    if (free_keys_ == 0) return false;
    // What a move saves depends only on its own chunk, so the queue needs one entry for each.
    std::priority_queue<Offer> offers;
    const auto renew = [&](int chunk) {
      if (Offer offer = best_offer(chunk); offer.benefit > 0) offers.push(std::move(offer));
    };
    for (int chunk = 0; chunk < std::ssize(chunks_); ++chunk) renew(chunk);
    bool moved = false;
    while (!offers.empty() && free_keys_ > 0) {
      const Offer offer = offers.top();
      offers.pop();
      if (std::ssize(offer.group) <= free_keys_) {
        move(offer.group, redis);
        moved = true;
      }
      renew(offer.chunk);
    }
    return moved;
  }

  bool move_to_chunks() {
    bool moved = false;
    for (ArrayId array = 0; array < workload_.arrays(); ++array)
      if (place_[array] == redis) moved |= move_if_cheaper({array});
    for (int chunk = 0; chunk < std::ssize(chunks_); ++chunk)
      for (const ArraySet& group : groups_in(chunk))
        if (std::ranges::all_of(group, [&](ArrayId array) { return place_[array] == chunk; }))
          moved |= move_if_cheaper(group);
    return moved;
  }

  Placement result() && {
    Placement placement{compact(std::move(chunks_), limits_.per_chunk), {}};
    for (ArrayId array = 0; array < workload_.arrays(); ++array)
      if (place_[array] == redis) placement.keys.push_back(array);
    return placement;
  }

 private:
  struct Offer {
    double benefit = 0;
    int chunk = 0;
    ArraySet group;
    bool operator<(const Offer& other) const {
      return std::pair(benefit, other.chunk) < std::pair(other.benefit, chunk);
    }
  };

  /// A query that reads from a group, and how many of its arrays.
  struct Reader {
    int query, arrays;
  };

  Index repeats(int query) const { return workload_.queries()[query].repeats; }

  void count(ArrayId array, int change) {
    const int chunk = place_[array];
    for (const int query : workload_.queries_of(array))
      if ((touched_[query][chunk] += change) == 0) touched_[query].erase(chunk);
  }

  void move(const ArraySet& group, int target) {
    for (const ArrayId array : group) {
      if (place_[array] == redis) {
        ++free_keys_;
      } else {
        count(array, -1);
        std::erase(chunks_[place_[array]], array);
      }
      place_[array] = target;
      if (target == redis) {
        --free_keys_;
      } else {
        count(array, +1);
        chunks_[target].push_back(array);
      }
    }
  }

  /// The distinct sets that queries read from the chunk: the paper's u(i, j).
  std::vector<ArraySet> groups_in(int chunk) const {
    std::vector<std::pair<int, ArrayId>> reads;
    for (const ArrayId array : chunks_[chunk])
      for (const int query : workload_.queries_of(array)) reads.emplace_back(query, array);
    std::ranges::sort(reads);
    std::map<ArraySet, Index> readers;
    for (auto read = reads.begin(); read != reads.end();) {
      const int query = read->first;
      ArraySet group;
      for (; read != reads.end() && read->first == query; ++read) group.push_back(read->second);
      readers[std::move(group)] += repeats(query);
    }
    std::vector<ArraySet> groups;
    for (const auto& [group, count] : readers) groups.push_back(group);
    if (groups.size() > most_groups_per_chunk) {
      const auto rank = [&](const ArraySet& group) {
        return -static_cast<double>(readers.at(group)) / static_cast<double>(group.size());
      };
      std::ranges::sort(groups, [&](const ArraySet& a, const ArraySet& b) {
        return rank(a) != rank(b) ? rank(a) < rank(b) : a < b;
      });
      groups.resize(most_groups_per_chunk);
    }
    return groups;
  }

  std::vector<Reader> readers_of(const ArraySet& group) {
    std::vector<Reader> readers;
    for (const ArrayId array : group)
      for (const int query : workload_.queries_of(array))
        if (hits_[query]++ == 0) readers.push_back({query, 0});
    for (Reader& reader : readers) reader.arrays = std::exchange(hits_[reader.query], 0);
    return readers;
  }

  /// The reads that end when a group leaves `place`.
  Reads reads_saved(const std::vector<Reader>& readers, int place) const {
    Reads saved;
    for (const auto& [query, arrays] : readers) {
      if (place == redis)
        saved.keys += arrays * repeats(query);
      else if (touched_[query].at(place) == arrays)
        saved.chunks += repeats(query);
    }
    return saved;
  }

  Offer best_offer(int chunk) {
    Offer best;
    std::vector<ArraySet> groups = groups_in(chunk);
    // Where queries overlap, all that is read of a chunk can pay although no one query's part does.
    ArraySet& all_read = groups.emplace_back(chunks_[chunk]);
    std::erase_if(all_read, [&](ArrayId array) { return workload_.readers(array) == 0; });
    for (ArraySet& group : groups) {
      if (group.empty() || std::ssize(group) > free_keys_) continue;
      const std::vector<Reader> readers = readers_of(group);
      const double saving = costs_.of(reads_saved(readers, chunk)) - costs_.of(reads_saved(readers, redis));
      const double benefit = saving / static_cast<double>(group.size());
      if (benefit > best.benefit) best = {benefit, chunk, std::move(group)};
    }
    return best;
  }

  /// The chunk with room for `size` more that most of the readers already read, other than `place`.
  std::optional<int> most_read_chunk(const std::vector<Reader>& readers, int place, Index size) {
    std::vector<int> candidates;
    for (const Reader& reader : readers) {
      std::size_t followed = 0;
      for (const auto& [chunk, arrays] : touched_[reader.query]) {
        if (++followed > widest_query_followed) break;
        if (chunk == place || std::ssize(chunks_[chunk]) + size > limits_.per_chunk) continue;
        if (pull_[chunk] == 0) candidates.push_back(chunk);
        pull_[chunk] += repeats(reader.query);
      }
    }
    if (candidates.empty()) return std::nullopt;
    const int best = std::ranges::max(candidates, {}, [&](int chunk) { return pull_[chunk]; });
    for (const int chunk : candidates) pull_[chunk] = 0;
    return best;
  }

  /// The arrays of the group are in one place.
  bool move_if_cheaper(const ArraySet& group) {
    const int place = place_[group.front()];
    const std::vector<Reader> readers = readers_of(group);
    const std::optional<int> target = most_read_chunk(readers, place, std::ssize(group));
    if (!target) return false;
    Reads added;
    for (const Reader& reader : readers)
      if (!touched_[reader.query].contains(*target)) added.chunks += repeats(reader.query);
    if (costs_.of(added) >= costs_.of(reads_saved(readers, place))) return false;
    move(group, *target);
    return true;
  }

  const Workload& workload_;
  Limits limits_;
  Costs costs_;
  std::vector<ArraySet> chunks_;
  /// Per array: its chunk, or `redis`.
  std::vector<int> place_;
  Index free_keys_;
  /// Per query: the chunks that it reads, and how many arrays from each.
  std::vector<std::map<int, int>> touched_;
  /// Scratch, per query and per chunk; all zero between calls.
  std::vector<int> hits_;
  std::vector<Index> pull_;
};

}  // namespace

Placement refine(const Workload& workload, Placement placement, const Limits& limits, const Costs& costs) {
  Climber climber(workload, std::move(placement), limits, costs);
  // Moves among chunks come first, because they spend no keys.
  for (int round = 0; round < most_rounds && climber.move_to_chunks();) ++round;
  for (int round = 0; round < most_rounds; ++round) {
    const bool placed = climber.move_to_redis();
    if (!climber.move_to_chunks() && !placed) break;
  }
  return std::move(climber).result();
}

}  // namespace slope::detail::pack
