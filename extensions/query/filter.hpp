/// Finds the cells of a chunk that meet a condition. For each comparison in each chunk it takes the cheapest
/// of three ways: the index, a look at the cells that are still in question, or a scan.
#pragma once

#include <deque>

#include "query/bitmap/chunk_index.hpp"
#include "query/chunk_reader.hpp"
#include "query/term.hpp"

namespace slope::detail::query {

/// Where a chunk lies in `IndexLayout`. Only indexes and lists need it, and a box that has no number
/// goes without indexes.
struct Place {
  Index number = -1, position = 0;
};

/// One thread's. It learns from each chunk which of the parts without an index are the most selective.
class Filter {
 public:
  explicit Filter(const Term& root) : root_(root) {}

  /// Returns the number of cells. Unless that is 0, `selection()` then holds them.
  Index select(const ChunkReader& chunk, Place place) { return run(chunk, place, false); }
  /// The number alone, which an index can give without its offsets.
  Index count(const ChunkReader& chunk, Place place) { return run(chunk, place, true); }
  /// Whether the indexes have the offsets of the cells to find, or else of all the others, and those are at
  /// most `few`.
  bool is_selective(const ChunkReader& chunk, Place place, Index few);
  Selection& selection() { return selection_; }

 private:
  /// How many cells of the chunk meet a term: at least, at most, and probably.
  struct Estimate {
    Index least, most;
    double likely;
  };

  /// Calls `body` with the root's estimate, and again without any index that it finds damaged.
  template <class Body>
  auto on_chunk(const ChunkReader& chunk, Place place, const Body& body);
  Index run(const ChunkReader& chunk, Place place, bool count_only);
  Estimate estimate(const Term& term);
  Estimate estimate_comparison(const Term& term);
  /// Takes out of `alive`, which has `count` cells, those that fail the term. Returns how many remain.
  Index narrow(const Term& term, Selection& alive, Index count, std::size_t level);
  Index narrow_by_parts(const Term& term, Selection& alive, Index count, std::size_t level);
  Index narrow_by_comparison(const Term& term, Selection& alive, Index count);
  Index probe(const Term& term, Selection& alive, Index count);

  /// Null when the term has no index that can be used.
  const ChunkEntry* entry_of(const Term& term) const;
  ChunkIndex& open_index(const Term& term);
  std::span<const Index> listed_here(const Term& term) const;
  /// What it costs to check the bins that lie partly in the range.
  double border_cost(const Term& term, const ChunkIndex& index, bool count_only) const;
  /// Whether no comparison with an index needs offsets that it lacks.
  bool avoids_gaps(const Term& term);
  std::optional<Index> count_by_index(const Term& term);
  /// Sets `marks_` to the cells inside the range, or to those outside it.
  void mark_by_index(const Term& term, ChunkIndex& index, bool inside);
  /// Sets `passed_` to which of `count` cells are in the range. Without `cells`, it reads those at `offsets`.
  void check(const Term& term, const std::byte* cells, std::span<const Offset> offsets, Index count);

  const Term& root_;
  const ChunkReader* chunk_ = nullptr;
  Place place_;
  Selection selection_, marks_, passed_;
  /// One for each level of negated parts.
  std::deque<Selection> levels_;
  std::vector<Offset> offsets_;
  std::vector<std::byte> cells_;

  ChunkIndex index_;
  /// What `index_` has open, and so what is at fault when it throws.
  const BitmapIndex* open_ = nullptr;

  struct Known {
    Estimate estimate = {};
    /// The part of the cells that it let through when it last ran.
    double passing = 0.5;
  };
  std::deque<Known> known_;
};

}  // namespace slope::detail::query
