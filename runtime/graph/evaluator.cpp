#include "graph/evaluator.hpp"

#include <algorithm>

#include "core/settings.hpp"

namespace slope::detail {
namespace {

bool is_dense(const Box& box, const Coords& step) {
  for (int axis = 0; axis < box.axes(); ++axis)
    if (step[axis] != 1 && box.shape[axis] > 1) return false;
  return true;
}

Index room_per_thread() { return allowance(Use::work) / settings().threads; }

}  // namespace

Evaluator::Evaluator(const NodeSet* shared, int depth)
    : shared_(shared), buffer_limit_(std::min<Index>(room_per_thread() / (depth + 3), 64 << 20)) {}

std::optional<Cells> Evaluator::find(const Node& node, const Box& box, int part) const {
  if (const auto view = node.peek(box)) return Cells{*view, nullptr};
  for (const auto& [known, known_part, cells] : remembered_)
    if (known == &node && known_part == part && cells.view.box.contains(box))
      return Cells{cells.view.crop(box), cells.buffer};
  return std::nullopt;
}

Cells Evaluator::get(const Node& node, const Box& box) {
  if (auto found = find(node, box)) return std::move(*found);
  Cells cells = borrow(node.type(), box);
  node.fill(*this, cells.view);
  if (is_shared(node)) remember(node, cells);
  return cells;
}

Cells Evaluator::get(const Node& node, const Box& box, const Coords& step) {
  if (is_dense(box, step)) return get(node, box);
  Cells cells = borrow(node.type(), box);
  sample(node, step, cells.view);
  return cells;
}

void Evaluator::fill(const Node& node, const View& out) {
  if (is_shared(node)) return copy(get(node, out.box).view, out);
  if (const auto found = find(node, out.box)) return copy(found->view, out);
  node.fill(*this, out);
}

void Evaluator::sample(const Node& node, const Coords& step, const View& out) {
  if (is_dense(out.box, step)) return fill(node, out);
  if (const auto found = find(node, span_of(out.box, step))) return copy_strided(found->view, step, out);
  // Samples are not remembered, so a stride stops at a shared node: past it, diamonds would multiply.
  if (is_shared(node) && node.profile().depth > 2) return node.Node::sample(*this, step, out);
  node.sample(*this, step, out);
}

std::shared_ptr<Buffer> Evaluator::borrow_bytes(Index bytes) {
  bytes += most_overread_bytes;
  // The buffer that was lent last is the likeliest to be in the cache still.
  const auto is_free = [](const auto& buffer) { return buffer.use_count() == 1; };
  const auto fit = std::find_if(buffers_.rbegin(), buffers_.rend(), [&](const auto& buffer) {
    return is_free(buffer) && buffer->capacity() >= bytes && buffer->capacity() <= 4 * bytes + 4096;
  });
  if (fit != buffers_.rend()) {
    std::rotate(std::next(fit).base(), fit.base(), buffers_.end());
    return buffers_.back();
  }
  Index idle = 0;
  for (const auto& buffer : buffers_) idle += is_free(buffer) ? buffer->capacity() + 4096 : 0;
  if (idle > std::min<Index>(buffer_limit_, 4 << 20)) std::erase_if(buffers_, is_free);
  // The slack lets the next stage of a chain, whose halo is a little wider, use this buffer too.
  return buffers_.emplace_back(std::make_shared<Buffer>(bytes + bytes / 8));
}

Cells Evaluator::borrow(Type type, const Box& box) {
  auto buffer = borrow_bytes(box.cells() * size_of(type));
  return {View::dense(buffer->data(), type, box), buffer};
}

Cells Evaluator::borrow_aligned(Type type, const Box& box) {
  const Index line = 64 / size_of(type);
  if (box.axes() < 2 || box.shape[-1] < 8 * line) return borrow(type, box);
  // An odd number of cache lines per row keeps the rows of a stencil out of each other's cache sets.
  Coords padded = box.shape;
  padded[-1] = (ceil_div(padded[-1], line) | 1) * line;
  auto buffer = borrow_bytes((padded.product() + line) * size_of(type));
  std::byte* first = buffer->data() + (box.start[-1] & (line - 1)) * size_of(type);
  return {{first, type, box, row_major_strides(padded)}, buffer};
}

void Evaluator::remember(const Node& node, Cells cells, int part) {
  if (!cells.buffer) return;
  remembered_bytes_ += cells.view.bytes();
  remembered_.push_back({&node, part, std::move(cells)});
  // The oldest belong to the deepest nodes, whose readers are the first to be done.
  while (remembered_bytes_ > std::min<Index>(room_per_thread() / 2, 64 << 20) && remembered_.size() > 4) {
    remembered_bytes_ -= remembered_.front().cells.view.bytes();
    remembered_.pop_front();
  }
}

void Evaluator::forget(const Cells& cells) {
  std::erase_if(remembered_, [&](const Remembered& entry) {
    if (entry.cells.buffer == cells.buffer) remembered_bytes_ -= entry.cells.view.bytes();
    return entry.cells.buffer == cells.buffer;
  });
}

void Evaluator::forget() {
  remembered_.clear();
  remembered_bytes_ = 0;
}

}  // namespace slope::detail
