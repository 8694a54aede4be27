#include "ops/statistics/retained.hpp"

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>
#include <unordered_map>

#include "core/settings.hpp"
#include "exec/exchange.hpp"
#include "ops/statistics/rounds.hpp"

namespace slope::detail {
namespace {

/// A smaller slab costs more to look up than to copy from.
constexpr Index least_slab_bytes = 128 << 10;
/// A smaller band has too little work for all threads.
constexpr Index least_band_bytes = 4 << 20;

/// Boxes of an array, on a lattice, of which those that were made last are kept.
class Slabs {
 public:
  Slabs(Index capacity, Reservation claim) : capacity_(capacity), claim_(std::move(claim)) {}

  /// Null when another thread is making the slab, unless it `waits`.
  std::shared_ptr<const Buffer> get(Index number, bool waits, const std::function<Buffer()>& make) {
    std::unique_lock lock(mutex_);
    for (auto found = slabs_.find(number); found != slabs_.end(); found = slabs_.find(number)) {
      if (found->second || !waits) return found->second;
      changed_.wait_for(lock, std::chrono::microseconds(200));
      lock.unlock();
      Exchange::poll_current();
      lock.lock();
    }
    // The window moves one way, so the oldest is the first that it has left behind.
    for (; std::ssize(slabs_) >= capacity_ && !made_.empty(); made_.pop_front()) slabs_.erase(made_.front());
    slabs_.emplace(number, nullptr);
    lock.unlock();
    std::shared_ptr<const Buffer> slab;
    try {
      slab = std::make_shared<const Buffer>(make());
    } catch (...) {
      lock.lock();
      slabs_.erase(number);
      throw;
    }
    lock.lock();
    made_.push_back(number);
    changed_.notify_all();
    return slabs_[number] = slab;
  }

  void clear() {
    const std::lock_guard lock(mutex_);
    slabs_.clear();
    made_.clear();
  }

 private:
  Index capacity_;
  Reservation claim_;
  std::mutex mutex_;
  std::condition_variable changed_;
  /// Null while it is being made.
  std::unordered_map<Index, std::shared_ptr<const Buffer>> slabs_;
  std::list<Index> made_;
};

class Retained final : public Node {
 public:
  Retained(const NodePtr& input, const Coords& slab, const Coords& band, std::shared_ptr<Slabs> slabs)
      : Node(input->type(), input->shape(), {input}),
        slab_(slab),
        lattice_(Box::whole(shape()), slab),
        slabs_(std::move(slabs)) {
    profile_.reach = Coords::all(axes(), 0);
    profile_.file_chunk = band;
    profile_.in_bands = true;
  }

  std::string name() const override { return inputs()[0]->name(); }

  void fill(Evaluator& evaluator, const View& out) const override {
    // Slabs that other threads are making are left for last, so that each thread makes some.
    const Grid parts(out.box, slab_);
    std::vector<Box> postponed;
    for (Index n = 0; n < parts.size(); ++n)
      if (!copy_part(evaluator, out.crop(parts[n]), false)) postponed.push_back(parts[n]);
    for (const Box& part : postponed) copy_part(evaluator, out.crop(part), true);
  }

  void needs(const Box& box, const Need& need) const override { need(*inputs()[0], box); }
  NodePtr lowered(std::vector<NodePtr> inputs) const override {
    return std::make_shared<Retained>(inputs[0], slab_, profile().file_chunk, slabs_);
  }
  void end_pass() const noexcept override { slabs_->clear(); }

 private:
  bool copy_part(Evaluator& evaluator, const View& part, bool waits) const {
    Coords place = part.box.start;
    for (int axis = 0; axis < axes(); ++axis) place[axis] /= slab_[axis];
    const Index number = flatten(place, lattice_.counts());
    const Box box = lattice_[number];
    const auto slab = slabs_->get(number, waits, [&] {
      Buffer cells(slab_.product() * size_of(type()));
      const Grid pieces(box, contiguous_piece(box.shape, evaluator.buffer_limit() / Index{sizeof(double)}),
                        box.start);
      for (Index n = 0; n < pieces.size(); ++n)
        evaluator.fill(*inputs()[0], View::dense(cells.data(), type(), box).crop(pieces[n]));
      return cells;
    });
    if (slab) copy(View::dense(slab->data(), type(), box), part);
    return slab != nullptr;
  }

  Coords slab_;
  Grid lattice_;
  std::shared_ptr<Slabs> slabs_;
};

}  // namespace

NodePtr retained(const NodePtr& input, int axis, Index overlap) {
  const Coords& shape = input->shape();
  if (!input->profile().whole_chunks || overlap == 0 || shape.product() == 0) return input;
  const Index cell_bytes = size_of(input->type());
  const Index layer_bytes = shape.trailing(shape.axes() - 1 - axis, 1).product() * cell_bytes;
  Coords slab = intersect(Box::whole(input->profile().file_chunk), Box::whole(shape)).shape;
  // The planner follows chunks that hold whole lines, or several indices of a slower axis; and the reader
  // keeps a few.
  if (slab[axis] == shape[axis] || slab.product() != slab.trailing(shape.axes() - axis, 1).product() ||
      layer_bytes * shape[axis] <= std::min(allowance(Use::decoded) / 4, least_band_bytes))
    return input;

  for (int n = shape.axes() - 1; n >= axis; --n)
    while (slab[n] < shape[n] && 2 * slab.product() * cell_bytes <= least_slab_bytes)
      slab[n] = std::min(2 * slab[n], shape[n]);
  Coords band = shape;
  for (int n = 0; n <= axis; ++n) band[n] = slab[n];
  const Index slabs_per_layer = Grid(Box::whole(band), slab).size(), slab_bytes = slab.product() * cell_bytes;
  // Threads may be at work in two bands at once.
  const auto slabs_for = [&](Index thickness) {
    return std::min(ceil_div(overlap + 2 * thickness - 1, slab[axis]) + 1,
                    ceil_div(shape[axis], slab[axis])) *
           slabs_per_layer;
  };
  const Index spare = spare_held_bytes();
  // A thinner band costs each cell more than nine steps.
  const Index thinnest = ceil_div(overlap, 8);
  Index thickness =
      std::min(round_up(std::max(2 * overlap, least_band_bytes / layer_bytes), slab[axis]), shape[axis]);
  while (thickness >= thinnest && slabs_for(thickness) * slab_bytes > spare)
    thickness -= ceil_div(thickness, 8);
  if (thickness < std::min(thinnest, shape[axis]) || slabs_for(thickness) * slab_bytes > spare)
    return materialise(make_array(input));
  band[axis] = thickness;
  const Index capacity = slabs_for(thickness);
  return std::make_shared<Retained>(
      input, slab, band,
      std::make_shared<Slabs>(capacity, Reservation::demand(capacity * slab_bytes, "rolling")));
}

}  // namespace slope::detail
