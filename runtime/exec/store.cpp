#include "exec/store.hpp"

#include <algorithm>
#include <atomic>

#include "comm/collective.hpp"
#include "core/settings.hpp"
#include "exec/exchange.hpp"
#include "exec/pass.hpp"
#include "graph/evaluator.hpp"

namespace slope::detail {
namespace {

std::atomic<Index> stores_made = 0;

class StoreSink final : public Sink {
 public:
  explicit StoreSink(std::span<const std::shared_ptr<Store>> stores) : stores_(stores) {}

  std::optional<View> destination(std::size_t n, const Box& box) override {
    const std::optional<View> memory = stores_[n]->memory();
    return memory ? std::optional(memory->crop(box)) : std::nullopt;
  }

  void take(const Piece& piece) override {
    for (std::size_t n = 0; n < stores_.size(); ++n) {
      if (stores_[n]->memory()) continue;
      const Stopwatch watch(piece.counters.write_ns);
      stores_[n]->write(piece.views[n]);
      piece.counters.bytes_written += piece.views[n].bytes();
    }
  }

  /// A temporary file reads as zeros wherever it was not written.
  bool take_constant(const Box& /*box*/, std::span<const Scalar> values, int /*thread*/) override {
    return std::ranges::equal(
        stores_, values, [](const auto& store, Scalar value) { return !store->memory() && value.bits == 0; });
  }

 private:
  std::span<const std::shared_ptr<Store>> stores_;
};

}  // namespace

Store::Store(Type type, const Coords& shape, DistributionPtr distribution, const void* cells)
    : Node(type, shape), id_(stores_made++), share_(distribution->share(comm::rank())), cells_(cells) {
  profile_.distribution = std::move(distribution);
  profile_.flow = Flow::in_place;
}

Store::Store(Type type, const Coords& shape, DistributionPtr distribution)
    : Store(type, shape, std::move(distribution), nullptr) {
  const Index bytes = share_.cells() * size_of(type);
  if (auto claim = Reservation::attempt(bytes); claim || bytes == 0) {
    if (claim) reservation_ = std::move(*claim);
    // A load waits for an earlier store to the same place in another page, so arrays start at different ones.
    const Index page = bytes < 1 << 20 ? 0 : 4096;
    buffer_ = Buffer(bytes + page);
    cells_ = buffer_.data() + (page > 0 ? id_ * 25 * 64 % page : 0);
  } else {
    spill_ = File::spill();
    spill_.resize(bytes);
    profile_.flow = Flow::buffered;
  }
}

Store::~Store() = default;

std::optional<View> Store::memory() const {
  if (spill_) return std::nullopt;
  View cells = View::dense(cells_, type(), share_);
  cells.distant = cells.bytes() > settings().cpu_cache;
  return cells;
}

void Store::read(const View& out) const { spill_ ? spill_.read(out, share_, 0) : copy(*memory(), out); }

void Store::write(const View& cells) {
  spill_ ? spill_.write(cells, share_, 0) : copy(cells, memory()->crop(cells.box));
}

std::optional<View> Store::peek(const Box& box) const {
  if (spill_ || share_.empty() || !share_.contains(box)) return std::nullopt;
  return memory()->crop(box);
}

void Store::fill(Evaluator& evaluator, const View& out) const {
  const Distribution& shares = *profile().distribution;
  for (const int owner : shares.owners(out.box)) {
    const View part = out.crop(intersect(out.box, shares.share(owner)));
    if (owner != comm::rank()) {
      Exchange::current().fetch(*this, owner, part, evaluator);
    } else if (spill_) {
      const Stopwatch watch(evaluator.counters.read_ns);
      read(part);
      evaluator.counters.bytes_read += part.bytes();
    } else {
      read(part);
    }
  }
}

bool is_cached(const Node& node) {
  const auto* store = dynamic_cast<const Store*>(&node);
  return store != nullptr && store->owns_cells();
}

std::vector<std::shared_ptr<Store>> materialise_together(const std::vector<Handle>& arrays,
                                                         DistributionPtr distribution) {
  Pass pass(arrays, {.title = "cache", .distribution = std::move(distribution)});
  std::vector<std::shared_ptr<Store>> stores;
  comm::together([&] {
    for (const Handle& array : arrays)
      stores.push_back(
          std::make_shared<Store>(array->node->type(), array->node->shape(), pass.plan().distribution));
  });
  StoreSink sink(stores);
  pass.run(sink);
  return stores;
}

std::shared_ptr<Store> materialise(const Handle& array, DistributionPtr distribution) {
  return materialise_together({array}, std::move(distribution))[0];
}

std::shared_ptr<const Store> stored(const Handle& array) {
  return is_cached(*array->node) ? std::static_pointer_cast<const Store>(array->node) : materialise(array);
}

}  // namespace slope::detail
