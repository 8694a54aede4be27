#include "kernel/tiles.hpp"

#include <algorithm>
#include <deque>

#include "kernel/cell_guard.hpp"
#include "kernel/conveyor.hpp"
#include "kernel/windows.hpp"

namespace slope::detail {
namespace {

Tile tile_for(const Application& application, const Request& request) {
  Tile tile = application.blank_tile();
  tile.start = request.box.start.trailing(max_axes, 0);
  tile.shape = request.box.shape.trailing(max_axes, 1);
  tile.step = request.step.trailing(max_axes, 1);
  return tile;
}

/// Where the cell that `request.box` lists at `listed` lies in the array.
Coords position_of(const Request& request, const Coords& listed) {
  return sampled_part(request.box, request.step, {listed, request.box.shape}).start;
}

Plane output_plane(const Target& target, const Coords& listed) {
  Plane plane = plane_of(target.view, listed);
  plane.distant = target.view.distant;
  plane.extent = target.block_strides.trailing(max_axes, 0);
  return plane;
}

/// Whether a step along `axis` is `cells` cells in every array.
bool all_stride(const Application& application, const Request& request, std::span<const Cells> inputs,
                int axis, Index cells) {
  for (std::size_t n = 0; n < inputs.size(); ++n)
    if (application.operands[n].role != lookup_role &&
        inputs[n].view.strides.trailing(request.box.axes(), 0)[axis] != cells)
      return false;
  return request.step[axis] == 1 && std::ranges::all_of(request.targets, [&](const Target& target) {
           return target.view.strides[axis] == cells * target.view.strides[-1];
         });
}

struct JoinedRow {
  int axes;
  Index cells;
};

/// The trailing axes that can run as one row, so that a short last axis still fills the vectors. Offsets
/// along the slower of them still work, because they are multiples of strides that do not change.
JoinedRow joined_row(const Application& application, const Kernel& kernel, const Request& request,
                     std::span<const Cells> inputs) {
  const Coords& shape = request.box.shape;
  if (shape.axes() == 0) return {0, 1};
  JoinedRow row{1, shape[-1]};
  if (kernel.uses_position || kernel.line_buffered || !kernel.windows.empty() || request.step[-1] != 1 ||
      application.pads_rows(request.box, request.step))
    return row;
  // One long row would leave a kernel that computes several together nothing for the others.
  if (kernel.rows_together > 1 && shape[-1] >= kernel.lanes) return row;
  // Running on through the rim costs less than stopping at it, but would count its cells twice if skipped.
  if (shape.axes() > 1 && request.whole_rows > shape[-1] && !kernel.skips_blocks &&
      all_stride(application, request, inputs, -2, request.whole_rows))
    return {2, (shape[-2] - 1) * request.whole_rows + shape[-1]};
  for (; row.axes < shape.axes(); row.cells *= shape[-++row.axes])
    if (shape[-row.axes - 1] > 1 && !all_stride(application, request, inputs, -row.axes - 1, row.cells))
      break;
  return row;
}

/// A copy, unless the cells are in a buffer that goes on for as long as a kernel may read.
Cells with_room_after(Evaluator& evaluator, const Cells& cells) {
  Coords last = cells.view.box.start;
  for (int axis = 0; axis < last.axes(); ++axis) last[axis] = cells.view.box.stop(axis) - 1;
  if (cells.buffer &&
      cells.buffer->data() + cells.buffer->capacity() - cells.view.at(last) > most_overread_bytes)
    return cells;
  const Cells roomy = evaluator.borrow(cells.view.type, cells.view.box);
  copy(cells.view, roomy.view);
  return roomy;
}

}  // namespace

Plane lookup_plane(const Operand& operand, const View& cells) {
  Plane plane = plane_of(cells, cells.box.start);
  plane.extent = operand.shape.trailing(max_axes, 1);
  plane.edges = operand.edges.data();
  return plane;
}

void add_vector_tiles(Evaluator& evaluator, const Application& application, const Kernel& kernel,
                      const Request& request, Batch& batch) {
  JoinedRow row = joined_row(application, kernel, request, batch.cells);
  if (row.cells < kernel.lanes) {
    for (std::size_t n = 0; n < batch.cells.size(); ++n)
      if (application.operands[n].role != lookup_role)
        batch.cells[n] = with_room_after(evaluator, batch.cells[n]);
    row = joined_row(application, kernel, request, batch.cells);
  }
  Tile tile = tile_for(application, request);
  tile.tally = &evaluator.counters.cells_skipped;
  if (application.pads_rows(request.box, request.step)) tile.row_ends = application.row_ends.data();
  if (kernel.rows_together == 1 || row.axes == 1)
    batch.conveyor = conveyor_for(application, request, batch.cells);
  tile.conveyor = batch.conveyor.get();
  std::fill(tile.shape.end() - row.axes, tile.shape.end(), 1);
  tile.shape[-1] = row.cells;
  const int inner = std::min(std::max(kernel.loop_axes, row.axes), request.box.axes());
  std::fill(tile.shape.begin(), tile.shape.end() - inner, 1);

  const std::size_t earlier_windows = batch.windows.size();
  for (std::size_t n = 0; const Window& window : kernel.windows) {
    const View& input = batch.cells[window.input].view;
    batch.windows.push_back(extremes(evaluator, window, application.windows[n++], input,
                                     span_of(request.box, request.step).trailing(input.box.axes())));
  }

  for_each_run(request.box, inner, [&](const Coords& listed, Index) {
    const Coords position = position_of(request, listed);
    std::vector<Plane>& planes = batch.planes.emplace_back();
    planes.reserve(batch.cells.size() + kernel.windows.size() + request.targets.size());
    for (std::size_t n = 0; n < batch.cells.size(); ++n) {
      const Operand& operand = application.operands[n];
      const View& cells = batch.cells[n].view;
      planes.push_back(operand.role == lookup_role ? lookup_plane(operand, cells)
                                                   : plane_of(cells, position));
    }
    for (const Cells& window : std::span(batch.windows).subspan(earlier_windows))
      planes.push_back(plane_of(window.view, position));
    for (const Target& target : request.targets) planes.push_back(output_plane(target, listed));
    tile.start = position.trailing(max_axes, 0);
    tile.inputs = planes.data();
    tile.outputs = planes.data() + batch.cells.size() + kernel.windows.size();
    batch.tiles.push_back(tile);
  });
}

void run_cells(Evaluator& evaluator, const KernelNode& node, Rows row, const Request& request,
               std::span<const Cells> inputs) {
  const Application& application = *node.application();
  std::deque<CellGuard> guards;
  for (std::size_t n = 0; n < inputs.size(); ++n)
    guards.emplace_back(evaluator, application, n, *node.inputs()[n], inputs[n].view);
  std::vector<Plane> planes(inputs.size() + request.targets.size());
  Tile tile = tile_for(application, request);
  tile.inputs = planes.data();
  tile.outputs = planes.data() + inputs.size();
  for_each_row(request.box, [&](const Coords& listed, Index) {
    const Coords position = position_of(request, listed);
    for (std::size_t n = 0; n < inputs.size(); ++n) planes[n] = guards[n].start_row(position);
    for (std::size_t n = 0; n < request.targets.size(); ++n)
      planes[inputs.size() + n] = output_plane(request.targets[n], listed);
    tile.start = position.trailing(max_axes, 0);
    row(tile);
  });
}

}  // namespace slope::detail
