#include "query/filter.hpp"

#include <array>
#include <cmath>

namespace slope::detail::query {
namespace {

/// Nanoseconds, like ReadCosts. They err on the dear side, so that in doubt the planner scans.
constexpr double cost_per_bin = 250, cost_per_stored_bin = 2000, cost_per_offset = 3;

using Span = ChunkIndex::Span;

/// The bins that lie partly in the range: at most one on either side.
std::array<Span, 2> borders_of(const ChunkIndex& index, KeyRange range) {
  const Span touching = index.touching(range), inside = index.inside(range);
  return {Span{touching.first, inside.first}, Span{inside.stop, touching.stop}};
}

/// The bins that lie wholly inside the range, or wholly outside it.
std::array<Span, 2> whole_bins(const ChunkIndex& index, KeyRange range, bool inside) {
  if (inside) return {index.inside(range), Span{0, 0}};
  const Span touching = index.touching(range);
  return {Span{0, touching.first}, Span{touching.stop, index.bins()}};
}

double decoding_cost(const Term& term, const ChunkIndex& index, Span span) {
  return static_cast<double>(span.stop - span.first) *
             (term.index->bytes.in_memory() ? cost_per_bin : cost_per_stored_bin) +
         static_cast<double>(index.cells_in(span)) * cost_per_offset * (term.index->stored ? 2 : 1);
}

double marking_cost(const Term& term, const ChunkIndex& index, const std::array<Span, 2>& spans) {
  double cost = 0;
  for (const Span span : spans) cost += index.has_offsets(span) ? decoding_cost(term, index, span) : HUGE_VAL;
  return cost;
}

}  // namespace

template <class Body>
auto Filter::on_chunk(const ChunkReader& chunk, Place place, const Body& body) {
  chunk_ = &chunk;
  place_ = place;
  for (;;) {
    open_ = nullptr;
    try {
      return body(estimate(root_));
    } catch (const DamagedIndex&) {
      open_->damaged = true;
    }
  }
}

Index Filter::run(const ChunkReader& chunk, Place place, bool count_only) {
  return on_chunk(chunk, place, [&](const Estimate& expected) {
    if (expected.most == 0 || (count_only && expected.least == expected.most)) return expected.most;
    if (const auto count = count_only ? count_by_index(root_) : std::nullopt) return *count;
    selection_.reset(chunk.cells(), true);
    return narrow(root_, selection_, chunk.cells(), 0);
  });
}

bool Filter::is_selective(const ChunkReader& chunk, Place place, Index few) {
  return on_chunk(chunk, place, [&](const Estimate& expected) {
    return std::min(expected.most, chunk.cells() - expected.least) <= few && avoids_gaps(root_);
  });
}

const ChunkEntry* Filter::entry_of(const Term& term) const {
  if (term.index == nullptr || term.index->damaged) return nullptr;
  const std::vector<ChunkEntry>& entries = term.index->entries;
  const Index n = place_.number - term.index->first;
  return n >= 0 && n < std::ssize(entries) && entries[n].bytes > 0 ? &entries[n] : nullptr;
}

ChunkIndex& Filter::open_index(const Term& term) {
  const BitmapIndex& index = *term.index;
  if (std::exchange(open_, &index) != &index)
    index_.open(index.bytes, index.entries[place_.number - index.first], index.type, chunk_->cells(),
                index.stored);
  return index_;
}

std::span<const Index> Filter::listed_here(const Term& term) const {
  return {std::ranges::lower_bound(*term.listed, place_.position),
          std::ranges::lower_bound(*term.listed, place_.position + chunk_->cells())};
}

Filter::Estimate Filter::estimate_comparison(const Term& term) {
  const Index cells = chunk_->cells();
  const ChunkEntry* entry = entry_of(term);
  if (term.range.empty() || (entry != nullptr && (term.range & entry->keys).empty())) return {0, 0, 0};
  if (const auto value = entry == nullptr ? chunk_->constant(term.column) : std::nullopt) {
    const Key key = visit(value->type, [&]<class T>(T) -> Key { return key_of(value->as<T>()); });
    const Index matches = term.range.contains({key, key}) ? cells : 0;
    return {matches, matches, 0};
  }
  if (entry == nullptr) return {0, cells, 0};
  if (term.range.contains(entry->keys)) return {cells, cells, 0};
  const ChunkIndex& index = open_index(term);
  return {index.cells_in(index.inside(term.range)), index.cells_in(index.touching(term.range)), 0};
}

Filter::Estimate Filter::estimate(const Term& term) {
  if (term.id >= std::ssize(known_)) known_.resize(term.id + 1);
  const Index cells = chunk_->cells();
  Estimate result{cells, cells, 0};
  if (term.listed) result.least = result.most = std::ssize(listed_here(term));
  if (term.column >= 0) result = estimate_comparison(term);
  for (auto part = term.parts.begin(); part != term.parts.end() && result.most > 0; ++part) {
    const Estimate theirs = estimate(*part);
    result = {std::max<Index>(result.least + theirs.least - cells, 0), std::min(result.most, theirs.most), 0};
  }
  if (term.negated) result = {cells - result.most, cells - result.least, 0};
  result.likely = std::clamp(known_[term.id].passing * static_cast<double>(cells),
                             static_cast<double>(result.least), static_cast<double>(result.most));
  return known_[term.id].estimate = result;
}

Index Filter::narrow(const Term& term, Selection& alive, Index count, std::size_t level) {
  Known& known = known_[term.id];
  if (known.estimate.least == chunk_->cells()) return count;
  Index left = 0;
  if (known.estimate.most == 0) {
    alive.reset(chunk_->cells(), false);
  } else if (term.listed) {
    marks_.reset(chunk_->cells(), false);
    for (const Index position : listed_here(term)) marks_.add(position - place_.position);
    left = alive.keep(marks_, !term.negated);
  } else if (term.column >= 0) {
    left = narrow_by_comparison(term, alive, count);
  } else if (!term.negated) {
    left = narrow_by_parts(term, alive, count, level);
  } else {
    if (level == levels_.size()) levels_.emplace_back();
    Selection& all_hold = levels_[level] = alive;
    narrow_by_parts(term, all_hold, count, level + 1);
    left = alive.keep(all_hold, false);
  }
  known.passing = static_cast<double>(left) / static_cast<double>(count);
  return left;
}

Index Filter::narrow_by_parts(const Term& term, Selection& alive, Index count, std::size_t level) {
  std::vector<const Term*> order;
  for (const Term& part : term.parts) order.push_back(&part);
  std::ranges::sort(order, {},
                    [&](const Term* part) { return std::pair(known_[part->id].estimate.likely, part->id); });
  for (auto part = order.begin(); part != order.end() && count > 0; ++part)
    count = narrow(**part, alive, count, level);
  return count;
}

Index Filter::narrow_by_comparison(const Term& term, Selection& alive, Index count) {
  const ReadCosts costs = chunk_->costs(term.column);
  const double probing = costs.gather(count) + cost_per_offset * static_cast<double>(count);
  if (entry_of(term) != nullptr) {
    ChunkIndex& index = open_index(term);
    const double inside = marking_cost(term, index, whole_bins(index, term.range, true));
    const double outside = marking_cost(term, index, whole_bins(index, term.range, false));
    if (std::min(inside, outside) + border_cost(term, index, false) < std::min(costs.scan, probing)) {
      mark_by_index(term, index, inside <= outside);
      return alive.keep(marks_, (inside <= outside) != term.negated);
    }
  }
  if (probing < costs.scan) return probe(term, alive, count);
  marks_.reset(chunk_->cells(), false);
  chunk_->scan(term.column, [&](const std::byte* cells, Index offset, Index some) {
    mark_matches(chunk_->type(term.column), cells, some, term.range, marks_.words().data(), offset);
  });
  chunk_->counters().cells_computed += chunk_->cells();
  return alive.keep(marks_, !term.negated);
}

void Filter::check(const Term& term, const std::byte* cells, std::span<const Offset> offsets, Index count) {
  const Type type = chunk_->type(term.column);
  if (cells == nullptr) {
    cells_.resize(count * size_of(type));
    chunk_->gather(term.column, offsets, cells_.data());
    cells = cells_.data();
  }
  passed_.reset(count, false);
  mark_matches(type, cells, count, term.range, passed_.words().data(), 0);
  chunk_->counters().cells_computed += count;
}

Index Filter::probe(const Term& term, Selection& alive, Index count) {
  alive.list(count, offsets_);
  check(term, nullptr, offsets_, count);
  marks_.reset(chunk_->cells(), false);
  for (Index n = 0; n < count; ++n) marks_.add(offsets_[n], passed_.has(n));
  return alive.keep(marks_, !term.negated);
}

double Filter::border_cost(const Term& term, const ChunkIndex& index, bool count_only) const {
  double cost = 0;
  for (const Span border : borders_of(index, term.range)) {
    if (border.first == border.stop) continue;
    cost += decoding_cost(term, index, border);
    if (index.has_cells(border.first) || (count_only && index.has_keys(border.first))) continue;
    cost += index.has_offsets(border) ? chunk_->costs(term.column).gather(index.cells_in(border)) : HUGE_VAL;
  }
  return cost;
}

bool Filter::avoids_gaps(const Term& term) {
  const ChunkEntry* entry = entry_of(term);
  if (entry == nullptr || entry->gap_first == entry->gap_stop)
    return std::ranges::all_of(term.parts, [&](const Term& part) { return avoids_gaps(part); });
  const ChunkIndex& index = open_index(term);
  const Span inside = index.inside(term.range);
  return index.has_offsets(index.touching(term.range)) ||
         (index.has_offsets({0, inside.first}) && index.has_offsets({inside.stop, index.bins()}));
}

std::optional<Index> Filter::count_by_index(const Term& term) {
  if (entry_of(term) == nullptr) return std::nullopt;
  ChunkIndex& index = open_index(term);
  if (border_cost(term, index, true) >= chunk_->costs(term.column).scan) return std::nullopt;
  Index count = index.cells_in(index.inside(term.range));
  for (const Span border : borders_of(index, term.range)) {
    if (border.first == border.stop) continue;
    if (index.has_keys(border.first)) {
      count += index.count_keys(border.first, term.range);
      continue;
    }
    if (index.has_cells(border.first))
      check(term, index.cells(border.first), {}, index.cells_in(border));
    else
      check(term, nullptr, index.contents(border.first).offsets, index.cells_in(border));
    count += passed_.keep(passed_, true);
  }
  return term.negated ? chunk_->cells() - count : count;
}

void Filter::mark_by_index(const Term& term, ChunkIndex& index, bool inside) {
  marks_.reset(chunk_->cells(), false);
  for (const Span span : whole_bins(index, term.range, inside))
    for (Index bin = span.first; bin < span.stop; ++bin)
      for (const Offset offset : index.contents(bin).offsets) marks_.add(offset);
  for (const Span border : borders_of(index, term.range)) {
    if (border.first == border.stop) continue;
    const auto [offsets, cells] = index.contents(border.first);
    check(term, cells, offsets, std::ssize(offsets));
    for (Index n = 0; n < std::ssize(offsets); ++n) marks_.add(offsets[n], passed_.has(n) == inside);
  }
}

}  // namespace slope::detail::query
