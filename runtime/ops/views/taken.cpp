#include "ops/views/taken.hpp"

#include <algorithm>
#include <slope/detail/operations.hpp>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/store.hpp"
#include "graph/evaluator.hpp"
#include "ops/views/axes.hpp"

namespace slope::detail {
namespace {

using Stretch = Positions::Stretch;

/// Reading through a gap of up to this many bytes costs less than another request.
constexpr Index bridged_bytes = 4096;

Coords with_extent(Coords shape, int axis, Index extent) {
  shape[axis] = extent;
  return shape;
}

class Taken final : public Node {
 public:
  Taken(const NodePtr& input, int axis, std::shared_ptr<const Positions> positions)
      : Node(input->type(), with_extent(input->shape(), axis, positions->size()), {input}),
        axis_(axis),
        positions_(std::move(positions)) {
    profile_.background = input->profile().background;
    profile_.distribution = nullptr;
  }

  std::string name() const override { return "take"; }
  std::string parameters() const override {
    return text("along axis ", axis_, " of positions with ",
                comm::digest(comm::to_bytes(positions_->stretches())));
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    for_each_cluster(
        out.box, evaluator.buffer_limit(), [&](const Box& span, std::span<const Stretch> cluster) {
          const auto target = [&](const Stretch& stretch) {
            return out.crop(out.box.with_range(axis_, stretch.first, stretch.first + stretch.count));
          };
          if (cluster.size() == 1 && cluster[0].direction > 0)
            return evaluator.fill(*inputs()[0], target(cluster[0]).moved_to(span.start));
          const Cells cells = evaluator.get(*inputs()[0], span);
          for (const Stretch& stretch : cluster)
            copy_strided(cells.view.crop(span.with_range(axis_, stretch.source, stretch.source + 1)),
                         with_extent(Coords::all(axes(), 1), axis_, stretch.direction), target(stretch));
        });
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    const std::vector<Stretch> stretches = positions_->part(box.start[axis_], box.stop(axis_));
    Index lowest = INT64_MAX, stop = 0;
    for (const Stretch& stretch : stretches) {
      lowest = std::min(lowest, stretch.lowest());
      stop = std::max(stop, stretch.lowest() + stretch.count);
    }
    return stretches.empty() ? std::nullopt : inputs()[0]->constant_over(box.with_range(axis_, lowest, stop));
  }

  void needs(const Box& box, const Need& need) const override {
    for_each_cluster(box, INT64_MAX,
                     [&](const Box& span, std::span<const Stretch>) { need(*inputs()[0], span); });
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    const NodePtr input = comes_back_to_chunks(*inputs[0]) ? materialise(make_array(inputs[0])) : inputs[0];
    return std::make_shared<Taken>(input, axis_, positions_);
  }

 private:
  /// Calls `body` for the stretches of `box` that lie close together in the input, with the box that they
  /// span.
  template <class Body>
  void for_each_cluster(const Box& box, Index most_bytes, const Body& body) const {
    std::vector<Stretch> stretches = positions_->part(box.start[axis_], box.stop(axis_));
    std::ranges::sort(stretches, {}, &Stretch::lowest);
    const Index row_bytes = box.shape.trailing(axes() - 1 - axis_, 1).product() * size_of(type());
    const Index longest =
        most_bytes / std::max<Index>(box.shape.without(axis_).product() * size_of(type()), 1);
    for (auto first = stretches.begin(), next = first; first != stretches.end(); first = next) {
      Index stop = first->lowest() + first->count;
      for (++next; next != stretches.end(); ++next) {
        const Index wider = std::max(stop, next->lowest() + next->count);
        if ((next->lowest() - stop) * row_bytes > bridged_bytes || wider - first->lowest() > longest) break;
        stop = wider;
      }
      body(box.with_range(axis_, first->lowest(), stop), std::span<const Stretch>(first, next));
    }
  }

  /// Whether the positions jump to and fro among more of a file's chunks than can stay decoded.
  bool comes_back_to_chunks(const Node& input) const {
    const Profile& theirs = input.profile();
    if (!theirs.whole_chunks || input.shape().product() * size_of(type()) <= allowance(Use::decoded) / 2)
      return false;
    const Index chunk = theirs.file_chunk[axis_];
    Index visits = 0, last = -1;
    for (const Stretch& stretch : positions_->stretches()) {
      const Index first = stretch.source / chunk;
      const Index end = (stretch.source + (stretch.count - 1) * stretch.direction) / chunk;
      visits += std::abs(end - first) + (first != last ? 1 : 0);
      last = end;
    }
    return visits > 2 * ceil_div(input.shape()[axis_], chunk);
  }

  int axis_;
  std::shared_ptr<const Positions> positions_;
};

}  // namespace

void Positions::add(Index source, Index count, Index direction) {
  if (count == 0) return;
  if (!stretches_.empty() && count == 1) {
    Stretch& last = stretches_.back();
    if (last.count == 1 && std::abs(source - last.source) == 1) last.direction = source - last.source;
    if (source == last.source + last.count * last.direction) return void(++last.count);
  }
  stretches_.push_back({size(), count, source, direction});
}

std::vector<Stretch> Positions::part(Index first, Index stop) const {
  std::vector<Stretch> result;
  if (first >= stop) return result;
  for (auto next = std::ranges::upper_bound(stretches_, first, {}, &Stretch::first) - 1; first < stop;
       ++next) {
    const Index count = std::min(next->first + next->count, stop) - first;
    result.push_back({first, count, next->source + (first - next->first) * next->direction, next->direction});
    first += count;
  }
  return result;
}

Handle taken(const Handle& array, int axis, Positions positions) {
  const std::vector<Stretch>& stretches = positions.stretches();
  if (stretches.empty()) return slice(array, axis, 0, 0, 1);
  if (stretches.size() == 1 && stretches[0].direction > 0)
    return slice(array, axis, stretches[0].source, stretches[0].source + stretches[0].count, 1);
  auto result = std::make_shared<ArrayData>(*array);
  for (const Stretch& stretch : stretches)
    result->origin =
        origin_of_part(result->origin, {axis, stretch.source}, {stretch.count, stretch.direction});
  const auto shared = std::make_shared<const Positions>(std::move(positions));
  const auto pick = [&](const NodePtr& node, int along) {
    return std::make_shared<Taken>(node, along, shared);
  };
  result->node = pick(array->node, axis);
  check_shape(result->node->shape(), "take");
  if (array->labels) result->labels = array->labels->picked(axis, pick);
  return result;
}

Handle flip(const Handle& array, const Axis& axis) {
  const int place = place_of(array, axis, "flip");
  const Index length = array->node->shape()[place];
  Positions positions;
  positions.add(length - 1, length, -1);
  return taken(array, place, std::move(positions));
}

Handle take(const Handle& array, const Axis& axis, const std::vector<Index>& listed) {
  const int place = place_of(array, axis, "take");
  const Index length = array->node->shape()[place];
  Positions positions;
  for (const Index position : listed) {
    if (position < -length || position >= length)
      fail("take: there is no position ", position, " along ", axis_text(array, place), ", which has ",
           length, " cells");
    positions.add(position < 0 ? position + length : position);
  }
  return taken(array, place, std::move(positions));
}

}  // namespace slope::detail
