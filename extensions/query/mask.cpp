// A query as a lazy array of bool, of which any rank may ask for any box.
#include "query/filter.hpp"
#include "query/index_layout.hpp"

namespace slope::detail::query {
namespace {

/// `out` is a part of the chunk.
void write(Filter& filter, const ChunkReader& chunk, Place place, const View& out) {
  if (filter.select(chunk, place) == 0) return fill(out, Scalar::of(false));
  const Box& box = chunk.box();
  int run_axes = std::min(out.dense_axes(), 1);
  while (run_axes < out.dense_axes() && out.box.shape[-run_axes] == box.shape[-run_axes]) ++run_axes;
  for_each_run(out.box, run_axes, [&](const Coords& start, Index count) {
    Index offset = 0;
    for (int axis = 0; axis < box.axes(); ++axis)
      offset = offset * box.shape[axis] + start[axis] - box.start[axis];
    filter.selection().expand(offset, count, out.at(start));
  });
}

class Mask final : public Node {
 public:
  Mask(const Coords& shape, std::vector<NodePtr> columns, std::shared_ptr<const Term> term,
       std::string outline)
      : Node(Type::boolean, shape, std::move(columns)), term_(std::move(term)), outline_(std::move(outline)) {
    if (needs_index_layout(*term_)) layout_.emplace(shape);
  }

  std::string name() const override { return "mask"; }
  std::string parameters() const override { return outline_; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Index most = std::clamp<Index>(evaluator.buffer_limit() / 8, 1 << 10, 1 << 18);
    Filter filter(*term_);
    const auto scan = [&](const Box& box) {
      const Grid pieces(box, contiguous_piece(box.shape, most), box.start);
      for (Index n = 0; n < pieces.size(); ++n)
        write(filter, ChunkReader(evaluator, inputs(), pieces[n]), {}, out.crop(pieces[n]));
    };
    if (!layout_) return scan(out.box);
    const Grid parts(out.box, layout_->chunk());
    for (Index n = 0; n < parts.size(); ++n)
      if (!fill_by_index(evaluator, filter, out.crop(parts[n]))) scan(parts[n]);
  }

  void needs(const Box& box, const Need& need) const override {
    for (const NodePtr& column : inputs()) need(*column, box);
  }

  NodePtr lowered(std::vector<NodePtr> columns) const override {
    return std::make_shared<Mask>(shape(), std::move(columns), term_, outline_);
  }

 private:
  /// An index answers for a whole chunk. That pays when `out` is much of one and few of its cells differ, and
  /// can raise no error about the rest of it when all arrays lie in this rank's memory.
  bool fill_by_index(Evaluator& evaluator, Filter& filter, const View& out) const {
    const Place place{.number = layout_->number_of(out.box)};
    const ChunkReader chunk(evaluator, inputs(), layout_->chunks()[place.number]);
    const auto is_here = [&](const NodePtr& column) { return column->peek(chunk.box()).has_value(); };
    if (out.box.cells() < chunk.cells() / 4 || !std::ranges::all_of(inputs(), is_here) ||
        !filter.is_selective(chunk, place, out.box.cells() / 32))
      return false;
    write(filter, chunk, place, out);
    return true;
  }

  std::shared_ptr<const Term> term_;
  std::string outline_;
  std::optional<IndexLayout> layout_;
};

}  // namespace

Handle mask(const ConditionPtr& condition) {
  std::vector<Handle> arrays;
  const auto term = std::make_shared<Term>(make_term(*condition, arrays));
  auto result = std::make_shared<ArrayData>(*arrays.front());
  std::vector<NodePtr> columns;
  for (const Handle& array : arrays) {
    columns.push_back(array->node);
    result->origin = combine_origins(result->origin, array->origin);
  }
  if (result->labels) result->labels = result->labels->computed();
  result->node = std::make_shared<Mask>(condition->shape, std::move(columns), term, outline_of(*condition));
  return result;
}

}  // namespace slope::detail::query
