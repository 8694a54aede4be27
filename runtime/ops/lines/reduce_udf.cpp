// Reductions along an axis by a UDF, which takes one whole line at a time.
#include <algorithm>
#include <slope/detail/operations.hpp>

#include "core/settings.hpp"
#include "core/text.hpp"
#include "kernel/cell_guard.hpp"
#include "ops/lines/line_node.hpp"
#include "ops/views/matching.hpp"

namespace slope::detail {
namespace {

/// Its first operand is whole lines. The others have the shape of the result.
class WithUdf final : public LineNode {
 public:
  WithUdf(ApplicationPtr application, const std::vector<NodePtr>& inputs, int axis)
      : LineNode(application->results[0].type, inputs, axis), application_(std::move(application)) {}

  std::string name() const override { return text("reduce(", axis_, ")"); }
  std::string parameters() const override { return application_->parameters; }

  void fill(Evaluator& evaluator, const View& out) const override {
    const Index line_bytes = std::max<Index>(length(), 1) * size_of(inputs()[0]->type());
    const Index room = allowance(Use::work) / settings().threads / 2;
    if (line_bytes > room)
      refuse(Use::work, 2 * settings().threads * line_bytes, text(name(), ", with a line for each thread,"));
    const Index bytes = std::clamp<Index>(
        1024 * line_bytes, std::min<Index>(256 << 10, evaluator.buffer_limit()), evaluator.buffer_limit());
    in_pieces(out.box, bytes / line_bytes,
              [&](const Box& piece) { reduce_lines(evaluator, out.crop(piece)); });
  }

  Reading reading(std::size_t input) const override {
    return application_->operands[input].role == lookup_role ? Reading::whole : Reading::once;
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    inputs[0] = decoded_once(inputs[0]);
    return std::make_shared<WithUdf>(application_, inputs, axis_);
  }

 private:
  /// The lines of one row of the result, each of them contiguous.
  View row_of_lines(const View& lines, const Coords& position, const View& room) const {
    const Coords strides = lines.strides.without(axis_).trailing(1, 0);
    const View row{
        lines.at(position.with_inserted(axis_, 0)), lines.type, room.box, {strides[0], lines.strides[axis_]}};
    if (row.strides[1] == 1) return row;
    // A few lines at a time, so that both sides of the transposition stay in the cache.
    for (Index first = 0; first < length(); first += 256) {
      const Box part = room.box.with_range(1, first, std::min(first + 256, length()));
      copy_strided(row.crop(part), {1, 1}, room.crop(part));
    }
    return room;
  }

  void reduce_lines(Evaluator& evaluator, const View& out) const {
    const Node& input = *inputs()[0];
    const Cells lines = length() > 0 ? evaluator.get(input, lines_of(out.box))
                                     : evaluator.borrow(input.type(), lines_of(out.box));
    const Cells room = evaluator.borrow(input.type(), Box::whole({out.box.trailing(1).shape[0], length()}));
    std::vector<Cells> others;
    std::deque<CellGuard> guards;
    for (std::size_t n = 1; n < inputs().size(); ++n) {
      const Node& other = *inputs()[n];
      others.push_back(evaluator.get(
          other, reading(n) == Reading::whole ? Box::whole(other.shape()) : out.box.trailing(other.axes())));
      guards.emplace_back(evaluator, *application_, n, other, others.back().view);
    }
    std::vector<Plane> planes(inputs().size() + 1);
    Tile tile = application_->blank_tile();
    tile.inputs = planes.data();
    tile.outputs = &planes.back();
    for_each_row(out.box, [&](const Coords& position, Index count) {
      const View row = row_of_lines(lines.view, position, room.view);
      planes[0].data = row.data;
      planes[0].stride = {row.strides[0]};
      planes[0].extent = {length()};
      for (std::size_t n = 0; n < guards.size(); ++n) planes[n + 1] = guards[n].start_row(position);
      planes.back() = plane_of(out, position);
      tile.start = position.trailing(max_axes, 0);
      tile.shape[-1] = count;
      application_->udf().checked(tile);
    });
    evaluator.counters.cells_computed += out.box.cells();
  }

  ApplicationPtr application_;
};

}  // namespace

Handle reduce(int axis, Call call) {
  const NodePtr input = call.arrays[0]->node;
  axis = resolve_axis(axis, input->axes(), "reduce");
  if (call.udf.roles.find(line_role, 1) != std::string::npos)
    fail("reduce: only the first array is passed as lines; pass others as a Lookup");
  match_further_arrays(call, "reduce", axis);
  const Coords shape = input->shape().without(axis);
  const ApplicationPtr application = make_application(std::move(call.udf), call.arrays, shape);
  const NodePtr node = std::make_shared<WithUdf>(application, operand_nodes(*application, call.arrays), axis);
  return without_axis(result_of(call.arrays, input), axis, std::nullopt, node);
}

}  // namespace slope::detail
