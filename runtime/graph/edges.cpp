#include "graph/edges.hpp"

#include <algorithm>

namespace slope::detail {
namespace {

/// `count` cells from `target` along one axis, which copy those from `source` in steps of -1, 0 or 1.
struct Stretch {
  Index target, count, source, direction;
};

/// Cuts `first` up to `stop` where the rule turns. Cells that a constant fills are left out.
std::vector<Stretch> stretches(Edge::Rule rule, Index first, Index stop, Index extent) {
  std::vector<Stretch> result;
  for (Index at = first; at < stop;) {
    if (at >= 0 && at < extent) {
      result.push_back({at, std::min(stop, extent) - at, at, 1});
      at += result.back().count;
      continue;
    }
    const Index end = at < 0 ? std::min<Index>(stop, 0) : stop;
    if (rule == Edge::Rule::constant) {
      at = end;
      continue;
    }
    const Index source = resolve_edge(rule, at, extent);
    Stretch stretch{at, 1, source, resolve_edge(rule, at + 1, extent) - source};
    if (std::abs(stretch.direction) > 1) stretch.direction = 0;
    for (++at; at < end && resolve_edge(rule, at, extent) == source + stretch.count * stretch.direction; ++at)
      ++stretch.count;
    result.push_back(stretch);
  }
  return result;
}

/// Calls `body(target, source, first, direction)` for each combination of one stretch per axis.
template <class Body>
void for_each_stretch(const Coords& shape, std::span<const Edge> edges, const Box& box, Body&& body) {
  const int axes = box.axes();
  std::vector<Stretch> along[max_axes];
  Box choices = Box::whole(shape);
  for (int axis = 0; axis < axes; ++axis) {
    along[axis] = stretches(edges[axis].rule, box.start[axis], box.stop(axis), shape[axis]);
    choices.shape[axis] = std::ssize(along[axis]);
  }
  for_each_run(choices, 0, [&](const Coords& choice, Index) {
    Box target = box, source = box;
    Coords first = box.start, direction = box.start;
    for (int axis = 0; axis < axes; ++axis) {
      const Stretch& stretch = along[axis][choice[axis]];
      const Index last = stretch.source + (stretch.count - 1) * stretch.direction;
      target.start[axis] = stretch.target;
      target.shape[axis] = stretch.count;
      source.start[axis] = std::min(stretch.source, last);
      source.shape[axis] = std::abs(last - stretch.source) + 1;
      first[axis] = stretch.source;
      direction[axis] = stretch.direction;
    }
    body(target, source, first, direction);
  });
}

}  // namespace

void read_padded(Evaluator& evaluator, const Node& node, std::span<const Edge> edges, const View& out) {
  const View inside = out.crop(intersect(out.box, Box::whole(node.shape())));
  if (!inside.box.empty()) evaluator.fill(node, inside);
  if (inside.box == out.box) return;

  for_each_stretch(node.shape(), edges, out.box,
                   [&](const Box& target, const Box& source, const Coords& first, const Coords& direction) {
                     if (target == inside.box) return;
                     std::optional<Cells> cells =
                         inside.box.contains(source) ? Cells{inside, nullptr} : evaluator.find(node, source);
                     if (!cells) {
                       // In a chain that wraps, each end of every stage asks for both ends of the stage
                       // before it.
                       cells = evaluator.get(node, source);
                       if (!evaluator.is_shared(node)) evaluator.remember(node, *cells);
                     }
                     copy_strided(cells->view.crop({first, source.shape}), direction, out.crop(target));
                   });

  // In a corner a constant beats the other rules, and the later axis's constant wins.
  for (int axis = 0; axis < node.axes(); ++axis) {
    if (edges[axis].rule != Edge::Rule::constant) continue;
    const Index start = out.box.start[axis], stop = out.box.stop(axis);
    fill(out.crop(out.box.with_range(axis, start, std::min<Index>(stop, 0))), edges[axis].value);
    fill(out.crop(out.box.with_range(axis, std::max(start, node.shape()[axis]), stop)), edges[axis].value);
  }
}

std::vector<Box> sources_of(const Coords& shape, std::span<const Edge> edges, const Box& box) {
  std::vector<Box> sources{intersect(box, Box::whole(shape))};
  if (sources[0] == box) return sources;
  for_each_stretch(shape, edges, box, [&](const Box&, const Box& source, const Coords&, const Coords&) {
    if (std::none_of(sources.begin(), sources.end(),
                     [&](const Box& known) { return known.contains(source); }))
      sources.push_back(source);
  });
  return sources;
}

const Edge* resolve_position(const Coords& shape, std::span<const Edge> edges, Coords& position) {
  for (int axis = shape.axes() - 1; axis >= 0; --axis) {
    if (position[axis] >= 0 && position[axis] < shape[axis]) continue;
    if (edges[axis].rule == Edge::Rule::constant) return &edges[axis];
    position[axis] = resolve_edge(edges[axis].rule, position[axis], shape[axis]);
  }
  return nullptr;
}

}  // namespace slope::detail
