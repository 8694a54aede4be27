// A query as a lazy array of bool. Any rank may ask for any box of it, so it scans.
#include "query/filter.hpp"

namespace slope::detail {
namespace {

class Mask final : public Node {
 public:
  Mask(const Coords& shape, std::vector<NodePtr> columns, std::shared_ptr<const Term> term)
      : Node(Type::boolean, shape, std::move(columns)), term_(std::move(term)) {}

  std::string name() const override { return "mask"; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Index most = std::clamp<Index>(evaluator.buffer_limit() / 8, 1 << 10, 1 << 18);
    const Grid pieces(out.box, contiguous_piece(out.box.shape, most), out.box.start);
    Filter filter(*term_);
    for (Index n = 0; n < pieces.size(); ++n) {
      const View part = out.crop(pieces[n]);
      if (filter.select(ChunkReader(evaluator, inputs(), part.box)) == 0) {
        detail::fill(part, Scalar::of(false));
        continue;
      }
      Index offset = 0;
      for_each_run(part.box, part.dense_axes(), [&](const Coords& start, Index count) {
        filter.selection().expand(std::exchange(offset, offset + count), count, part.at(start));
      });
    }
  }

  void needs(const Box& box, const Need& need) const override {
    for (const NodePtr& column : inputs()) need(*column, box);
  }

  NodePtr lowered(std::vector<NodePtr> columns) const override {
    return std::make_shared<Mask>(shape(), std::move(columns), term_);
  }

 private:
  std::shared_ptr<const Term> term_;
};

}  // namespace

Handle mask(const ConditionPtr& condition) {
  std::vector<Handle> arrays;
  const auto term = std::make_shared<Term>(make_term(*condition, arrays, false, nullptr));
  auto result = std::make_shared<ArrayData>(*arrays.front());
  std::vector<NodePtr> columns;
  for (const Handle& array : arrays) {
    columns.push_back(array->node);
    result->origin = combine_origins(result->origin, array->origin);
  }
  if (result->labels) result->labels = result->labels->computed();
  result->node = std::make_shared<Mask>(condition->shape, std::move(columns), term);
  return result;
}

}  // namespace slope::detail
