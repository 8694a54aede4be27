#include "ops/views/rearranged.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>
#include <utility>

#include "comm/collective.hpp"
#include "core/text.hpp"
#include "exec/store.hpp"
#include "graph/evaluator.hpp"
#include "ops/views/axes.hpp"

namespace slope::detail {
namespace {

/// Writing a file in shorter runs than this costs more than a copy of the whole array.
constexpr Index shortest_written_run = 4096;

/// Every vector unit can interleave two vectors of this size in one step.
constexpr Index square_bytes = 16;

/// Transposes a square of one vector for each lane. Each round interleaves its first half with its second.
template <class Cell, std::size_t... Lane>
[[gnu::always_inline]] inline void transpose_square(const Cell* from, Index from_stride, Cell* to,
                                                    Index to_stride, std::index_sequence<Lane...>) {
  using Vector [[gnu::vector_size(square_bytes)]] = Cell;
  constexpr std::size_t side = sizeof...(Lane), half = side / 2;
  Vector rows[side];
  (std::memcpy(&rows[Lane], from + Index{Lane} * from_stride, square_bytes), ...);
  const auto zip = [](Vector a, Vector b, auto first) {
    return Vector{(Lane % 2 == 0 ? a[first + Lane / 2] : b[first + Lane / 2])...};
  };
#pragma GCC unroll 4
  for (std::size_t done = 1; done < side; done *= 2) {
    const Vector next[] = {zip(rows[Lane / 2], rows[half + Lane / 2],
                               std::integral_constant<std::size_t, Lane % 2 * half>())...};
    ((rows[Lane] = next[Lane]), ...);
  }
  (std::memcpy(to + Index{Lane} * to_stride, &rows[Lane], square_bytes), ...);
}

/// The rows of `to` are the columns of `from`. It goes by bands, which use up the cache lines that they read.
template <class Cell>
void transpose_plane(const Cell* from, Index from_stride, Cell* to, Index to_stride, Index rows,
                     Index columns) {
  constexpr Index band = 256 / sizeof(Cell), side = square_bytes / sizeof(Cell);
  const Index square_rows = rows - rows % side, square_columns = columns - columns % side;
  for (Index first = 0; first < square_rows; first += band) {
    for (Index column = 0; column < square_columns; column += side) {
      // No processor foresees so many streams. Each square asks for one line of either side of a later one.
      const Index lane = column / side % 4, ahead = std::min(column + 4 * side, square_columns - side);
      for (Index row = first; row < std::min(first + band, square_rows); row += side) {
        for (Index n = 0; n < side; n += 4) {
          __builtin_prefetch(from + (ahead + (n + row / side) % side) * from_stride + row);
          __builtin_prefetch(to + (row + (n + lane) % side) * to_stride + ahead, 1);
        }
        transpose_square(from + column * from_stride + row, from_stride, to + row * to_stride + column,
                         to_stride, std::make_index_sequence<side>());
      }
    }
  }
  for (Index row = 0; row < rows; ++row)
    for (Index column = row < square_rows ? square_columns : 0; column < columns; ++column)
      to[row * to_stride + column] = from[column * from_stride + row];
}

template <class Cell>
void repeat_along_row(Cell value, Cell* row, Index count) {
#pragma omp simd
  for (Index n = 0; n < count; ++n) row[n] = value;
}

class Rearranged final : public Node {
 public:
  /// An input that `is_spilled` lies in a temporary file on some rank.
  Rearranged(const NodePtr& input, const std::vector<int>& sources, const Coords& shape,
             bool is_spilled = false)
      : Node(input->type(), shape, {input}), sources_(sources) {
    const Profile& theirs = input->profile();
    profile_.reach = own(theirs.reach, 0);
    profile_.file_chunk = theirs.file_chunk.empty() || is_repeating() ? Coords{} : own(theirs.file_chunk, 1);
    profile_.whole_chunks = theirs.whole_chunks && !profile_.file_chunk.empty();
    profile_.in_bands = theirs.in_bands && profile_.whole_chunks;
    profile_.background = theirs.background;
    profile_.distribution = nullptr;
    profile_.file_order = is_repeating() ? Coords{} : order_in_file(theirs.file_order);
    profile_.from_file |= is_spilled;
    if (keeps_rows() && theirs.flow == Flow::in_place) profile_.flow = Flow::in_place;
  }

  std::string name() const override { return is_repeating() ? inputs()[0]->name() : "transpose"; }
  std::string parameters() const override {
    return text("from the axes ", Coords(Shape(sources_.begin(), sources_.end())));
  }

  void fill(Evaluator& evaluator, const View& out) const override {
    sample(evaluator, Coords::all(axes(), 1), out);
  }

  void sample(Evaluator& evaluator, const Coords& step, const View& out) const override {
    const Box box = source(out.box);
    if (keeps_order() && box.cells() == out.box.cells() && (keeps_rows() || out.is_dense())) {
      const Coords strides = keeps_rows() ? theirs(out.strides, 1) : row_major_strides(box.shape);
      return evaluator.sample(*inputs()[0], theirs(step, 1), {out.data, type(), box, strides, out.distant});
    }
    const Cells cells = evaluator.get(*inputs()[0], box, theirs(step, 1));
    copy_transposing({cells.view.data, type(), out.box, own(cells.view.strides, 0)}, out);
  }

  std::optional<View> peek(const Box& box) const override {
    const std::optional<View> view =
        keeps_rows() && profile().depth <= 8 ? inputs()[0]->peek(source(box)) : std::nullopt;
    if (!view) return std::nullopt;
    return View{view->data, type(), box, own(view->strides, 0), view->distant};
  }

  std::optional<Scalar> constant_over(const Box& box) const override {
    return inputs()[0]->constant_over(source(box));
  }
  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], source(box)); }
  Reading reading(std::size_t /*input*/) const override {
    return is_repeating() ? Reading::repeated : Reading::once;
  }

  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    auto result = std::make_shared<Rearranged>(inputs[0], sources_, shape());
    if (keeps_order()) return result;
    const NodePtr input = result->tears_chunks() ? materialise(make_array(inputs[0])) : inputs[0];
    const bool is_spilled =
        is_cached(*input) && comm::max(input->profile().flow == Flow::buffered ? 1 : 0) == 1;
    return std::make_shared<Rearranged>(input, sources_, shape(), is_spilled);
  }

 private:
  bool is_repeating() const { return shape().product() > inputs()[0]->shape().product(); }
  bool keeps_rows() const {
    return axes() > 0 && sources_.back() >= 0 && sources_.back() == inputs()[0]->axes() - 1;
  }
  bool keeps_order() const {
    std::vector<int> kept = sources_;
    std::erase(kept, repeated_axis);
    return std::ranges::is_sorted(kept);
  }

  /// Whether the file's chunks are too many to stay decoded, and too ill-shaped now to be gone through in
  /// turn.
  bool tears_chunks() const {
    if (!profile().whole_chunks) return false;
    Index run = size_of(type());
    for (int axis = axes() - 1; axis >= 0; --axis) {
      run *= std::min(profile().file_chunk[axis], shape()[axis]);
      if (profile().file_chunk[axis] < shape()[axis]) break;
    }
    return (profile().in_bands || run < shortest_written_run) &&
           shape().product() * size_of(type()) > allowance(Use::decoded) / 2;
  }

  Coords order_in_file(const Coords& their_order) const {
    const auto speed = [&](Index axis) -> Index {
      const int from = sources_[axis];
      return from < 0 || their_order.empty() ? from
                                             : std::ranges::find(their_order, from) - their_order.begin();
    };
    Shape order(axes());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](Index axis) { return std::pair(speed(axis), axis); });
    return std::ranges::is_sorted(order) ? Coords{} : Coords(order);
  }

  Coords own(const Coords& coords, Index filler) const {
    Coords result = Coords::all(axes(), filler);
    for (int axis = 0; axis < axes(); ++axis)
      if (sources_[axis] >= 0) result[axis] = coords[sources_[axis]];
    return result;
  }

  Coords theirs(const Coords& coords, Index filler) const {
    Coords result = Coords::all(inputs()[0]->axes(), filler);
    for (int axis = 0; axis < axes(); ++axis)
      if (sources_[axis] >= 0) result[sources_[axis]] = coords[axis];
    return result;
  }

  Box source(const Box& box) const { return {theirs(box.start, 0), theirs(box.shape, 1)}; }

  std::vector<int> sources_;
};

LabelsPtr rearranged(LabelsPtr labels, int axes, std::vector<int> sources) {
  for (int axis = axes - 1; axis >= 0; --axis) {
    if (std::ranges::count(sources, axis) > 0) continue;
    labels = labels->dropped(axis, std::nullopt);
    for (int& source : sources) source -= source > axis ? 1 : 0;
  }
  std::vector<int> order = sources;
  std::erase(order, repeated_axis);
  labels = labels->permuted(order);
  for (int axis = 0; axis < std::ssize(sources); ++axis)
    if (sources[axis] == repeated_axis) labels = labels->inserted(axis);
  return labels;
}

}  // namespace

void copy_transposing(const View& from, const View& to) {
  const int last = to.box.axes() - 1;
  int across = last;
  for (int axis = 0; axis < last; ++axis)
    if (from.strides[axis] == 1 && to.box.shape[axis] > 1) across = axis;
  const Index along = last < 0 ? 1 : from.strides[last];
  if (along == 1 || (along != 0 && across == last)) return copy_strided(from, Coords::all(last + 1, 1), to);
  visit_size(size_of(to.type), [&]<class Cell>(Cell) {
    const Box firsts =
        along == 0 ? to.box : to.box.with_range(across, to.box.start[across], to.box.start[across] + 1);
    for_each_row(firsts, [&](const Coords& position, Index count) {
      const auto* source = reinterpret_cast<const Cell*>(from.at(position));
      auto* target = reinterpret_cast<Cell*>(to.at(position));
      if (along == 0)
        repeat_along_row(*source, target, count);
      else
        transpose_plane(source, along, target, to.strides[across], to.box.shape[across], count);
    });
  });
}

NodePtr rearranged(const NodePtr& input, const std::vector<int>& sources, const Coords& shape) {
  std::vector<int> unchanged(input->axes());
  std::iota(unchanged.begin(), unchanged.end(), 0);
  return sources == unchanged ? input : std::make_shared<Rearranged>(input, sources, shape);
}

Handle rearranged(const Handle& array, const std::vector<int>& sources, const Coords& shape) {
  const NodePtr node = rearranged(array->node, sources, shape);
  if (node == array->node) return array;
  const Coords order(Shape(sources.begin(), sources.end())),
      halo = array->halo_hint.trailing(array->node->axes(), 0);
  auto result = std::make_shared<ArrayData>(
      *make_array(node, array->labels ? rearranged(array->labels, array->node->axes(), sources) : nullptr,
                  origin_of_part(array->origin, order, shape)));
  if (!array->halo_hint.empty()) result->halo_hint = Coords::all(shape.axes(), 0);
  for (int axis = 0; axis < shape.axes(); ++axis) {
    if (sources[axis] == repeated_axis) continue;
    result->edges[axis] = array->edges[sources[axis]];
    if (!array->halo_hint.empty()) result->halo_hint[axis] = halo[sources[axis]];
  }
  return result;
}

Handle transpose(const Handle& array, const Axes& order) {
  const std::vector<int> sources = places_of(array, order, "transpose");
  Coords shape = array->node->shape();
  for (int axis = 0; axis < shape.axes(); ++axis)
    if (std::ranges::count(sources, axis) == 0)
      fail("transpose: ", axis_text(array, axis), " is not listed; list all ", shape.axes(),
           " axes in their new order");
  for (int axis = 0; axis < shape.axes(); ++axis) shape[axis] = array->node->shape()[sources[axis]];
  return rearranged(array, sources, shape);
}

Handle expand(const Handle& array, int place) {
  const int axes = array->node->axes();
  if (place < -axes - 1 || place > axes)
    fail("expand: an array of ", axes, " axes has no place ", place, "; give one from ", -axes - 1, " to ",
         axes);
  if (place < 0) place += axes + 1;
  std::vector<int> sources(axes);
  std::iota(sources.begin(), sources.end(), 0);
  sources.insert(sources.begin() + place, repeated_axis);
  return rearranged(array, sources, array->node->shape().with_inserted(place, 1));
}

}  // namespace slope::detail
