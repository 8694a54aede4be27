#include "ops/lines/whole_lines.hpp"

#include <algorithm>

#include "core/cpu.hpp"
#include "core/settings.hpp"
#include "core/text.hpp"
#include "kernel/result_node.hpp"
#include "ops/lines/bundle.hpp"
#include "ops/lines/line_runner.hpp"

namespace slope::detail {
namespace {

/// Lines that cross the rows of a file are read so many at a time, if the budget allows.
constexpr Index lines_in_run = 8 << 10;

Coords shape_for(Coords shape, int axis, std::optional<Index> filled) {
  if (!filled) return shape.without(axis);
  shape[axis] = *filled;
  return shape;
}

class WholeLines final : public LineNode {
 public:
  WholeLines(ApplicationPtr application, const std::vector<NodePtr>& inputs, int axis,
             std::optional<Index> filled)
      : LineNode(std::move(application), shape_for(inputs[0]->shape(), axis, filled), inputs, axis),
        filled_(filled),
        stages_(stages_of(*application_)) {
    const Profile& theirs = inputs[0]->profile();
    const LineOrder order = order_of_inputs().with(LineOrder::whole_along(axis));
    profile_.lines = filled ? order : order.without(axis);
    profile_.weight = std::min<Index>(
        theirs.weight * std::max<Index>(length() / std::max<Index>(filled.value_or(1), 1), 1), INT32_MAX);
    profile_.reach = shape_for(theirs.reach, axis, filled ? std::optional<Index>(0) : std::nullopt);
    profile_.file_chunk = theirs.file_chunk.empty()
                              ? Coords{}
                              : shape_for(theirs.file_chunk, axis,
                                          filled ? std::optional(std::max<Index>(*filled, 1)) : std::nullopt);
    profile_.whole_chunks = theirs.whole_chunks && axes() > 0;
    profile_.in_bands = profile_.in_bands && profile_.whole_chunks;
    if (!filled) profile_.file_order = {};
    for (std::size_t n = 0; n < inputs.size(); ++n)
      if (has_lines(n)) line_bytes_ += length() * size_of(inputs[n]->type());
    line_bytes_ = std::max<Index>(line_bytes_ + filled.value_or(0) * size_of(type()), 1);
  }

  std::string name() const override {
    return text(filled_ ? "lines(" : "reduce(", lines_shape().axes() + axis_, ")");
  }
  std::string parameters() const override { return application_->parameters; }

  Reading reading(std::size_t input) const override {
    return application_->operands[input].role == lookup_role ? Reading::whole : Reading::once;
  }

  /// A `std::array` as a result shifts the axes.
  std::optional<LineOrder> line_order() const override {
    if (std::ranges::any_of(application_->results,
                            [](const ResultShape& result) { return result.channels > 0; }))
      return std::nullopt;
    return LineOrder::whole_along(axis_);
  }

  void needs(const Box& box, const Need& need) const override {
    for (std::size_t n = 0; n < inputs().size(); ++n)
      if (has_lines(n)) need(*inputs()[n], lines_of(across(box), length()));
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    decode_once(inputs, true);
    return std::make_shared<WholeLines>(application_, inputs, axis_, filled_);
  }

  void compute(Evaluator& evaluator, const Box& box, std::span<const View> results) const override {
    if (line_bytes_ > allowance(Use::work) / settings().threads / 2)
      refuse(Use::work, 2 * settings().threads * line_bytes_, text(name(), ", with a line for each thread,"));
    const Box all = across(box);
    const bool has_kernels = application_->kernel_for(1) != nullptr || !stages_.empty();
    const Index inner = all.shape.trailing(-1 - axis_, 1).product();
    const Index wanted = std::max({core_cache_bytes() / 4 / line_bytes_, std::min(inner, lines_in_run),
                                   has_kernels ? widest_vector : 1});
    const Grid pieces(all,
                      piece_of(all.shape, order_of_inputs().without(axis_),
                               std::min(wanted, evaluator.buffer_limit() / line_bytes_)),
                      all.start);
    for (Index n = 0; n < pieces.size(); ++n) compute_piece(evaluator, pieces[n], results);
    evaluator.counters.cells_computed += all.cells() * filled_.value_or(1);
  }

 private:
  bool has_lines(std::size_t input) const { return application_->operands[input].role == line_role; }

  /// A cell for each line of its own `box`.
  Box across(const Box& box) const {
    return filled_ ? Box{box.start.without(axis_), box.shape.without(axis_)} : box;
  }

  Box lines_of(const Box& box, Index cells) const {
    const int axis = lines_shape().axes() + axis_;
    return {box.start.with_inserted(axis, 0), box.shape.with_inserted(axis, cells)};
  }

  void compute_piece(Evaluator& evaluator, const Box& piece, std::span<const View> results) const {
    std::vector<Cells> operands;
    for (std::size_t n = 0; n < inputs().size(); ++n) {
      const Node& input = *inputs()[n];
      const Box box = has_lines(n)                   ? lines_of(piece, length())
                      : reading(n) == Reading::whole ? Box::whole(input.shape())
                                                     : piece.trailing(input.axes());
      operands.push_back(box.empty() ? evaluator.borrow(input.type(), box) : pull(evaluator, input, box));
    }
    std::vector<Target> targets;
    for (std::size_t n = 0; n < results.size() && !filled_; ++n) {
      const ResultShape& result = application_->results[n];
      targets.push_back(target_for(result, piece, results[n].crop(cells_of(result, piece))));
    }
    const Box lines = filled_ ? lines_of(piece, *filled_) : Box();
    const bool is_cut = filled_ && !results[0].box.contains(lines);
    const Cells whole = is_cut ? evaluator.borrow(type(), lines) : Cells();
    if (filled_) targets.push_back({is_cut ? whole.view : results[0].crop(lines)});
    run_lines(evaluator, *application_, {piece, axis_, operands, inputs(), targets, stages_});
    if (is_cut) copy(whole.view, results[0].crop(intersect(lines, results[0].box)));
  }

  std::optional<Index> filled_;
  std::vector<Stage> stages_;
  /// Of all that one call reads and fills.
  Index line_bytes_ = 0;
};

}  // namespace

std::shared_ptr<const LineNode> whole_lines(ApplicationPtr application, const std::vector<NodePtr>& inputs,
                                            int axis, std::optional<Index> filled) {
  return std::make_shared<WholeLines>(std::move(application), inputs, axis, filled);
}

}  // namespace slope::detail
