#include "storage/cells/selection.hpp"

#include <algorithm>

#include "core/text.hpp"

namespace slope::detail {

/// What is selected along one axis, given the indices of the axes before it.
struct Hyperslabs::Level {
  /// Each index of a span selects the same on the later axes.
  struct Span {
    Pattern pattern;
    Index cells_before = 0;
    LevelPtr next;

    Index cells_each() const { return next ? next->cells : 1; }
  };

  void add(const Pattern& pattern, LevelPtr next) {
    spans.push_back({pattern, cells, std::move(next)});
    cells += pattern.cells * spans.back().cells_each();
    pieces += ceil_div(pattern.cells, pattern.block) * (spans.back().next ? spans.back().next->pieces : 1);
  }

  std::vector<Span> spans;
  Index cells = 0, pieces = 0;
};

namespace {

/// One past the last index, of a pattern that has some.
Index stop_of(const Pattern& pattern) {
  const Index last = pattern.cells - 1;
  Index stop = 0;
  if (__builtin_mul_overflow(last / pattern.block, pattern.stride, &stop) ||
      __builtin_add_overflow(stop, pattern.start, &stop) ||
      __builtin_add_overflow(stop, last % pattern.block + 1, &stop))
    fail("a selection reaches beyond any array");
  return stop;
}

std::vector<Pattern> patterns_of(const Box& box) {
  std::vector<Pattern> patterns;
  patterns.reserve(box.axes());
  for (int axis = 0; axis < box.axes(); ++axis) patterns.push_back({box.start[axis], 1, 1, box.shape[axis]});
  return patterns;
}

}  // namespace

Pattern Pattern::up_to(Index extent) const {
  const Index room = std::max<Index>(extent - start, 0);
  return {start, stride, block, room / stride * block + std::min(room % stride, block)};
}

Hyperslabs::Hyperslabs(const Box& box) : Hyperslabs(patterns_of(box)) {}

Hyperslabs::Hyperslabs(const std::vector<Pattern>& patterns) {
  const auto axes = static_cast<int>(patterns.size());
  bounds_ = Box::whole(Coords::all(axes, 0));
  if (std::ranges::any_of(patterns, [](const Pattern& pattern) { return pattern.cells == 0; })) return;
  for (int axis = axes - 1; axis >= 0; --axis) {
    Pattern pattern = patterns[axis];
    if (pattern.start < 0 || pattern.cells < 0 || pattern.block < 1 || pattern.stride < pattern.block)
      fail("a selection is malformed");
    if (pattern.stride == pattern.block || pattern.cells <= pattern.block)
      pattern.stride = pattern.block = pattern.cells;
    bounds_ = bounds_.with_range(axis, pattern.start, stop_of(pattern));
    auto level = std::make_shared<Level>();
    level->add(pattern, std::move(root_));
    root_ = std::move(level);
  }
  cells_ = root_ ? root_->cells : 1;
}

Hyperslabs::Hyperslabs(std::vector<Box> blocks) {
  if (blocks.empty()) return;
  std::ranges::sort(blocks, [](const Box& a, const Box& b) {
    return std::ranges::lexicographical_compare(a.start, b.start);
  });
  bounds_ = blocks.front();
  for (const Box& block : blocks) {
    for (int axis = 0; axis < block.axes(); ++axis) {
      if (block.start[axis] < 0 || block.shape[axis] < 1 || block.stop(axis) < 0)
        fail("a selection is malformed");
      bounds_ = bounds_.with_range(axis, std::min(bounds_.start[axis], block.start[axis]),
                                   std::max(bounds_.stop(axis), block.stop(axis)));
    }
  }
  root_ = build(blocks.data(), blocks.data() + blocks.size(), 0);
  cells_ = root_->cells;
}

Hyperslabs::LevelPtr Hyperslabs::build(const Box* first, const Box* last, int axis) {
  if (axis == first->axes()) return nullptr;
  auto level = std::make_shared<Level>();
  while (first != last) {
    const Index start = first->start[axis], count = first->shape[axis];
    const Box* rest = std::find_if(first, last, [&](const Box& block) {
      return block.start[axis] != start || block.shape[axis] != count;
    });
    if (rest != last && rest->start[axis] < start + count) fail("a selection has blocks that overlap");
    level->add({start, count, count, count}, build(first, rest, axis + 1));
    first = rest;
  }
  return level;
}

Index Hyperslabs::pieces() const { return root_ ? root_->pieces : cells_; }

bool Hyperslabs::is_like(const Hyperslabs& other) const {
  return cells_ == other.cells_ && are_alike(root_.get(), other.root_.get());
}

bool Hyperslabs::are_alike(const Level* a, const Level* b) {
  if (a == nullptr || b == nullptr) return a == b;
  return std::ranges::equal(a->spans, b->spans, [](const Level::Span& x, const Level::Span& y) {
    return x.pattern == y.pattern && are_alike(x.next.get(), y.next.get());
  });
}

void Hyperslabs::for_each_piece(const Box& box, const std::function<void(const Piece&)>& take) const {
  if (cells_ == 0) return;
  Piece piece{box, 0, box.shape};
  if (root_)
    visit(*root_, 0, box, piece, 0, take);
  else
    take(piece);
}

void Hyperslabs::visit(const Level& level, int axis, const Box& box, Piece& piece, Index first,
                       const std::function<void(const Piece&)>& take) {
  const Index low = box.start[axis], high = box.stop(axis);
  auto span =
      std::ranges::upper_bound(level.spans, low, {}, [](const Level::Span& s) { return s.pattern.start; });
  if (span != level.spans.begin()) --span;
  for (; span != level.spans.end() && span->pattern.start < high; ++span) {
    const Pattern& pattern = span->pattern;
    const Index last = std::min(pattern.up_to(high).cells, pattern.cells);
    for (Index n = pattern.up_to(low).cells; n < last;) {
      const Index count = std::min(pattern.block - n % pattern.block, last - n);
      piece.box.start[axis] = pattern.start + n / pattern.block * pattern.stride + n % pattern.block;
      piece.box.shape[axis] = count;
      piece.strides[axis] = span->cells_each();
      piece.first = first + span->cells_before + n * span->cells_each();
      if (span->next)
        visit(*span->next, axis + 1, box, piece, piece.first, take);
      else
        take(piece);
      n += count;
    }
  }
}

Hyperslabs::Piece Hyperslabs::piece_at(Index number) const {
  Piece piece{bounds_, number, bounds_.shape};
  int axis = 0;
  for (const Level* level = root_.get(); level != nullptr; ++axis) {
    const Level::Span& span =
        *std::prev(std::ranges::upper_bound(level->spans, number, {}, &Level::Span::cells_before));
    const Pattern& pattern = span.pattern;
    const Index n = (number - span.cells_before) / span.cells_each();
    number = (number - span.cells_before) % span.cells_each();
    piece.box.start[axis] = pattern.start + n / pattern.block * pattern.stride + n % pattern.block;
    piece.box.shape[axis] = std::min(pattern.block - n % pattern.block, pattern.cells - n);
    piece.strides[axis] = span.cells_each();
    level = span.next.get();
  }
  return piece;
}

}  // namespace slope::detail
